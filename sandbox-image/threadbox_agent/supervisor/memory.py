"""Watches a cell's memory: its peak, and which process should give way when there is no more."""

import re
import signal
import time
from contextlib import suppress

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


class Memory:
    def __init__(self, settings: Settings, worker: Worker) -> None:
        self._limit = settings.memory
        self._guard = settings.guard_memory
        if self._guard:
            # The engine's limit ends the whole sandbox, and gVisor's own memory counts toward it.
            self._limit -= max(self._limit // 10, 64 * MiB)
        self._worker = worker
        self._is_v2 = bool(processes.read(f"{CGROUP}/memory.stat"))
        self._own_kills = 0
        self._weighed_at: int | None = None
        self.peak = 0
        self.begin()

    def used(self) -> int:
        """Bytes that cannot be reclaimed: the processes' own, and files in memory."""
        if self._guard:
            text = processes.read("/proc/meminfo")
            return (_sum(text, b"MemTotal") - _sum(text, b"MemFree")) * 1024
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
        return 0.005 if is_tight else 0.02

    def _is_costly(self, spare_bytes: int) -> bool:
        return spare_bytes > max(self._limit // 64, 24 * MiB)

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
        oom.rank(self._spare, oom.FIRST if costly else oom.LAST)
        oom.rank(self._worker.pid, oom.LAST if costly else oom.WORKER)

    def _kill_if_over(self, used: int) -> None:
        if used < self._limit:
            return
        sizes = {pid: _resident(pid) for pid in processes.running() - {1, self._spare}}
        in_files = _sum(processes.read("/proc/meminfo"), b"Shmem") * 1024
        spare_goes = processes.is_alive(self._spare) and self._is_costly(used - in_files - sum(sizes.values()))
        victim = self._spare if spare_goes else max(sizes, key=sizes.__getitem__, default=0)
        if not victim:
            return
        # The others would go on growing while the victim's memory is on its way back.
        processes.send(sizes, signal.SIGSTOP)
        processes.send([victim], signal.SIGKILL)
        self._own_kills += 1
        give_up = time.monotonic() + 1
        # The memory comes back some time after the process has gone.
        while (processes.is_alive(victim) or self.used() >= used) and time.monotonic() < give_up:
            time.sleep(0.002)
        processes.send(sizes, signal.SIGCONT)

    def has_killed(self) -> bool:
        """Whether the limit has cost this cell a process. The spare does not count."""
        kills = self._kills() - self._kills_before
        return kills > 1 or (kills == 1 and (not self._spare or processes.is_alive(self._spare)))

    def finish(self) -> int:
        """The cell's peak: samples miss a short spike, and the worker's own mark misses other processes."""
        mark = _sum(processes.read(f"/proc/{self._worker.pid}/status"), b"VmHWM") * 1024
        return min(max(self.peak, mark) or self.used(), self._limit)
