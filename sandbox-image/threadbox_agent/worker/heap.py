"""Finds live objects by class, wherever a cell has put them."""

import gc
import itertools
import sys
from typing import Any


def descendants(kind: type) -> set[type]:
    found, pending = {kind}, [kind]
    while pending:
        fresh: set[type] = set(type.__subclasses__(pending.pop())) - found
        found |= fresh
        pending += fresh
    return found


class Heap:
    """One pass over the heap, for classes given as "module:name". A module that is not loaded has no objects."""

    def __init__(self, *names: str) -> None:
        self._kinds: dict[str, set[type]] = {}
        for name in names:
            module, _, member = name.partition(":")
            kind = getattr(sys.modules.get(module), member, None)
            self._kinds[name] = descendants(kind) if isinstance(kind, type) else set()
        wanted = set().union(*self._kinds.values())
        everything = gc.get_objects() if wanted else []
        self._found = list(itertools.compress(everything, map(wanted.__contains__, map(type, everything))))

    def __getitem__(self, name: str) -> list[Any]:
        return [value for value in self._found if type(value) in self._kinds[name]]
