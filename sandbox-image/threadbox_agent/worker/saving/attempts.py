"""Saving runs the values' own code, which may kill Python. So a fork does the work, where there is memory for one."""

import mmap
import os
import struct
import time
from collections.abc import Callable
from contextlib import suppress

from .. import native_threads
from .survey import resident

PLACE = struct.Struct("q")
NONE = -1

type Attempt = Callable[[set[int], Callable[[int], None]], None]
"""Takes the places of the values to leave out, and a function to call with each place before that value is tried."""


def until_survived(attempt: Attempt, room: int, give_up: float) -> None:
    """An attempt reports NONE before it writes anything, and is then the last."""
    fatal: set[int] = set()
    with mmap.mmap(-1, PLACE.size) as shared, suppress(OSError), native_threads.stopped():
        while native_threads.allow_fork_to_save() and resident() < room // 2 and time.monotonic() < give_up:
            PLACE.pack_into(shared, 0, NONE)
            if not (pid := os.fork()):
                try:
                    attempt(fatal, lambda place: PLACE.pack_into(shared, 0, place))
                finally:
                    os._exit(0)
            # A cell may have had children ignored.
            with suppress(ChildProcessError):
                os.waitpid(pid, 0)
            if (place := PLACE.unpack(shared)[0]) == NONE:
                return
            fatal.add(place)
    attempt(fatal, lambda place: None)
