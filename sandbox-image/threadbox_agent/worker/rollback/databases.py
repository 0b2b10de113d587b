"""
SQLite connections to files. A fork inherits no file lock, and a transaction's cached pages may be older than the file.
The offsets of the locks are from https://www.sqlite.org/walformat.html and SQLite's os.h.
"""

import fcntl
import gc
import os
import sys
from contextlib import ExitStack, suppress
from typing import Any

from .. import notices
from ..descriptors import disconnect
from ..heap import Heap
from .files import path_of

KINDS = ("sqlite3:Connection", "sqlite3:Cursor")
SUFFIXES = ("", "-journal", "-wal", "-shm")
RESERVED, SHARED, SHARED_SIZE, IN_USE = 0x40000001, 0x40000002, 510, 128
CLOSED = (
    "The cell had changed a SQLite database that was in use. The rollback closed its connections, so connect again. "
    "What was committed is in the file, and nothing else: {}."
)


def _pragma(connection: Any, name: str) -> list[Any]:
    factory, connection.text_factory = connection.text_factory, os.fsdecode
    try:
        return list(sys.modules["sqlite3"].Cursor(connection).execute(f"pragma {name}"))
    finally:
        connection.text_factory = factory


def paths_of(connection: Any) -> set[str]:
    return {path for _, _, path in _pragma(connection, "database_list") if path}


def _is_reading(cursor: Any) -> bool:
    return any(type(part).__name__ == "Statement" for part in gc.get_referents(cursor))


def _lock_again(path: str, fds: dict[int, str], is_busy: bool) -> None:
    names = set(fds.values())
    for fd, name in fds.items():
        with suppress(OSError):
            if name == f"{path}-shm":
                fcntl.lockf(fd, fcntl.LOCK_SH | fcntl.LOCK_NB, 1, IN_USE)
            if name == path and (is_busy or f"{path}-wal" in names):
                fcntl.lockf(fd, fcntl.LOCK_SH | fcntl.LOCK_NB, SHARED_SIZE, SHARED)
            if name == path and is_busy and f"{path}-journal" in names:
                fcntl.lockf(fd, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, RESERVED)


def _close_unwritten(connections: list[Any], cursors: list[Any], paths: set[str], fds: list[int]) -> None:
    """Closing would roll back or checkpoint through the descriptors, and delete the journals by name."""
    for fd in fds:
        disconnect(fd)
    with ExitStack() as moved:
        for journal in (path + suffix for path in paths for suffix in SUFFIXES[1:]):
            aside = f"{os.path.dirname(journal)}/.{os.urandom(8).hex()}"
            with suppress(FileNotFoundError):
                os.rename(journal, aside)
                moved.callback(os.rename, aside, journal)
        for each in [cursor for cursor in cursors if cursor.connection in connections] + connections:
            with suppress(Exception):
                each.close()


def repair(heap: Heap, changed: dict[int, bool]) -> list[str]:
    """Takes the databases' descriptors out of `changed`."""
    cursors = heap["sqlite3:Cursor"]
    reading = {cursor.connection for cursor in cursors if _is_reading(cursor)}
    opened: dict[Any, set[str]] = {}
    busy: set[str] = set()
    for connection in heap["sqlite3:Connection"]:
        # It may be closed, or belong to a thread that is gone.
        with suppress(Exception):
            opened[connection] = paths_of(connection)
            is_exclusive = _pragma(connection, "locking_mode") == [("exclusive",)]
            if connection.in_transaction or connection in reading or is_exclusive:
                busy |= opened[connection]
    names = {fd: path_of(fd) for fd in changed}
    files = {
        path: {fd: name for fd, name in names.items() if name in [path + suffix for suffix in SUFFIXES]}
        for path in set().union(*opened.values())
    }
    stale = {
        path
        for path, fds in files.items()
        if any(changed[fd] and (path in busy or not os.fstat(fd).st_nlink) for fd in fds)
        # Opened for reading only, so there is no telling whether it has changed.
        or (path in busy and not fds)
    }
    closing: list[Any] = []
    # A connection takes its attached databases along, and those their other connections.
    while more := [each for each, paths in opened.items() if paths & stale and each not in closing]:
        closing += more
        stale = stale.union(*(opened[each] for each in more))
    if stale:
        _close_unwritten(closing, cursors, stale, [fd for path in stale for fd in files[path]])
    for path, fds in files.items():
        if path not in stale:
            _lock_again(path, fds, path in busy)
        for fd in fds:
            changed.pop(fd, None)
    return notices.about(CLOSED, sorted(stale))
