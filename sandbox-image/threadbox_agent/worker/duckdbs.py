"""DuckDB's connections. A fork that lacks a database's threads crashes as it closes that database."""

import functools
import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

NO_PROGRESS_BAR = "set enable_progress_bar_print = false"
THREADS = "select current_setting('threads'), current_setting('async_threads')"
_connections: weakref.WeakSet[Any] = weakref.WeakSet()


def adjust(duckdb: Any) -> None:
    connect, cursor = duckdb.connect, duckdb.DuckDBPyConnection.cursor

    @functools.wraps(connect)
    def connect_and_note(*args: Any, **kwargs: Any) -> Any:
        connection = connect(*args, **kwargs)
        if connection not in _connections:
            _connections.add(connection)
            with suppress(duckdb.Error):
                connection.execute(NO_PROGRESS_BAR)
                # Eight threads for each database, which only hide a network's delays, count against the process limit.
                connection.execute("set async_threads = 0")
                if connection.execute(THREADS).fetchall()[0][0] > (cpus := os.cpu_count() or 1):
                    connection.execute(f"set threads = {cpus}").fetchall()
        return connection

    def cursor_and_note(connection: Any) -> Any:
        """A cursor may outlive its connection."""
        _connections.add(made := cursor(connection))
        return made

    duckdb.connect, duckdb.DuckDBPyConnection.cursor = connect_and_note, cursor_and_note
    connect_and_note(":default:")


def connections() -> list[Any]:
    """Some may be closed. Only DuckDB itself holds the default one."""
    found = list(_connections)
    if duckdb := sys.modules.get("duckdb"):
        with suppress(Exception):
            found.append(duckdb.default_connection())
    return found


def rows(connection: Any, query: str) -> list[Any]:
    """Asks through a cursor of its own, which leaves the connection's result and transaction alone."""
    with connection.cursor() as cursor:
        return list(cursor.execute(query).fetchall())


def _set_threads(connection: Any, workers: int, readers: int) -> None:
    with suppress(Exception):
        rows(connection, f"set threads = {workers}; set async_threads = {readers}")


@contextmanager
def without_threads() -> Iterator[None]:
    with ExitStack() as afterwards:
        for connection in connections():
            with suppress(Exception):
                if (counts := rows(connection, THREADS)[0]) != (1, 0):
                    afterwards.callback(_set_threads, connection, *counts)
                    _set_threads(connection, 1, 0)
        yield
