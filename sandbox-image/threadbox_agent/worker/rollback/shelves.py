"""Closing writes out a shelf's cache and `dbm.dumb`'s index, over whatever their file has by then."""

import os
import sys
from contextlib import suppress
from time import sleep, time_ns
from typing import Any

from .. import notices
from ..descriptors import TICK_NS
from ..heap import Heap
from .databases import paths_of

KINDS = ("shelve:Shelf", "dbm.dumb:_Database")
CHANGED = (
    "The cell had changed a shelf or dbm file that is open. It now shows what is in the file, "
    "so entries that were not synced may be missing or incomplete: {}."
)


def moment() -> int:
    """A time after all writes so far, and before any timestamp of the next cell. `dbm.open` loads that module."""
    now = time_ns()
    if "dbm.dumb" in sys.modules:
        sleep(TICK_NS / 1e9)
    return now


def _is_changed(path: str | bytes, since: int) -> bool:
    return not os.path.exists(path) or os.stat(path).st_ctime_ns > since


def _changed_files(store: Any, since: int) -> list[str]:
    if hasattr(store, "_dirfile"):
        is_changed = _is_changed(store._dirfile, since) or _is_changed(store._datfile, since)
        return [os.fsdecode(store._datfile)] if is_changed else []
    return [
        path
        for path in paths_of(store._cx)
        if _is_changed(path, since) or (os.path.exists(f"{path}-wal") and _is_changed(f"{path}-wal", since))
    ]


def _read_again(store: Any) -> None:
    try:
        store._update("r")
    except Exception:
        store.close()


def repair(heap: Heap, since: int) -> list[str]:
    named: list[str] = []
    for shelf in heap[KINDS[0]]:
        # It may be closed, or have a store that keeps a descriptor, as any other file does.
        with suppress(Exception):
            if shelf.cache and (paths := _changed_files(shelf.dict, since)):
                shelf.cache.clear()
                named += paths
    for store in heap[KINDS[1]]:
        with suppress(Exception):
            named += _changed_files(store, since)
            if _is_changed(store._dirfile, since):
                _read_again(store)
    return notices.about(CHANGED, named)
