"""What the kernel's policy and gVisor's share: sampling, the peak, and counting kills."""

import re
import signal
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .. import processes
from ..worker import Worker

MiB = 1 << 20


def read_sum(path: str, *names: bytes) -> int:
    """The sum of the named fields in a file of /proc or /sys."""
    return sum(map(int, re.findall(rb"^(?:%s):?\s+(\d+)" % b"|".join(names), processes.read(path), re.MULTILINE)))


def resident(pid: int) -> int:
    return read_sum(f"/proc/{pid}/status", b"VmRSS") * 1024


@contextmanager
def others_stopped() -> Iterator[None]:
    """They would go on growing while a victim's memory is on its way back."""
    others = processes.running() - {1}
    processes.send(others, signal.SIGSTOP)
    try:
        yield
    finally:
        processes.send(others, signal.SIGCONT)


class Memory(ABC):
    def __init__(self, limit: int, worker: Worker) -> None:
        self._limit = limit
        self._worker = worker
        self._own_kills = 0
        self.begin()

    @abstractmethod
    def used(self) -> int:
        """Bytes that cannot be reclaimed: the processes' own, and files in memory."""

    @abstractmethod
    def _make_room(self, used: int) -> None:
        """Called with each sample that is near the limit."""

    def _kills(self) -> int:
        return self._own_kills

    def _is_returning(self) -> bool:
        """Whether a dead process's memory is still on its way back."""
        return False

    def free(self) -> int:
        return self._limit - self.used() - min(self._limit // 16, 64 * MiB)

    def begin(self) -> None:
        self.peak = 0
        self._kills_before = self._kills()
        self._spare = self._worker.spare
        # Resets the worker's high-water mark.
        with suppress(OSError), open(f"/proc/{self._worker.pid}/clear_refs", "wb", buffering=0) as file:
            file.write(b"5")

    def sample(self) -> float:
        """Returns the seconds until the next sample is due."""
        used = self.used()
        self.peak = max(self.peak, used)
        if self._limit - used >= max(self._limit // 4, 256 * MiB):
            return 0.02
        self._make_room(used)
        return 0.005

    def _kill(self, victim: int) -> None:
        processes.send([victim], signal.SIGKILL)
        self._own_kills += 1
        give_up = time.monotonic() + 3
        while time.monotonic() < give_up and (processes.is_alive(victim) or self._is_returning()):
            time.sleep(0.002)

    def has_killed(self) -> bool:
        """Whether the limit has cost this cell a process. The spare does not count."""
        kills = self._kills() - self._kills_before
        return kills > 1 or (kills == 1 and (not self._spare or processes.is_alive(self._spare)))

    def finish(self) -> int:
        """The cell's peak: samples miss a short spike, and the worker's own mark misses other processes."""
        mark = read_sum(f"/proc/{self._worker.pid}/status", b"VmHWM") * 1024
        return min(max(self.peak, mark) or self.used(), self._limit)
