"""
Keeps the worker's memory in huge pages. A fork copies one table entry for each page, and the end of a spare
frees one, so with pages of 4 KiB both cost more than a small cell does.
"""

import ctypes
import time
from collections.abc import Iterator

HUGE = 2 << 20
PAGES = 512
NEARLY_FULL = 480
"""Joining fills the holes, so only a stretch with few of them is joined."""
MADV_COLLAPSE = 25
SLOW_SECONDS = 0.003
SLOW_FORKS = 4
SLICE_SECONDS = 0.1

_libc = ctypes.CDLL(None)
_libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
_libc.mincore.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_char_p]


def _stretches() -> list[int]:
    """Where whole huge pages fit into private memory that no file backs."""
    found: list[int] = []
    with open("/proc/self/maps", "rb") as maps:
        for fields in map(bytes.split, maps):
            if fields[1] == b"rw-p" and fields[5:] in ([], [b"[heap]"]):
                start, end = (int(address, 16) for address in fields[0].split(b"-"))
                found += range(-(-start // HUGE) * HUGE, end - HUGE + 1, HUGE)
    return found


def join_pages() -> Iterator[None]:
    """Joins one stretch a step. Nothing that a program can see changes, and before Linux 6.1 nothing at all."""
    resident = ctypes.create_string_buffer(PAGES)
    for address in _stretches():
        if _libc.mincore(address, HUGE, resident) == 0 and resident.raw.count(1) >= NEARLY_FULL:
            _libc.madvise(address, HUGE, MADV_COLLAPSE)
        yield


class Compactor:
    """Joins pages again when forks have become slow, a slice at a time so that no cell waits long."""

    def __init__(self) -> None:
        self._usual: float | None = None
        self._slow_forks = 0
        self._steps: Iterator[None] | None = None

    @property
    def has_work(self) -> bool:
        return self._steps is not None

    def note_fork(self, seconds: float) -> None:
        if self._steps is not None:
            return
        self._usual = seconds if self._usual is None else min(self._usual, seconds)
        self._slow_forks = self._slow_forks + 1 if seconds > 1.5 * self._usual + SLOW_SECONDS else 0
        if self._slow_forks >= SLOW_FORKS:
            self._steps, self._usual = join_pages(), None

    def work(self) -> None:
        """Call it while there is no spare, which would keep the small pages too."""
        stop = time.monotonic() + SLICE_SECONDS
        for _ in self._steps or ():
            if time.monotonic() > stop:
                return
        self._steps = None
