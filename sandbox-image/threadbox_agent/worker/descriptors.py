"""What a fork shares with its parent, and a spare must not."""

import fcntl
import os
import socket
import stat
from contextlib import suppress


def _is_connection(fd: int) -> bool:
    probe = socket.socket(fileno=fd)
    try:
        return bool(probe.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN)) or probe.getpeername() is not None
    except OSError:
        return False
    finally:
        probe.detach()


class Descriptors:
    """The open descriptors at one moment. `link` is the worker's own connection."""

    def __init__(self, link: int) -> None:
        self._channels = [link]
        self._positions: dict[int, int] = {}
        for fd in map(int, os.listdir("/proc/self/fd")):
            try:
                mode = 0 if fd == link else os.fstat(fd).st_mode
                if stat.S_ISFIFO(mode) or (stat.S_ISSOCK(mode) and _is_connection(fd)):
                    self._channels.append(fd)
                elif stat.S_ISREG(mode) and fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                    self._positions[fd] = os.lseek(fd, 0, os.SEEK_CUR)
            except OSError:
                continue

    def let_go(self) -> None:
        """While the spare held a pipe or a port, closing it in a cell would send no end of file and free no port."""
        empty = os.open(os.devnull, os.O_RDONLY)
        for fd in self._channels:
            os.dup2(empty, fd, inheritable=False)
        os.close(empty)

    def rewind(self) -> None:
        """A file's position is shared, so the dead worker's reading has moved it."""
        for fd, position in self._positions.items():
            # matplotlib closes its fonts in a forked child.
            with suppress(OSError):
                os.lseek(fd, position, os.SEEK_SET)
