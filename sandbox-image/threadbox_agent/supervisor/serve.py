"""Answers the service's requests, one at a time."""

import ctypes
import signal

from .. import manifest
from ..frames import Frame
from ..pod import PR_SET_DUMPABLE
from . import placement, variables
from .cell import Cell
from .changes import Changes
from .confine import confine
from .memory import memory_for
from .output import Output
from .pod import Pod
from .service import Service
from .settings import Settings
from .worker import Worker


class Supervisor:
    def __init__(self, settings: Settings) -> None:
        self._pod = Pod(settings.pod) if settings.pod else None
        self._worker = Worker(is_muted=self._pod is not None)
        self._worker.start(preload=settings.preload)
        self._service = Service()
        self._output = Output(self._service, settings)
        self._memory = memory_for(settings, self._worker)
        if self._pod:
            self._pod.memory_used = self._memory.used
        self._changes = Changes(self._service, settings)
        self._lost_while_idle = False
        self._service.send({"type": "hello", "manifest": manifest.read()})

    def next_request(self) -> Frame:
        self._service.flush()
        while True:
            if self._worker.exit_code is not None:
                self._lost_while_idle |= not self._worker.recover()
            if frame := self._service.buffered():
                return frame
            if self._service.fd in self._worker.wait([self._service.fd], None):
                self._service.fill()

    def answer(self, request: Frame) -> None:
        message = request.message
        if message.get("repeat_changes"):
            self._changes.repeat_last_report()
        if paths := message.get("repeat_files"):
            self._changes.repeat(paths)
        match message["type"]:
            case "run":
                self._run(request)
            case "place":
                placement.place_all(self._service, self._changes, self._memory, atomic=message["atomic"])
            case "remove":
                placement.remove_all(self._service, message["paths"])
            case "save":
                variables.flush_files(self._worker)
                self._changes.report(self._worker.pid)
                variables.save(self._service, self._worker, message | {"room": self._memory.free()})
            case "restore":
                variables.restore(self._service, self._worker, message | {"room": self._memory.free()})
                self._changes.note_retimed()
            case "freeze" | "thaw" | "report" if self._pod:
                self._pod.answer(message["type"])

    def _run(self, request: Frame) -> None:
        ended = Cell(self._service, self._worker, self._output, self._memory).run(request)
        self._service.send(ended | {"lost_before": self._lost_while_idle})
        self._lost_while_idle = False
        fate = "kept"
        if ended["result"] == "died":
            self._service.flush()
            fate = "rolled_back" if self._worker.recover() else "lost"
            # The processes of a pool complain of their parent's death, which is no output of the next cell.
            self._output.discard()
        self._changes.report(self._worker.pid)
        self._service.send({"type": "done", "variables": fate, "notices": self._worker.take_notices()})


def serve(settings: Settings) -> None:
    # Cells run as the same user. This keeps them out of /proc/1/fd, and so off the stream.
    ctypes.CDLL(None).prctl(PR_SET_DUMPABLE, 0, 0, 0, 0)
    # From inside the sandbox, process 1 gets only the signals that it has a handler for.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if settings.confine:
        confine(settings.open_files)
    supervisor = Supervisor(settings)
    while True:
        supervisor.answer(supervisor.next_request())
