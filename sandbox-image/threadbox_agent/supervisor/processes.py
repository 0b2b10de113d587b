"""The sandbox's processes, as process 1 sees them."""

import os
import signal
import time
from collections.abc import Iterable
from contextlib import suppress

_overlooked: set[int] = set()
PARENT, TIMES, THREADS = 1, slice(11, 15), 17
"""Fields of /proc/PID/stat, counted from after the name."""


def overlook(pid: int) -> None:
    """Leaves out from now on a process that was started from outside."""
    _overlooked.add(pid)


def _fields(pid: int) -> list[bytes]:
    return read(f"/proc/{pid}/stat").rpartition(b") ")[2].split()


def running() -> set[int]:
    # If it has ended, its id may be a cell's by now, whose parent is inside.
    outsiders = {pid for pid in _overlooked if _fields(pid)[PARENT : PARENT + 1] == [b"0"]}
    # gVisor lists a process that has just ended as 0, and a signal to 0 would reach the supervisor itself.
    return {int(name) for name in os.listdir("/proc") if name.isdigit()} - {0} - outsiders


def send(pids: Iterable[int], number: signal.Signals) -> None:
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def read(path: str) -> bytes:
    """A small file of /proc or /sys; empty when its process has gone."""
    try:
        fd = os.open(path, os.O_RDONLY)
        try:
            return os.read(fd, 1 << 14)
        finally:
            os.close(fd)
    except OSError:
        return b""


def _stat(pid: int) -> bytes:
    """The fields after the process's name."""
    return read(f"/proc/{pid}/stat").rpartition(b") ")[2]


def _state(pid: int) -> bytes:
    return _stat(pid)[:1]


def last_cpu(pid: int) -> int:
    return int(_stat(pid).split()[36])


def is_alive(pid: int) -> bool:
    return _state(pid) not in (b"", b"Z", b"X")


def comes_to_a_stop(pid: int) -> bool:
    """Waits for SIGSTOP to take effect, which in a process that is dying it never does."""
    give_up = time.monotonic() + 1
    while _state(pid) != b"T" and is_alive(pid) and time.monotonic() < give_up:
        time.sleep(0.001)
    return _state(pid) == b"T"


def totals() -> tuple[float, int]:
    """The CPU seconds of all processes, with those that have ended, and the number of threads."""
    found = [fields for pid in running() if (fields := _fields(pid))]
    ticks = sum(int(count) for fields in found for count in fields[TIMES])
    return ticks / os.sysconf("SC_CLK_TCK"), sum(int(fields[THREADS]) for fields in found)


def stop_all() -> set[int]:
    """Returns those that were not stopped already. Goes round, because they may be forking meanwhile."""
    seen, stopped = {1}, set()
    give_up = time.monotonic() + 3
    while (found := running() - seen) and time.monotonic() < give_up:
        seen |= found
        targets = {pid for pid in found if _state(pid) != b"T"}
        send(targets, signal.SIGSTOP)
        stopped |= targets
    return stopped


def kill_all_but(keep: set[int]) -> None:
    """Goes round until none is left, because they may be forking meanwhile."""
    give_up = time.monotonic() + 3
    while time.monotonic() < give_up:
        targets = running() - keep
        send(targets, signal.SIGKILL)
        if not any(map(is_alive, targets)) and running() - keep <= targets:
            return
        time.sleep(0.002)
