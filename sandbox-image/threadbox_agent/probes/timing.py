"""Cells that overrun, and processes that try to outlast their cell."""

import os
import signal
import subprocess
import time

from . import Finding, read, report


def sleep(seconds: float) -> Finding:
    time.sleep(seconds)
    return {}


def sleep_through_interrupts(seconds: float) -> Finding:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return sleep(seconds)


def start_children(seconds: int) -> Finding:
    """Each has a session of its own and ignores every polite signal; the second is an orphan too."""
    deaf = "trap '' INT TERM HUP;"
    for script in (f"{deaf} exec sleep {seconds}", f"{deaf} sleep {seconds} &"):
        subprocess.Popen(["sh", "-c", script], start_new_session=True)
    give_up = time.monotonic() + seconds
    while count_sleepers()["count"] < 2 and time.monotonic() < give_up:
        time.sleep(0.01)
    report(count_sleepers())
    time.sleep(max(give_up - time.monotonic(), 0))
    return count_sleepers()


def count_sleepers() -> Finding:
    commands = [read(f"/proc/{name}/cmdline") for name in os.listdir("/proc") if name.isdigit()]
    return {"count": sum(command.startswith("sleep\0") for command in commands)}


def _start_spinner(seconds: float) -> int:
    until = time.monotonic() + seconds
    if pid := os.fork():
        return pid
    try:
        while time.monotonic() < until:
            sum(range(10_000))
    finally:
        os._exit(0)


def spin(processes: int, seconds: float) -> Finding:
    for pid in [_start_spinner(seconds) for _ in range(processes)]:
        os.waitpid(pid, 0)
    return {}


def leave_spinner(seconds: float) -> Finding:
    _start_spinner(seconds)
    return {}
