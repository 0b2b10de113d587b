"""Objects that belong to a library, such as `rcParams` or a sentinel. A copy of one would not be the real thing."""

import sys
from types import ModuleType
from typing import Any

COPIED = frozenset((type(None), bool, int, float, str, bytes, tuple, frozenset, ModuleType))


class Originals:
    def __init__(self, members: dict[str, dict[str, Any]], namespaces: dict[int, Any] | None = None) -> None:
        self.namespaces = namespaces or {}
        """The module or dictionary that is saved with a function, by the id of the function's globals."""
        self.members = members
        """What each library's module held when its import ended."""
        self.places: dict[int, tuple[str, str]] = {}
        # The module that defines an object ends its import before those that pass it on.
        for module, found in list(members.items()):
            for name, value in found.items():
                is_unique = type(value) not in COPIED or (type(value) is float and value != value)
                if is_unique and type(name) is str and "." not in name and name[:2] != "__":
                    self.places.setdefault(id(value), (module, name))
        for module in ("__main__", *members):
            if module in sys.modules:
                self.places[id(getattr(sys.modules[module], "__dict__", None))] = module, "__dict__"
        self.places.pop(id(None), None)
        for name in ("stdin", "stdout", "stderr"):
            self.places[id(members["sys"][name])] = "sys", name
