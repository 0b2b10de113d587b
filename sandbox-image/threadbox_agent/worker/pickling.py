# mypy: allow-subclassing-any
"""Pickles that come back into the shell's own namespace."""

import functools
import io
import pickle
import sys
from types import FunctionType
from typing import Any

import cloudpickle


def _namespace() -> dict[str, Any]:
    return vars(sys.modules["__main__"])


class _Namespace:
    def __reduce__(self) -> tuple[Any, ...]:
        return _namespace, ()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class Pickler(cloudpickle.Pickler):
    """cloudpickle gives a function a copy of the globals that it uses; a cell's function must see the live ones."""

    def __init__(self, file: Any) -> None:
        super().__init__(file, protocol=pickle.HIGHEST_PROTOCOL)
        self.globals_ref[id(_namespace())] = _Namespace()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, io.TextIOWrapper) and value not in (sys.stdout, sys.stderr):
            # cloudpickle would bring it back as a string buffer.
            raise pickle.PicklingError("an open file")
        if isinstance(value, functools._lru_cache_wrapper) and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        reduced = super().reducer_override(value)
        if isinstance(value, FunctionType) and value.__globals__ is _namespace() and reduced is not NotImplemented:
            reduced[2][1]["__globals__"] = {}
        return reduced


class Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module == "__main__":
            raise pickle.UnpicklingError(f"{name} is saved by name only, and a new interpreter does not have it")
        return super().find_class(module, name)
