"""
openpyxl changes cell styles while they are a dictionary's keys. Hashed anew, two could become one, and a cell get
another's style. So they keep their old hashes, read from the structure of CPython's Include/internal/pycore_dict.h.
"""

import array
import ctypes
from typing import Any

from . import Reducers, refuse
from .containers import bypass

KEYS_POINTER, LOG_OF_INDEX_BYTES, INDEX_START = 32, 9, 32


def _stored_hashes(mapping: dict[Any, Any]) -> list[int]:
    keys = ctypes.c_size_t.from_address(id(mapping) + KEYS_POINTER).value
    entries = keys + INDEX_START + (1 << ctypes.c_uint8.from_address(keys + LOG_OF_INDEX_BYTES).value)
    words = array.array("q", ctypes.string_at(entries, len(mapping) * 3 * 8))
    if list(words[1::3]) != list(map(id, mapping)):
        refuse(mapping)
    return list(words[::3])


def _new_styles(kind: Any, styles: list[Any], is_clean: bool, entries: list[tuple[Any, int, int]]) -> Any:
    signature = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.py_object, ctypes.py_object, ctypes.py_object, ctypes.c_ssize_t)
    add_with_hash = signature(("_PyDict_SetItem_KnownHash", ctypes.pythonapi))
    table = kind()
    list.extend(table, styles)
    table.clean = is_clean
    for entry in entries:
        add_with_hash(table._dict, *entry)
    return table


def _styles(table: Any, pickler: Any) -> Any:
    if not table or not isinstance(table[0], array.array):
        return bypass(table, pickler)
    # Of two that are alike in hash and in content, only the first is ever found.
    entries: dict[tuple[int, bytes], tuple[Any, int, int]] = {}
    for (style, place), code in zip(table._dict.items(), _stored_hashes(table._dict), strict=True):
        entries.setdefault((code, style.tobytes()), (style, place, code))
    return _new_styles, (type(table), list(table), table.clean, list(entries.values()))


REDUCERS: Reducers = {"openpyxl.IndexedList": _styles}
