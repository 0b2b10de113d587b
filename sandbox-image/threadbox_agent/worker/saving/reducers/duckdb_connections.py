"""DuckDB connections. One that holds more than a copy of its database can carry is refused."""

import importlib
import tempfile
from pathlib import Path
from typing import Any

from ...modules import WORKSPACE
from . import Reducers, refuse

DATABASES = "select database_name, path, readonly from duckdb_databases() where not internal"
SETTINGS = "select name, value from duckdb_settings() where name not like '%threads' and name != 'access_mode'"
DEFINED = ("views", "types", "schemas", "functions")
CONTENT = " union all ".join(
    [f"select database_name from duckdb_{kind}()" for kind in ("tables", "sequences")]
    + [f"select database_name from duckdb_{kind}() where not internal" for kind in DEFINED]
)
ADDITIONS = (
    "select count(*) from duckdb_functions() where internal",
    "select name from duckdb_variables()",
    "select name from duckdb_prepared_statements()",
)
DERIVED = ("temp_directory", "write_buffer_row_group_memory_limit")
"""Settings that follow from the file's name and the number of threads."""
COPY = "threadbox_copy"


def _connect(*args: Any, **kwargs: Any) -> Any:
    return importlib.import_module("duckdb").connect(*args, **kwargs)


def _rows(connection: Any, query: str) -> list[Any]:
    """Not through a cursor, which would not see what is temporary."""
    return list(connection.sql(query).fetchall())


def _copy(connection: Any, file: Path, source: str, target: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"attach '{file}' as {COPY} (block_size 16384)")
        try:
            cursor.execute(f"copy from database {source} to {target}")
        finally:
            cursor.execute(f"detach {COPY}")


def _content(connection: Any) -> bytes:
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        _copy(connection, file := Path(folder, "copy.duckdb"), "memory", COPY)
        return file.read_bytes()


def _in_memory(content: bytes) -> Any:
    connection = _connect()
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        (file := Path(folder, "copy.duckdb")).write_bytes(content)
        _copy(connection, file, COPY, "memory")
    return connection


def _on_file(path: str, is_read_only: bool) -> Any:
    return _connect(path, read_only=is_read_only)


def _closed() -> Any:
    with _connect() as connection:
        return connection


def _has_additions(connection: Any) -> bool:
    """A transaction, a temporary or registered table, a function, or a setting."""
    if _rows(connection, "select txid_current()") == _rows(connection, "select txid_current()"):
        return True
    with _connect() as fresh:
        changed = {name for name, _ in set(_rows(connection, SETTINGS)) - set(_rows(fresh, SETTINGS))}
        differs = any(_rows(connection, query) != _rows(fresh, query) for query in ADDITIONS)
    return differs or bool(changed.difference(DERIVED)) or ("temp",) in _rows(connection, CONTENT)


def default_in_use(duckdb: Any) -> Any:
    """The connection behind `duckdb.sql`, unless a new one would be the same."""
    connection = duckdb.default_connection()
    is_plain = _rows(connection, DATABASES) == [("memory", None, False)] and not _rows(connection, CONTENT)
    return None if is_plain and not _has_additions(connection) else connection


def _connection(connection: Any, pickler: Any) -> Any:
    try:
        (name, path, is_read_only), *attached = _rows(connection, DATABASES)
    except importlib.import_module("duckdb").ConnectionException:
        return _closed, ()
    # Each cursor on a database in memory would get a copy of its own.
    is_alone = _rows(connection, "from duckdb_connection_count()") == [(1,)]
    is_portable = path.startswith(WORKSPACE) if path else name == "memory" and is_alone
    if attached or not is_portable or _has_additions(connection):
        refuse(connection)
    return (_on_file, (path, is_read_only)) if path else (_in_memory, (_content(connection),))


REDUCERS: Reducers = {"_duckdb.DuckDBPyConnection": _connection, "duckdb.DuckDBPyRelation": refuse}
