"""DuckDB connections to files. One in memory is simply as it was; one whose file has changed would write over it."""

import fcntl
import os
from contextlib import ExitStack, suppress
from typing import Any

from .. import duckdbs, notices
from ..descriptors import disconnect
from .files import path_of

type Stamps = dict[str, tuple[int, ...]]

CLOSED = (
    "The cell had changed a DuckDB database that was in use. The rollback closed its connections, so connect again. "
    "What was committed is in the file, and nothing else: {}."
)
PATHS = "select path from duckdb_databases() where path is not null"


def _stamp(path: str) -> tuple[int, ...]:
    """The log grows with each commit, so no tick of the clock hides one."""
    found: list[int] = []
    for name in (path, f"{path}.wal"):
        with suppress(OSError):
            status = os.stat(name)
            found += status.st_ino, status.st_size, status.st_mtime_ns
    return tuple(found)


def _paths_by_connection() -> dict[Any, set[str]]:
    found = {}
    for connection in duckdbs.connections():
        with suppress(Exception):
            found[connection] = {os.path.realpath(path) for (path,) in duckdbs.rows(connection, PATHS)}
    return found


def stamps() -> Stamps:
    """Taken before the fork."""
    return {path: _stamp(path) for paths in _paths_by_connection().values() for path in paths}


def _close_unwritten(connections: list[Any], paths: set[str], fds: list[int]) -> None:
    """Closing would checkpoint through the descriptors, and write or delete the log by name."""
    for connection in connections:
        with suppress(Exception):
            duckdbs.rows(connection, "pragma disable_checkpoint_on_shutdown")
    for fd in fds:
        disconnect(fd)
    with ExitStack() as moved:
        for log in (f"{path}.wal" for path in paths):
            aside = f"{os.path.dirname(log)}/.{os.urandom(8).hex()}"
            with suppress(FileNotFoundError):
                os.rename(log, aside)
                moved.callback(os.rename, aside, log)
        for connection in connections:
            with suppress(Exception):
                connection.close()


def repair(before: Stamps, changed: dict[int, bool]) -> list[str]:
    """Takes the databases' descriptors out of `changed`."""
    if not before:
        return []
    opened = _paths_by_connection()
    stale = {path for path, stamp in before.items() if _stamp(path) != stamp}
    closing = [connection for connection, paths in opened.items() if paths & stale]
    # A connection takes its attached databases along.
    stale = stale.union(*(opened[connection] for connection in closing))
    fds = {fd: path for fd in changed if (path := path_of(fd).removesuffix(".wal")) in before}
    _close_unwritten(closing, stale, [fd for fd, path in fds.items() if path in stale])
    for fd, path in fds.items():
        del changed[fd]
        # A fork inherits no lock.
        if path not in stale:
            with suppress(OSError):
                fcntl.lockf(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return notices.about(CLOSED, sorted(stale))
