"""Loads the snapshots of format 5, whose values are one dictionary in one pickle."""

import importlib
import pickle
import random
import sys
from contextlib import suppress
from typing import IO, Any

from ..heap import Heap
from . import surroundings
from .loading import Loader

BLOCK, INDEX = "pandas.core.internals.blocks:Block", "pandas:Index"


def _restore_copy_on_write() -> None:
    """The snapshot does not say which tables share memory, so all count as sharing: each copies before it writes."""
    heap = Heap(BLOCK, INDEX)
    if not heap[BLOCK]:
        return
    references = sys.modules["pandas._libs.internals"].BlockValuesRefs()
    for block in heap[BLOCK]:
        block.refs = references
        references.add_reference(block)
    for index in heap[INDEX]:
        # An index that makes its references on demand, as a range does, shares no memory.
        with suppress(AttributeError):
            index._references = references
            references.add_index_reference(index)


def restore(shell: Any, saved: dict[str, Any], file: IO[bytes]) -> list[str]:
    """Returns notices."""
    said, namespace = surroundings.apply(shell, saved), shell.user_ns
    for name, module in saved["modules"].items():
        with suppress(Exception):
            namespace[name] = importlib.import_module(module)
    loader = Loader(file)
    values = loader.load()
    _restore_copy_on_write()
    namespace.update({name: value for name, value in values.items() if loader.missing.isdisjoint(saved["needs"][name])})
    random.setstate(saved["random"])
    if saved["numpy_random"]:
        importlib.import_module("numpy.random").set_state(pickle.loads(saved["numpy_random"]))
    return said
