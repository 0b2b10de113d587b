"""
SQLite cursors that have no rows left to give, and rows. What a cursor says of its last statement cannot be assigned,
so it is written to the structure of CPython's Modules/_sqlite/cursor.h.
"""

import ctypes
from typing import Any

from . import Reducers, refuse


class _Cursor(ctypes.Structure):
    _fields_ = [
        ("head", ctypes.c_void_p * 2),
        ("connection", ctypes.c_void_p),
        ("description", ctypes.c_void_p),
        ("converters", ctypes.c_void_p),
        ("arraysize", ctypes.c_int),
        ("lastrowid", ctypes.c_void_p),
        ("rowcount", ctypes.c_long),
        ("row_factory", ctypes.c_void_p),
        ("statement", ctypes.c_void_p),
        ("closed", ctypes.c_int),
    ]


def _fields_of(cursor: Any) -> _Cursor:
    fields = _Cursor.from_address(id(cursor))
    pointers = "connection", "description", "lastrowid", "row_factory"
    if fields.rowcount != cursor.rowcount or any(getattr(fields, n) != id(getattr(cursor, n)) for n in pointers):
        refuse(cursor)
    return fields


def _new_cursor(connection: Any, results: dict[str, Any], numbers: dict[str, int], row_factory: Any) -> Any:
    import sqlite3

    cursor = sqlite3.Cursor(connection)
    fields = _fields_of(cursor)
    for name, value in results.items():
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(value))
        setattr(fields, name, id(value))
    for name, number in numbers.items():
        setattr(fields, name, number)
    cursor.row_factory = row_factory
    return cursor


def _cursor(cursor: Any, pickler: Any) -> Any:
    fields = _fields_of(cursor)
    if fields.statement or type(cursor).__module__ != "sqlite3":
        refuse(cursor)
    results = {name: getattr(cursor, name) for name in ("description", "lastrowid")}
    numbers = {name: getattr(fields, name) for name in ("rowcount", "arraysize", "closed")}
    return _new_cursor, (cursor.connection, results, numbers, cursor.row_factory)


def _row(row: Any, pickler: Any) -> Any:
    """A row takes its columns' names from a cursor."""
    import sqlite3

    key = sqlite3.Row, *row.keys()
    if key not in pickler.by_content:
        description = tuple((name, *[None] * 6) for name in key[1:])
        connection = sqlite3.connect(":memory:")
        connection.close()
        pickler.by_content[key] = _new_cursor(connection, {"description": description}, {}, None)
    return type(row), (pickler.by_content[key], tuple(row))


REDUCERS: Reducers = {"sqlite3.Cursor": _cursor, "sqlite3.Row": _row}
