# mypy: allow-subclassing-any
"""The pickler. Several values go through one, so what they share is written once and stays shared."""

import copyreg
import itertools
import pickle
import sys
from types import BuiltinFunctionType, ModuleType
from typing import Any

import cloudpickle

from .. import modules
from . import sets
from .loading import Loader
from .memory import Claim
from .originals import Originals
from .reducers import (
    Reducer,
    Reducers,
    arrays,
    classes,
    containers,
    cursors,
    databases,
    documents,
    duckdb_connections,
    files,
    functions,
    set_attributes,
    standard,
    symbols,
    tables,
    workbooks,
)

SETS = frozenset((set, frozenset))
WATCHED = SETS | {dict, list, float}
MOST_NANS = 1000
HOOKS = ("__reduce__", "__reduce_ex__", "__setstate__", "__hash__")
"""With one of these, a cell's code runs as its object loads, and may use the other variables."""
TABLES = (
    *(classes, containers, files, functions, standard),
    *(arrays, cursors, databases, documents, duckdb_connections, symbols, tables, workbooks),
)
REDUCERS: Reducers = {name: reducer for table in TABLES for name, reducer in table.REDUCERS.items()}


def _reducer_for(kind: type) -> Reducer | None:
    if issubclass(kind, ModuleType):
        return lambda module, pickler: pickler.reduce_module(module)
    if kind is BuiltinFunctionType:
        return None
    for base in kind.__mro__:
        package = str(base.__module__).partition(".")[0]
        if reducer := REDUCERS.get(f"{package}.{base.__name__}") or REDUCERS.get(f"{package}.*"):
            return reducer
    return containers.bypass if kind not in copyreg.dispatch_table and containers.needs_bypass(kind) else None


class _Call:
    def __init__(self, value: Any, reduced: tuple[Any, ...]) -> None:
        # Holding the value keeps its id from going to another.
        self._value, self._reduced = value, reduced

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


class Pickler(cloudpickle.Pickler):
    """With `shared`, it makes a survey: arrays' memory is claimed and lent to the loader, and not written."""

    def __init__(
        self, file: Any, originals: Originals, *, shared: dict[Any, Any] | None = None, left_out: Any = ()
    ) -> None:
        self.dispatch_table = dict(cloudpickle.Pickler.dispatch_table)
        super().__init__(file, protocol=pickle.HIGHEST_PROTOCOL)
        self.originals, self.shared, self.left_out = originals, shared, left_out
        self.is_survey = shared is not None
        self.claims: list[Claim] = []
        self.lent: list[Any] = []
        self.in_tables: set[int] = set()
        self.by_content: dict[Any, Any] = {}
        """For reducers whose objects can be the same without being identical."""
        self.needs: set[str] = set()
        """The user's modules that the pickle holds by name only, or whose code it runs."""
        self.notices: list[str] = []
        self._reducers: dict[type, Reducer | None] = {}
        self._sets: dict[int, Any] = {}
        self._calls: dict[int, _Call] = {}

    def write(self, value: Any) -> None:
        """The counterpart of `Loader.read`."""
        self.notices, known = [], len(self._sets)
        self.dump(value)
        fresh = list(itertools.islice(reversed(self._sets.values()), len(self._sets) - known))
        self.dump((self.notices, list(filter(None, map(sets.layout_of, fresh)))))

    def persistent_id(self, value: Any) -> _Call | None:
        """The one hook that is shown a plain container or a float. What it returns is saved in the value's place."""
        kind = type(value)
        if kind not in WATCHED or (kind is float and value == value):
            return None
        if place := self.originals.places.get(id(value)):
            return self._calls.setdefault(id(value), _Call(value, (Loader.member, (Loader, *place))))
        if kind in SETS:
            self._sets[id(value)] = value
        # Only its identity finds a NaN in a list or a dictionary.
        elif kind is float and len(self._calls) < MOST_NANS:
            self._calls.setdefault(id(value), _Call(value, (float, ("nan",))))
        return self._calls.get(id(value))

    def lend(self, value: Any) -> int:
        self.lent.append(value)
        return len(self.lent) - 1

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if (place := self.originals.places.get(id(value))) and not self._is_plainly_named(value):
            return Loader.member, (Loader, *place)
        if kind not in self._reducers:
            self._reducers[kind] = _reducer_for(kind)
            if any(base.__module__ == "__main__" and any(map(vars(base).get, HOOKS)) for base in kind.__mro__):
                self.needs.add("__main__")
        reducer = self._reducers[kind]
        return reducer(value, self) if reducer else NotImplemented

    def _is_plainly_named(self, value: Any) -> bool:
        is_definition = issubclass(type(value), type) or type(value).__name__.endswith("function")
        return is_definition and self.has_name(value)

    def has_name(self, value: Any, name: str | None = None) -> bool:
        """Whether a new interpreter finds `value` under its own name."""
        module, path = getattr(value, "__module__", None), name or getattr(value, "__qualname__", "")
        if module == "__main__" or module not in sys.modules:
            return False
        found: Any = sys.modules[module]
        for part in path.split("."):
            found = getattr(found, part, None)
        if found is value:
            self._need(module)
        return found is value

    def _need(self, module: str) -> None:
        if module != "__main__" and not modules.is_library(module):
            if not modules.is_in_workspace(module):
                raise pickle.PicklingError(f"The next sandbox will not have {module}.")
            self.needs.add(module)

    def reduce_module(self, module: ModuleType) -> Any:
        if sys.modules.get(module.__name__) is not module:
            by_value = ModuleType, (module.__name__,), dict(vars(module)), None, None, set_attributes
            return by_value if type(module) is ModuleType else NotImplemented
        self._need(module.__name__)
        return Loader.module, (Loader, module.__name__)

    def reduce_builtin_class(self, kind: type) -> Any:
        return super().reducer_override(kind)
