"""The spare: a sleeping copy of the worker, which takes over when the worker dies."""

import _signal  # type: ignore[import-not-found]  # `signal` turns each number of a mask into an enum, which is slow.
import ctypes
import os
import random
import signal
import sys
import time
import warnings
from contextlib import suppress

from .. import oom
from . import background, link, native_threads, rollback
from .descriptors import Descriptors
from .pages import Compactor
from .rollback import duckdb_files, shelves

ALL_SIGNALS = [int(number) for number in signal.valid_signals()]
_fork, _waitpid = os.fork, os.waitpid
_bare_fork = ctypes.PyDLL(None).fork


class Spare:
    def __init__(self) -> None:
        self.pid = 0
        self.notices: list[str] = []
        """What the last takeover could not keep."""
        self._dying: set[int] = set()
        self._compactor = Compactor()
        os.wait = lambda: self._wait_for_others(0)
        os.waitpid = lambda pid, flags, /: self._wait_for_others(flags) if pid == -1 else _waitpid(pid, flags)

    def renew(self, link_fd: int) -> bool:
        """Forks a new spare. Returns False here, and True in that spare on the day it takes over."""
        with link.reserved_descriptors(), native_threads.stopped():
            self._retire()
            if self._compactor.has_work:
                self._bury(0)
                self._compactor.work()
            descriptors = Descriptors(link_fd)
            mask = _signal.pthread_sigmask(signal.SIG_BLOCK, ALL_SIGNALS)
            since, databases = shelves.moment(), duckdb_files.stamps()
            # With one thread, Python's own work after a fork can wait until the spare is needed, which is seldom.
            is_alone = len(sys._current_frames()) == 1
            random_state = None if is_alone else random.getstate()
            threads = [] if is_alone else background.threads()
            took_over = native_threads.allow_fork() and self._fork(is_alone)
            if took_over:
                self._sleep(descriptors)
                self._take_over(random_state)
            _signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            if took_over:
                # Only now, since the processes of a new pool would inherit the mask.
                self.notices = rollback.repair(descriptors.files, since, threads, databases)
        return took_over

    def _fork(self, is_alone: bool) -> bool:
        began = time.thread_time()
        pid = -1
        if is_alone:
            pid = _bare_fork()
        else:
            with suppress(OSError), warnings.catch_warnings(action="ignore"):
                pid = _fork()
        if pid == 0:
            return True
        # At the process limit the fork fails, and the next cell runs without a spare.
        if pid > 0:
            self.pid = pid
            self._compactor.note_fork(time.thread_time() - began)
            # Its own group, so that a cell which kills its group spares it.
            with suppress(OSError):
                os.setpgid(pid, 0)
        return False

    def _sleep(self, descriptors: Descriptors) -> None:
        descriptors.let_go()
        oom.rank(os.getpid(), oom.SPARE)
        while signal.sigwaitinfo([signal.SIGUSR1]).si_pid != 1:
            pass
        # Others may have piled up, such as the SIGHUP that a stopped process gets when its parent dies.
        while signal.sigtimedwait(ALL_SIGNALS, 0):
            pass

    def _take_over(self, random_state: tuple[object, ...] | None) -> None:
        if random_state is None:
            random_state = random.getstate()
            ctypes.pythonapi.PyOS_BeforeFork()
            ctypes.pythonapi.PyOS_AfterFork_Child()
        # Python reseeds `random` in a forked child.
        random.setstate(random_state)
        self._dying.clear()

    def _retire(self) -> None:
        self._bury(os.WNOHANG)
        if self.pid:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
            self._dying.add(self.pid)
            self.pid = 0

    def _bury(self, flags: int) -> None:
        for pid in list(self._dying):
            with suppress(ChildProcessError):
                if not _waitpid(pid, flags)[0]:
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
