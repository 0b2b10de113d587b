"""Under gVisor the engine's limit ends the whole sandbox, so this kills one process before that."""

import re
from contextlib import suppress

from .. import processes
from ..worker import Worker
from .policy import Memory, MiB, others_stopped, read_sum, resident


def _written(pid: int) -> int:
    """The resident memory that a process can write to, which leaves out the code of its libraries."""
    with suppress(OSError), open(f"/proc/{pid}/smaps", "rb") as smaps:
        return sum(map(int, re.findall(rb" rw.p .*\nSize:.*\nRss: +(\d+)", smaps.read()))) * 1024
    return 0


class GvisorMemory(Memory):
    def __init__(self, limit: int, worker: Worker) -> None:
        # gVisor's own memory counts toward the limit.
        super().__init__(limit - limit // 10 - 48 * MiB, worker)

    def used(self) -> int:
        # gVisor's AnonPages, unlike Linux's, includes Shmem.
        return read_sum("/proc/meminfo", b"AnonPages") * 1024

    def _holds_much_beyond(self, pids: set[int]) -> bool:
        """Of the memory that is neither in files nor in these processes."""
        held = self.used() - read_sum("/proc/meminfo", b"Shmem") * 1024 - sum(map(_written, pids))
        # gVisor copies 2 MiB for every page that is written to.
        return held > max(self._limit // 64, 64 * MiB)

    def _make_room(self, used: int) -> None:
        if used < self._limit:
            return
        with others_stopped():
            rest = processes.running() - {1, self._spare}
            spare_goes = processes.is_alive(self._spare) and self._holds_much_beyond(rest)
            if victim := self._spare if spare_goes else max(rest, key=resident, default=0):
                self._kill(victim)

    def _is_returning(self) -> bool:
        # gVisor takes memory back piece by piece, some time after its process has gone.
        return self._holds_much_beyond(processes.running() - {1})
