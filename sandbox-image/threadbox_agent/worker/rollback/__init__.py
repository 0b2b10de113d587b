"""Puts right what a spare holds that the dead worker has outdated: each thing then works, or raises an error."""

from contextlib import suppress

from .. import notices
from ..descriptors import OpenFile
from ..heap import Heap
from . import databases, duckdb_files, files, locks, pools, shelves

THREADS_ENDED = "The rollback ended these background threads, and freed all locks: {}."


def repair(
    open_files: dict[int, OpenFile], since: int, lost_threads: list[str], stamps: duckdb_files.Stamps
) -> list[str]:
    """Returns notices. Files come first, before anything can write to them."""
    heap = Heap(*databases.KINDS, *files.KINDS, *locks.KINDS, *pools.KINDS, *shelves.KINDS)
    changed = files.changed(open_files)
    said = shelves.repair(heap, since)
    with suppress(Exception):
        said += databases.repair(heap, changed)
    with suppress(Exception):
        said += duckdb_files.repair(stamps, changed)
    with suppress(Exception):
        said += files.repair(heap, open_files, changed)
    with suppress(Exception):
        locks.repair(heap, had_threads=bool(lost_threads))
    return said + pools.repair(heap) + notices.about(THREADS_ENDED, lost_threads)
