"""What a fork shares with its parent, and a spare must not."""

import fcntl
import os
import socket
import stat
import time
from typing import NamedTuple

HEADER_BYTES = 128
"""Enough for the counters of changes in SQLite's files."""
TICK_NS = 20_000_000
"""Two writes this close together may get the same timestamp."""


def _is_connection(fd: int) -> bool:
    probe = socket.socket(fileno=fd)
    try:
        return bool(probe.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN)) or probe.getpeername() is not None
    except OSError:
        return False
    finally:
        probe.detach()


class OpenFile(NamedTuple):
    flags: int
    position: int
    content: tuple[int, int, int, bytes] | None
    """Changes when the file does. None for one that is open for reading only."""
    is_recent: bool


def look_at(fd: int, status: os.stat_result) -> OpenFile:
    flags, position = fcntl.fcntl(fd, fcntl.F_GETFL), os.lseek(fd, 0, os.SEEK_CUR)
    if flags & os.O_ACCMODE == os.O_RDONLY:
        return OpenFile(flags, position, None, False)
    header = os.pread(fd, HEADER_BYTES, 0) if flags & os.O_ACCMODE == os.O_RDWR else b""
    content = status.st_size, status.st_mtime_ns, status.st_nlink, header
    return OpenFile(flags, position, content, time.time_ns() - status.st_mtime_ns < TICK_NS)


def disconnect(fd: int) -> None:
    """The number stays taken. Reading finds the end at once, and writing fails."""
    empty = os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, fd, inheritable=False)
    os.close(empty)


class Descriptors:
    """The open descriptors at one moment. `link` is the worker's own connection."""

    def __init__(self, link: int) -> None:
        self._channels = [link]
        self.files: dict[int, OpenFile] = {}
        for fd in map(int, os.listdir("/proc/self/fd")):
            try:
                mode = 0 if fd == link else (status := os.fstat(fd)).st_mode
                if stat.S_ISFIFO(mode) or (stat.S_ISSOCK(mode) and _is_connection(fd)):
                    self._channels.append(fd)
                elif stat.S_ISREG(mode):
                    self.files[fd] = look_at(fd, status)
            except OSError:
                continue

    def let_go(self) -> None:
        """While the spare held a pipe or a port, closing it in a cell would send no end of file and free no port."""
        for fd in self._channels:
            disconnect(fd)
