# mypy: allow-subclassing-any
"""Pickles that come back into the shell's own namespace."""

import functools
import io
import pickle
import sys
from types import BuiltinFunctionType, FunctionType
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
        self.modules: set[str] = set()
        """Those whose classes and functions the pickle holds by name only."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, io.TextIOWrapper) and value not in (sys.stdout, sys.stderr):
            # cloudpickle would bring it back as a string buffer.
            raise pickle.PicklingError("an open file")
        if isinstance(value, functools._lru_cache_wrapper) and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        reduced = super().reducer_override(value)
        if isinstance(value, FunctionType) and value.__globals__ is _namespace() and reduced is not NotImplemented:
            reduced[2][1]["__globals__"] = {}
        if reduced is NotImplemented and isinstance(value, type | FunctionType | BuiltinFunctionType):
            self.modules.add(value.__module__)
        return reduced


class _Missing:
    """Stands for a class or function that has gone, so that the rest of a pickle can be read."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        pass

    __setstate__ = __setitem__ = append = extend = __init__


class Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module == "__main__":
            raise pickle.UnpicklingError(f"{name} is saved by name only, and a new interpreter does not have it")
        return super().find_class(module, name)


class LenientUnpickler(Unpickler):
    """For a new sandbox, which may lack a module that the old one had."""

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self.missing: set[str] = set()

    def find_class(self, module: str, name: str) -> Any:
        try:
            return super().find_class(module, name)
        except Exception:
            self.missing.add(module)
            return _Missing
