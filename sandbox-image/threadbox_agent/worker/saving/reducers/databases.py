"""SQLite connections. One that holds more than a new one can be given, such as a function of its own, is refused."""

from contextlib import closing, suppress
from typing import Any

from ...heap import Heap
from ...modules import WORKSPACE
from . import Reducers, refuse

type Values = dict[str, Any]

ATTRIBUTES = ("row_factory", "text_factory", "isolation_level", "autocommit")
PRAGMAS = (
    *("foreign_keys", "recursive_triggers", "ignore_check_constraints", "reverse_unordered_selects", "synchronous"),
    *("legacy_alter_table", "busy_timeout", "cache_size", "temp_store", "journal_mode", "locking_mode", "query_only"),
)
ADDITIONS = (
    "select name, narg, builtin from pragma_function_list order by 1, 2, 3",
    "select name from pragma_collation_list order by 1",
    "select name from pragma_database_list where name != 'temp'",
    "select name from sqlite_temp_master",
    "select 'a' like 'A'",
)
PROBE = "THREADBOX_PROBE"
COMMITTED = "The open transaction of an in-memory SQLite database was committed when Python was restarted."


def _rows(connection: Any, query: str) -> list[Any]:
    import sqlite3

    factory, connection.text_factory = connection.text_factory, str
    try:
        return sqlite3.Cursor(connection).execute(query).fetchall()
    finally:
        connection.text_factory = factory


def uncommitted() -> list[str]:
    """The files that have a transaction open."""
    paths = []
    for connection in Heap("sqlite3:Connection")["sqlite3:Connection"]:
        with suppress(Exception):
            path = _rows(connection, "pragma database_list")[0][2]
            paths += [path] if path and connection.in_transaction else []
    return paths


def _probe(connection: Any, last_row: int) -> int:
    """Returns the connection's `detect_types`, which it does not tell but shows, and sets its `last_insert_rowid`."""
    import sqlite3

    sqlite3.converters[PROBE] = lambda _: True
    _rows(connection, f"create temp table {PROBE}(declared {PROBE})")
    try:
        _rows(connection, f"with one as (select 1) insert into {PROBE}(rowid, declared) values ({last_row}, 0)")
        ((declared, named),) = _rows(connection, f'select declared, 0 as "named [{PROBE}]" from {PROBE}')
    finally:
        _rows(connection, f"drop table temp.{PROBE}")
        del sqlite3.converters[PROBE]
    return int(declared * sqlite3.PARSE_DECLTYPES | named * sqlite3.PARSE_COLNAMES)


def _connect(path: str, content: bytes, types: int, last_row: int, pragmas: Values, attributes: Values) -> Any:
    import sqlite3

    connection = sqlite3.connect(path or ":memory:", detect_types=types, check_same_thread=False)
    if content:
        connection.deserialize(content)
    _probe(connection, last_row)
    for name, value in pragmas.items():
        connection.execute(f"pragma {name} = {value}").fetchall()
    for name, value in attributes.items():
        setattr(connection, name, value)
    return connection


def _closed() -> Any:
    import sqlite3

    with closing(sqlite3.connect(":memory:")) as connection:
        return connection


def _is_read_only(path: str) -> bool:
    """Whether some connection has the file open for reading only."""
    import fcntl
    import os

    links = [f"/proc/self/fd/{name}" for name in os.listdir("/proc/self/fd")]
    fds = [int(os.path.basename(link)) for link in links if os.path.realpath(link) == path]
    return any(fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY for fd in fds)


def _connection(connection: Any, pickler: Any) -> Any:
    import sqlite3

    if type(connection) is not sqlite3.Connection:
        refuse(connection)
    try:
        in_transaction = connection.in_transaction
    except sqlite3.ProgrammingError:
        return _closed, ()
    path = _rows(connection, "pragma database_list")[0][2]
    with closing(sqlite3.connect(":memory:")) as fresh:
        has_additions = any(_rows(connection, query) != _rows(fresh, query) for query in ADDITIONS)
    if has_additions or (path and (in_transaction or not path.startswith(WORKSPACE) or _is_read_only(path))):
        refuse(connection)
    if in_transaction:
        pickler.notices.append(COMMITTED)
    pragmas = {name: _rows(connection, f"pragma {name}")[0][0] for name in PRAGMAS}
    content = connection.serialize() if not path and _rows(connection, "pragma page_count")[0][0] else b""
    attributes = {name: getattr(connection, name) for name in ATTRIBUTES}
    ((last_row,),) = _rows(connection, "select last_insert_rowid()")
    return _connect, (path, content, _probe(connection, last_row), last_row, pragmas, attributes)


REDUCERS: Reducers = {"sqlite3.Connection": _connection}
