"""On Linux the kernel kills at the limit, and this tells it whom."""

import os
import time
from contextlib import suppress

from ... import oom
from .. import processes
from ..worker import Worker
from .policy import Memory, MiB, others_stopped, read_sum

CGROUP = "/sys/fs/cgroup"
SAMPLES_AHEAD = 2
"""A costly spare goes when this many samples like the last would reach the limit."""


class KernelMemory(Memory):
    def __init__(self, limit: int, worker: Worker) -> None:
        self._is_v2 = bool(processes.read(f"{CGROUP}/memory.stat"))
        self._own_cpus: set[int] | None = None
        super().__init__(limit, worker)

    def used(self) -> int:
        if self._is_v2:
            return read_sum(f"{CGROUP}/memory.stat", b"anon", b"shmem")
        return read_sum(f"{CGROUP}/memory/memory.stat", b"rss", b"shmem")

    def _kills(self) -> int:
        events = f"{CGROUP}/memory.events" if self._is_v2 else f"{CGROUP}/memory/memory.oom_control"
        return super()._kills() + read_sum(events, b"oom_kill")

    def begin(self) -> None:
        self._weighed_at: int | None = None
        self._next_weighing = 0.0
        self._spare_is_costly = False
        self._last_used = self._limit
        super().begin()

    def _make_room(self, used: int) -> None:
        if not self._spare:
            return
        self._follow_worker()
        self._rank_spare(used)
        growth, self._last_used = max(used - self._last_used, 0), used
        # The kernel, having killed the spare, may kill the worker too before the spare's memory is back.
        if self._spare_is_costly and self.free() < SAMPLES_AHEAD * growth and processes.is_alive(self._spare):
            with others_stopped():
                # A dying worker leaves every shared page to the spare, which then only looks costly.
                # A dying spare is the kernel's kill, and must not be counted twice.
                if processes.comes_to_a_stop(self._worker.pid) and processes.comes_to_a_stop(self._spare):
                    self._kill(self._spare)

    def _follow_worker(self) -> None:
        """
        On a busy host, nearly all of the sandbox's share is on the CPU where the worker runs. On another one the
        supervisor could wait for longer than the worker takes to fill the memory.
        """
        with suppress(OSError, IndexError):
            self._own_cpus = self._own_cpus or os.sched_getaffinity(0)
            os.sched_setaffinity(0, {processes.last_cpu(self._worker.pid)})

    def finish(self) -> int:
        # A new worker would inherit the one CPU.
        if self._own_cpus:
            with suppress(OSError):
                os.sched_setaffinity(0, self._own_cpus)
            self._own_cpus = None
        return super().finish()

    def _rank_spare(self, used: int) -> None:
        """
        The kernel goes by resident size, which counts shared pages twice. What matters is the memory that only the
        spare holds: with much of it, the spare must go before it fails the cell; with little, its end would not help.
        """
        has_moved = self._weighed_at is None or abs(used - self._weighed_at) > 16 * MiB
        if not has_moved and time.monotonic() < self._next_weighing:
            return
        self._weighed_at, self._next_weighing = used, time.monotonic() + 0.5
        own = read_sum(f"/proc/{self._spare}/smaps_rollup", b"Private_Dirty") * 1024
        costly = self._spare_is_costly = own > max(self._limit // 64, 24 * MiB)
        oom.rank(self._spare, oom.FIRST if costly else oom.LAST)
        oom.rank(self._worker.pid, oom.LAST if costly else oom.WORKER)
