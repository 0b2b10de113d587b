"""Watches a cell's memory: its peak, and which process should give way when there is no more."""

import re
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .. import oom
from . import processes
from .settings import Settings
from .worker import Worker

MiB = 1 << 20
CGROUP = "/sys/fs/cgroup"


def _sum(text: bytes, *names: bytes) -> int:
    return sum(map(int, re.findall(rb"^(?:%s):?\s+(\d+)" % b"|".join(names), text, re.MULTILINE)))


def _resident(pid: int) -> int:
    return _sum(processes.read(f"/proc/{pid}/status"), b"VmRSS") * 1024


def _written(pid: int) -> int:
    """The resident memory that a process can write to, which leaves out the code of its libraries."""
    with suppress(OSError), open(f"/proc/{pid}/smaps", "rb") as smaps:
        return sum(map(int, re.findall(rb" rw.p .*\nSize:.*\nRss: +(\d+)", smaps.read()))) * 1024
    return 0


@contextmanager
def _others_stopped() -> Iterator[None]:
    """They would go on growing while a victim's memory is on its way back."""
    others = processes.running() - {1}
    processes.send(others, signal.SIGSTOP)
    try:
        yield
    finally:
        processes.send(others, signal.SIGCONT)


class Memory:
    def __init__(self, settings: Settings, worker: Worker) -> None:
        self._limit = settings.memory
        self._guard = settings.guard_memory
        if self._guard:
            # The engine's limit ends the whole sandbox, and gVisor's own memory counts toward it.
            self._limit -= self._limit // 10 + 48 * MiB
        self._worker = worker
        self._is_v2 = bool(processes.read(f"{CGROUP}/memory.stat"))
        self._own_kills = 0
        self._weighed_at: int | None = None
        self.peak = 0
        self.begin()

    def used(self) -> int:
        """Bytes that cannot be reclaimed: the processes' own, and files in memory."""
        if self._guard:
            # gVisor's AnonPages, unlike Linux's, includes Shmem.
            return _sum(processes.read("/proc/meminfo"), b"AnonPages") * 1024
        if self._is_v2:
            return _sum(processes.read(f"{CGROUP}/memory.stat"), b"anon", b"shmem")
        return _sum(processes.read(f"{CGROUP}/memory/memory.stat"), b"rss", b"shmem")

    def free(self) -> int:
        return self._limit - self.used() - min(self._limit // 16, 64 * MiB)

    def _kills(self) -> int:
        events = f"{CGROUP}/memory.events" if self._is_v2 else f"{CGROUP}/memory/memory.oom_control"
        return self._own_kills + _sum(processes.read(events), b"oom_kill")

    def begin(self) -> None:
        self.peak = 0
        self._weighed_at = None
        self._next_weighing = 0.0
        self._spare_is_costly = False
        self._kills_before = self._kills()
        self._spare = self._worker.spare
        # Resets the worker's high-water mark.
        with suppress(OSError), open(f"/proc/{self._worker.pid}/clear_refs", "wb", buffering=0) as file:
            file.write(b"5")

    def sample(self) -> float:
        """Returns the seconds until the next sample is due."""
        used = self.used()
        self.peak = max(self.peak, used)
        is_tight = self._limit - used < max(self._limit // 4, 256 * MiB)
        if self._guard:
            self._kill_if_over(used)
        elif is_tight and self._spare:
            self._rank_spare(used)
            # The kernel, having killed the spare, may kill the worker too before the spare's memory is back.
            if self._spare_is_costly and self.free() < 0 and processes.is_alive(self._spare):
                with _others_stopped():
                    # A dying worker leaves every shared page to the spare, which then only looks costly.
                    if processes.comes_to_a_stop(self._worker.pid):
                        self._kill(self._spare)
        return 0.005 if is_tight else 0.02

    def _is_costly(self, spare_bytes: int) -> bool:
        # gVisor copies 2 MiB for every page that is written to.
        return spare_bytes > max(self._limit // 64, (64 if self._guard else 24) * MiB)

    def _rank_spare(self, used: int) -> None:
        """
        The kernel goes by resident size, which counts shared pages twice. What matters is the memory that only the
        spare holds: with much of it, the spare must go before it fails the cell; with little, its end would not help.
        """
        has_moved = self._weighed_at is None or abs(used - self._weighed_at) > 16 * MiB
        if not has_moved and time.monotonic() < self._next_weighing:
            return
        self._weighed_at, self._next_weighing = used, time.monotonic() + 0.5
        costly = self._is_costly(_sum(processes.read(f"/proc/{self._spare}/smaps_rollup"), b"Private_Dirty") * 1024)
        self._spare_is_costly = costly
        oom.rank(self._spare, oom.FIRST if costly else oom.LAST)
        oom.rank(self._worker.pid, oom.LAST if costly else oom.WORKER)

    def _held_beyond(self, pids: set[int]) -> int:
        """Under gVisor: the memory that is neither in files nor in these processes."""
        in_files = _sum(processes.read("/proc/meminfo"), b"Shmem") * 1024
        return self.used() - in_files - sum(map(_written, pids))

    def _kill_if_over(self, used: int) -> None:
        if used < self._limit:
            return
        with _others_stopped():
            rest = processes.running() - {1, self._spare}
            spare_goes = processes.is_alive(self._spare) and self._is_costly(self._held_beyond(rest))
            if victim := self._spare if spare_goes else max(rest, key=_resident, default=0):
                self._kill(victim)

    def _kill(self, victim: int) -> None:
        processes.send([victim], signal.SIGKILL)
        self._own_kills += 1
        give_up = time.monotonic() + 3
        while time.monotonic() < give_up and (processes.is_alive(victim) or self._is_returning()):
            time.sleep(0.002)

    def _is_returning(self) -> bool:
        """gVisor takes memory back piece by piece, some time after its process has gone."""
        return self._guard and self._is_costly(self._held_beyond(processes.running() - {1}))

    def has_killed(self) -> bool:
        """Whether the limit has cost this cell a process. The spare does not count."""
        kills = self._kills() - self._kills_before
        return kills > 1 or (kills == 1 and (not self._spare or processes.is_alive(self._spare)))

    def finish(self) -> int:
        """The cell's peak: samples miss a short spike, and the worker's own mark misses other processes."""
        mark = _sum(processes.read(f"/proc/{self._worker.pid}/status"), b"VmHWM") * 1024
        return min(max(self.peak, mark) or self.used(), self._limit)
