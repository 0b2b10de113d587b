"""One cell, from the moment the worker is told until it has finished, died or been killed."""

import math
import signal
import time

from ..frames import Frame, Message
from . import processes
from .memory import Memory
from .output import Output
from .service import Service
from .worker import Worker

KILL_AFTER_SECONDS = 1.0
HEAD_START_SECONDS = 0.05
"""The worker takes no notice of SIGINT until the cell has begun."""
READY_SECONDS = 3.0
"""A worker that is still making its spare gets this long, since to kill it then would cost every variable."""
BATCH_SECONDS = 0.004
"""Output is gathered this long, so that many small writes make few frames."""


class Cell:
    def __init__(self, service: Service, worker: Worker, output: Output, memory: Memory) -> None:
        self._service = service
        self._worker = worker
        self._output = output
        self._memory = memory
        self._began = time.monotonic()
        self._earlier: set[int] | None = None
        """The processes from before the cell; None until the worker has been told."""
        self._finished: Message | None = None
        self._stopped: str | None = None
        self._told_at = math.inf
        self._stopped_at = math.inf
        self._signals_sent = 0

    def run(self, request: Frame) -> Message:
        self._output.begin()
        self._watch(request)
        duration = time.monotonic() - self._began
        out_of_memory = self._memory.has_killed()
        peak = self._memory.finish()
        if self._finished is None or self._stopped:
            self._end_its_processes()
        self._output.drain()
        self._output.text(self._output.absences.sentences().encode(), on_new_line=True)
        self._output.send_tail()
        return {
            "type": "ended",
            "result": self._finished["result"] if self._finished else "died",
            "stopped": self._stopped,
            "exit_code": None if self._finished else self._worker.exit_code,
            "out_of_memory": out_of_memory,
            "names": self._finished["names"] if self._finished else None,
            "dropped_images": self._output.dropped_images,
            "dropped_displays": self._output.dropped_displays,
            "duration_ms": round(duration * 1000),
            "peak_memory_bytes": peak,
        }

    def _watch(self, request: Frame) -> None:
        deadline = self._began + request.message["timeout_ms"] / 1000
        sample_at = read_at = self._began + BATCH_SECONDS
        while self._finished is None and self._worker.exit_code is None:
            if self._earlier is None and self._worker.is_ready:
                self._earlier = processes.running()
                self._memory.begin()
                self._worker.command(request.message, self._output.write_fd, request.body)
                self._told_at = time.monotonic()
            now = time.monotonic()
            while frame := self._service.buffered():
                if frame.message["type"] == "stop":
                    self._stop("interrupted")
            if now >= deadline:
                deadline = math.inf
                self._stop("timeout")
            self._signal_if_due(now)
            if now >= sample_at:
                sample_at = now + self._memory.sample()
            self._service.flush()
            fds = [self._service.fd, self._output.read_fd] if now >= read_at else [self._service.fd]
            wake_at = min(deadline, sample_at, self._next_signal_at(), read_at if now < read_at else math.inf)
            readable = self._worker.wait(fds, wake_at - now, self._handle)
            if self._service.fd in readable:
                self._service.fill()
            if self._output.read_fd in readable and self._output.drain() < 1 << 16:
                read_at = time.monotonic() + BATCH_SECONDS

    def _handle(self, frame: Frame) -> None:
        kind = frame.message["type"]
        if kind == "finished":
            self._finished = frame.message
        elif kind == "text":
            self._output.drain()
            self._output.text(frame.body, on_new_line=frame.message["on_new_line"])
        elif kind == "image":
            self._output.drain()
            self._output.image(frame.body)
        elif kind == "display":
            self._output.drain()
            self._output.display(frame.message["parts"], frame.body)

    def _stop(self, reason: str) -> None:
        if self._stopped is None:
            self._stopped = reason
            self._stopped_at = time.monotonic()

    def _next_signal_at(self) -> float:
        interrupt_at = min(max(self._stopped_at, self._told_at + HEAD_START_SECONDS), self._stopped_at + READY_SECONDS)
        return (interrupt_at, interrupt_at + KILL_AFTER_SECONDS, math.inf)[self._signals_sent]

    def _signal_if_due(self, now: float) -> None:
        if now < self._next_signal_at():
            return
        if self._signals_sent:
            processes.send([self._worker.pid], signal.SIGKILL)
        else:
            started = processes.running() - self._earlier if self._earlier else set()
            processes.send([self._worker.pid, *started], signal.SIGINT)
        self._signals_sent += 1

    def _end_its_processes(self) -> None:
        if self._earlier is None:
            return
        processes.kill_all_but(self._earlier)
        if self._finished:
            # The worker's new spare was among them, or found no room beside them.
            self._worker.await_ready(KILL_AFTER_SECONDS)
            self._worker.command({"type": "checkpoint"}, self._output.write_fd)
