"""Which arrays' memory is saved whole, and what that weighs."""

import ctypes
from collections.abc import Iterable
from typing import Any, NamedTuple

MOST_PAIRS = 10_000


class Claim(NamedTuple):
    """An array that is to be saved, and the owner of its memory."""

    owner: Any
    array: Any
    is_in_table: bool


def address_of(value: Any) -> int:
    if hasattr(value, "__array_interface__"):
        return int(value.__array_interface__["data"][0])
    # Python's `Py_buffer` begins with the address, and is smaller than this.
    view = (ctypes.c_size_t * 16)()
    ctypes.pythonapi.PyObject_GetBuffer(ctypes.py_object(value), view, 0)
    ctypes.pythonapi.PyBuffer_Release(view)
    return int(view[0])


def span(value: Any) -> tuple[int, int]:
    """The first address of an array or a buffer, and the one after its last."""
    start = address_of(value)
    if not hasattr(value, "strides"):
        return start, start + memoryview(value).nbytes
    reaches = [(length - 1) * stride for length, stride in zip(value.shape, value.strides, strict=True)]
    return start + sum(r for r in reaches if r < 0), start + sum(r for r in reaches if r > 0) + value.itemsize


def _may_overlap(claims: list[Claim]) -> bool:
    """Between tables it makes no difference, since pandas copies before it writes."""
    import numpy

    bare = [claim.array for claim in claims if not claim.is_in_table]
    return len(bare) * len(claims) > MOST_PAIRS or any(
        one is not other.array and numpy.may_share_memory(one, other.array, 1000) for one in bare for other in claims
    )


def plan(claims: Iterable[Claim]) -> tuple[int, set[int]]:
    """The bytes to save, and the ids of owners to leave out because only small, separate parts of them are needed."""
    by_owner: dict[int, dict[int, Claim]] = {}
    for claim in claims:
        by_owner.setdefault(id(claim.owner), {})[id(claim.array)] = claim
    size, left_out = 0, set()
    for key, group in by_owner.items():
        parts = list(group.values())
        whole, needed = parts[0].owner.nbytes, sum(part.array.nbytes for part in parts)
        # A part with gaps would come back without them, and `ravel` would then give a view where it gave a copy.
        has_gaps = any(not part.is_in_table and not part.array.flags.forc for part in parts)
        if 2 * needed < whole and not has_gaps and not _may_overlap(parts):
            left_out.add(key)
        size += needed if key in left_out else whole
    return size, left_out
