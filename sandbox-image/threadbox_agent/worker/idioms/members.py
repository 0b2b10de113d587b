"""Rows that bring back a removed name. Only the user's `a.name` and `from a import name` see it, never a probe."""

import functools
import opcode
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FrameType, ModuleType
from typing import Any

from .releases import each, find, once_imported
from .sites import is_users

READS = (opcode.opmap["LOAD_ATTR"], opcode.opmap["IMPORT_FROM"])

type Getter = Callable[[Any], Any]


def _is_spelt_out(frame: FrameType) -> bool:
    return is_users(frame) and frame.f_code.co_code[frame.f_lasti] in READS


class _Member:
    def __init__(self, name: str, get: Getter) -> None:
        self._name, self._get = name, get

    def __get__(self, instance: Any, kind: Any) -> Any:
        if not _is_spelt_out(sys._getframe(1)):
            raise AttributeError(f"{kind.__name__!r} object has no attribute {self._name!r}")
        # A column of that name comes first.
        if instance is not None and hasattr(kind, "__getattr__"):
            with suppress(AttributeError):
                return kind.__getattr__(instance, self._name)
        return self._get(kind if instance is None else instance)


def _add_to_module(module: ModuleType, getters: dict[str, Getter]) -> None:
    inner = vars(module).get("__getattr__")
    if inner is not None and hasattr(inner, "getters"):
        inner.getters.update(getters)
        return

    def __getattr__(name: str) -> Any:
        try:
            if inner is None:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return inner(name)
        except AttributeError:
            if name not in getters or not _is_spelt_out(sys._getframe(1)):
                raise
        return getters[name](module)

    vars(__getattr__)["getters"] = getters
    vars(module)["__getattr__"] = hidden(__getattr__)


def hidden[F: Callable[..., Any]](function: F) -> F:
    """Python passes over frames of such a name when it looks for the line that caused a warning."""
    function.__code__ = function.__code__.replace(co_filename=HIDDEN)
    return function


HIDDEN = f"{__file__} (as importlib._bootstrap)"


class Restored:
    def __init__(self, owners: str, **members: Any) -> None:
        """Each is a module's value, or a class's method or property."""
        self._owners, self._members = owners, members

    def install(self) -> None:
        for owner in each(self._owners):
            once_imported(owner, functools.partial(self._add, owner))

    def _add(self, target: str) -> None:
        owner = find(target)
        getters: dict[str, Getter] = {name: functools.partial(self._get, new) for name, new in self._members.items()}
        if isinstance(owner, ModuleType):
            _add_to_module(owner, getters)
            return
        for name, get in getters.items():
            if not hasattr(owner, name):
                setattr(owner, name, _Member(name, get))

    def _get(self, member: Any, owner: Any) -> Any:
        return member if isinstance(owner, ModuleType | type) else member.__get__(owner)


class Renamed(Restored):
    """Each is today's name on the same owner, or `module:name`."""

    def _get(self, member: Any, owner: Any) -> Any:
        return find(member) if ":" in member else functools.reduce(getattr, member.split("."), owner)
