"""Reads pickles in an interpreter that may lack a module which the old one had."""

import importlib
import pickle
from types import ModuleType
from typing import Any

from . import sets


class _Missing:
    """Stands for a class or function that has gone, so that the rest of a pickle can be read."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        pass

    __setstate__ = __setitem__ = append = extend = __init__


def _is_plain_dtype(value: Any) -> bool:
    return type(value).__module__ == "numpy.dtypes" and value.isbuiltin == 1


class Loader(pickle.Unpickler):
    """Where a pickle names this class, it is given the loader that reads it."""

    def __init__(self, file: Any, lent: list[Any] | None = None) -> None:
        super().__init__(file)
        self._lent = lent
        """On trial: the arrays that the pickle only points to."""
        self._to_remember: list[Any] = []
        self._named: dict[int, Any] = {}
        self.last: Any = object()
        """The last entry that a whole value has put in the memo."""
        self.missing: set[str] = set()
        self.read_only: list[Any] = []
        """Arrays that are locked at the end, since a view that was made earlier stays writable."""

    def read(self) -> tuple[Any, list[str]]:
        """The next value, and the notices about it."""
        value = self.load()
        notices, layouts = trailer = self.load()
        for layout in layouts:
            sets.arrange(layout)
        self.last = trailer
        return value, notices

    def successor(self, file: Any, memo: list[Any]) -> "Loader":
        """Takes over after a failed pickle. The next one must ask for each entry, with the persistent id None."""
        fresh = Loader(file)
        fresh._named, fresh.missing, fresh.read_only = self._named, self.missing, self.read_only
        fresh._to_remember = memo[::-1]
        fresh.load()
        return fresh

    def is_named(self, value: Any) -> bool:
        return id(value) in self._named or isinstance(value, ModuleType) or _is_plain_dtype(value)

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, "Loader"):
            return self
        try:
            if module == "__main__":
                raise pickle.UnpicklingError(f"{name} is saved by name only, and a new interpreter does not have it")
            return super().find_class(module, name)
        except Exception:
            if self._lent is not None:
                raise
            self.missing.add(module)
            return _Missing

    def module(self, name: str) -> Any:
        try:
            return importlib.import_module(name)
        except Exception:
            self.missing.add(name)
            return _Missing

    def member(self, module: str, name: str) -> Any:
        found = vars(self.module(module)) if name == "__dict__" else self.find_class(module, name)
        return self._named.setdefault(id(found), found)

    def persistent_load(self, value: Any) -> Any:
        return self._to_remember.pop() if value is None else value

    def stand_in(self, index: int) -> Any:
        return (self._lent or [])[index]
