"""
A set's order comes from its history, so pickle's copy has another: `zip(labels, counts)` would pair the wrong ones.
This gives the copy the old hash table. The structure is that of CPython's Include/cpython/setobject.h.
"""

import array
import ctypes
from collections.abc import Iterator
from typing import Any, NamedTuple

EMPTY, USED, REMOVED = range(3)
REMOVED_HASH = -1
ENTRY_BYTES = 16
FIELDS = "references", "kind", "fill", "used", "mask", "table", "hash", "finger", "small"


class _Set(ctypes.Structure):
    _fields_ = [(name, ctypes.c_ssize_t) for name in FIELDS]


class Layout(NamedTuple):
    value: Any
    items: list[Any]
    slots: bytes
    checksum: int
    finger: int


def _table(value: Any) -> bytes:
    header = _Set.from_address(id(value))
    return ctypes.string_at(header.table, (header.mask + 1) * ENTRY_BYTES)


def _entries(value: Any) -> Iterator[tuple[int, int]]:
    """The address and the hash in each slot."""
    words = array.array("q", _table(value))
    return zip(words[::2], words[1::2], strict=True)


def _checksum(items: list[Any]) -> int:
    return hash(tuple(map(hash, items)))


def layout_of(value: Any) -> Layout | None:
    """None when pickle's copy will do."""
    items, finger = list(value), _Set.from_address(id(value)).finger
    if not finger and _table(set(items)) == _table(value):
        return None
    slots = bytes(REMOVED if code == REMOVED_HASH else USED if key else EMPTY for key, code in _entries(value))
    return Layout(value, items, slots, _checksum(items), finger)


def arrange(layout: Layout) -> None:
    """Leaves a set alone whose hashes are not what they were, such as those that come from addresses."""
    value, items, slots, checksum, finger = layout
    members = {member: member for member in value}
    if _checksum(items) != checksum or not len(value) == len(items) == slots.count(USED) or set(items) != value:
        return
    emptied = {0}
    emptied.remove(0)
    fillers = {EMPTY: (0, 0), REMOVED: next(_entries(emptied))}
    used = ((id(members[item]), hash(item)) for item in items)
    words = array.array("q")
    for slot in slots:
        words.extend(next(used) if slot == USED else fillers[slot])
    allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_size_t)(("PyMem_Malloc", ctypes.pythonapi))
    if not (table := allocate(len(slots) * ENTRY_BYTES)):
        raise MemoryError
    ctypes.memmove(table, words.buffer_info()[0], len(slots) * ENTRY_BYTES)
    header = _Set.from_address(id(value))
    if header.table != id(value) + _Set.small.offset:
        ctypes.pythonapi.PyMem_Free(ctypes.c_void_p(header.table))
    header.table, header.mask, header.fill = table, len(slots) - 1, len(slots) - slots.count(EMPTY)
    header.finger = finger
