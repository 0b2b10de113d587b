"""The sandbox's processes, as process 1 sees them."""

import os
import signal
import time
from collections.abc import Iterable
from contextlib import suppress


def running() -> set[int]:
    # gVisor lists a process that has just ended as 0, and a signal to 0 would reach the supervisor itself.
    return {int(name) for name in os.listdir("/proc") if name.isdigit()} - {0}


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


def kill_all_but(keep: set[int]) -> None:
    """Goes round until none is left, because they may be forking meanwhile."""
    give_up = time.monotonic() + 3
    while time.monotonic() < give_up:
        targets = running() - keep
        send(targets, signal.SIGKILL)
        if not any(map(is_alive, targets)) and running() - keep <= targets:
            return
        time.sleep(0.002)
