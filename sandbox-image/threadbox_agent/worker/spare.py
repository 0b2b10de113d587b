"""The spare: a sleeping copy of the worker, which takes over when the worker dies."""

import fcntl
import os
import random
import signal
import socket
import stat
import sys
import warnings
from contextlib import suppress

from .. import oom
from . import link

ALL_SIGNALS = signal.valid_signals()
_fork, _waitpid = os.fork, os.waitpid


def _is_connection(fd: int) -> bool:
    probe = socket.socket(fileno=fd)
    try:
        return bool(probe.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN)) or probe.getpeername() is not None
    except OSError:
        return False
    finally:
        probe.detach()


def _survey_descriptors() -> tuple[list[int], dict[int, int]]:
    """The descriptors that the spare must let go of, and the positions of the files open for reading."""
    shared, positions = [], {}
    for fd in map(int, os.listdir("/proc/self/fd")):
        with suppress(OSError):
            status = os.fstat(fd)
            if stat.S_ISFIFO(status.st_mode) or (stat.S_ISSOCK(status.st_mode) and _is_connection(fd)):
                shared.append(fd)
            elif stat.S_ISREG(status.st_mode) and fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                positions[fd] = os.lseek(fd, 0, os.SEEK_CUR)
    return shared, positions


def _let_go(fds: list[int]) -> None:
    """While the spare held a pipe or a port, closing it in a cell would send no end of file and free no port."""
    empty = os.open(os.devnull, os.O_RDONLY)
    for fd in fds:
        os.dup2(empty, fd, inheritable=False)
    os.close(empty)


def _forget_helpers() -> None:
    """Libraries remember helper threads and processes that did not come along."""
    if executors := sys.modules.get("joblib.externals.loky.reusable_executor"):
        vars(executors)["_executor"] = None
    for name in ("multiprocessing.resource_tracker", "joblib.externals.loky.backend.resource_tracker"):
        if trackers := sys.modules.get(name):
            trackers._resource_tracker._fd = trackers._resource_tracker._pid = None
    if process := sys.modules.get("multiprocessing.process"):
        process._children.clear()
    # GNU OpenMP would wait for its lost threads for ever. With one thread it needs none.
    if pools := sys.modules.get("threadpoolctl"):
        pools.threadpool_limits(1, user_api="openmp")


class Spare:
    def __init__(self) -> None:
        self.pid = 0
        self._dying: set[int] = set()
        os.wait = lambda: self._wait_for_others(0)
        os.waitpid = lambda pid, flags, /: self._wait_for_others(flags) if pid == -1 else _waitpid(pid, flags)

    def drop(self) -> None:
        if self.pid:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
            self._dying.add(self.pid)
            self.pid = 0

    def renew(self) -> bool:
        """Forks a new spare. Returns False here, and True in that spare on the day it takes over."""
        self.drop()
        self._bury()
        with link.reserved_descriptors():
            shared, positions = _survey_descriptors()
            # Python reseeds `random` in a forked child.
            random_state = random.getstate()
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, ALL_SIGNALS)
            took_over = self._fork()
            if took_over:
                _let_go(shared)
                oom.rank(os.getpid(), oom.SPARE)
                while signal.sigwaitinfo([signal.SIGUSR1]).si_pid != 1:
                    pass
                self._dying.clear()
                random.setstate(random_state)
                for fd, position in positions.items():
                    # matplotlib closes its fonts in a forked child.
                    with suppress(OSError):
                        os.lseek(fd, position, os.SEEK_SET)
                with suppress(Exception):
                    _forget_helpers()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return took_over

    def _fork(self) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):
                self.pid = _fork()
        except OSError:
            # At the process limit the next cell runs without a spare.
            return False
        # Its own group, so that a cell which kills its group spares it.
        with suppress(OSError):
            os.setpgid(self.pid, 0)
        return self.pid == 0

    def _bury(self) -> None:
        for pid in list(self._dying):
            with suppress(ChildProcessError):
                if not _waitpid(pid, os.WNOHANG)[0]:
                    continue
            self._dying.discard(pid)

    def _wait_for_others(self, flags: int) -> tuple[int, int]:
        """A cell that waits for any child must neither be handed a spare nor wait for one."""
        while True:
            spares = self._dying | {self.pid}
            if not _children() - spares:
                raise ChildProcessError(10, "No child processes")
            ended = _waitpid(-1, flags)
            if not ended[0] or ended[0] not in spares:
                return ended


def _children() -> set[int]:
    found = set()
    for name in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb") as file:
            if int(file.read().rpartition(b") ")[2].split()[1]) == os.getpid():
                found.add(int(name))
    return found
