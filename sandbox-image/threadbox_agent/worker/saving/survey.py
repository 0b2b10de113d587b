"""Tries values out before they are saved: whether they pickle, whether they load again, and what they weigh."""

import collections
import io
import os
import pickle
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from .loading import Loader
from .memory import Claim
from .originals import Originals
from .pickler import Pickler
from .sections import OverBudget

LARGE = 1 << 20


class Finding(NamedTuple):
    size: int
    """Of its pickle, without what earlier values have brought along and without the memory in `claims`."""
    claims: list[Claim]
    needs: set[str]
    is_proven: bool
    """It was loaded on trial."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    def expire(*_: object) -> None:
        raise OverBudget

    if seconds <= 0:
        raise OverBudget
    signal.signal(signal.SIGALRM, expire)
    # Again and again, in case a value's own code swallows it.
    signal.setitimer(signal.ITIMER_REAL, seconds, 0.5)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def resident() -> int:
    with io.FileIO("/proc/self/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGESIZE")


class _Scale(io.RawIOBase):
    """Weighs what is written to it, and gives it back to be read while there is memory to spare."""

    def __init__(self, limit: int, room: int) -> None:
        self.size = 0
        self._limit, self._room, self._ceiling = limit, room, resident() + room // 2
        self._kept: collections.deque[memoryview] = collections.deque()
        self._unchecked = 0

    def write(self, data: Any) -> int:
        view = pickle.PickleBuffer(data).raw()
        self.size += len(view)
        if self.size > self._limit:
            raise OverBudget
        if self.size <= self._room // 4:
            self._kept.append(view)
        return len(view)

    def readinto(self, target: Any) -> int:
        if self.size > self._room // 4:
            raise OverBudget
        self._unchecked += len(target)
        if self._unchecked > LARGE // 4:
            self._unchecked = 0
            if resident() > self._ceiling:
                raise OverBudget
        done = 0
        while self._kept and done < len(target):
            view = self._kept.popleft()
            count = min(len(view), len(target) - done)
            target[done : done + count] = view[:count]
            done += count
            if count < len(view):
                self._kept.appendleft(view[count:])
        return done


class Survey:
    """Values pass through one pickler, so that what they share is looked at once. A failure spoils that pickler."""

    def __init__(self, originals: Originals, max_bytes: int, room: int) -> None:
        self._originals, self._max_bytes, self._room = originals, max_bytes, room
        self._shared: dict[Any, Any] = {}
        self._scale = _Scale(max_bytes, room)
        self.restart()

    def restart(self) -> None:
        self._scale.size = 0
        self._scale._kept.clear()
        self._pickler = Pickler(self._scale, self._originals, shared=self._shared)
        self._loader = Loader(self._scale, self._pickler.lent)

    def examine(self, value: Any, give_up: float, *, load: bool) -> Finding | None:
        """None when the value cannot be saved. Each step may take half of the time left, which leaves the rest some."""
        pickler, self._scale.size = self._pickler, 0
        pickler.claims, pickler.needs = [], set()
        try:
            with time_limit((give_up - time.monotonic()) / 2):
                pickler.write(value)
        except BaseException:
            self.restart()
            return None
        finding = Finding(self._scale.size, pickler.claims, pickler.needs, is_proven=load)
        if not load:
            self._scale._kept.clear()
            return finding
        try:
            with time_limit((give_up - time.monotonic()) / 2):
                self._loader.read()
        except BaseException as error:
            self.restart()
            was_too_costly = isinstance(error, OverBudget | MemoryError) and finding.size > min(LARGE, self._room // 4)
            return finding._replace(is_proven=False) if was_too_costly else None
        if finding.needs:
            # A later value that shares an object with this one must show its own needs.
            self.restart()
        return finding
