"""Finds what cells have changed in modules and their classes, such as `Image.MAX_IMAGE_PIXELS = None`."""

import ast
import functools
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from .. import modules
from ..heap import descendants
from .originals import Originals

MUTATORS = (
    *("append", "extend", "insert", "remove", "pop", "sort", "reverse"),
    *("update", "add", "discard", "clear", "setdefault"),
)
WRAPPED = ("fget", "__func__", "_accessor", "func")
CONTAINERS = (dict, list, set)
SAVED_ELSEWHERE = ("sys.path", "sys.modules", "sys.meta_path", "warnings.filters")


class Place(NamedTuple):
    start: Any
    """A module, a class or an object that the next interpreter has too."""
    path: tuple[str, ...]
    is_content: bool = False
    """The container at `path` was changed, and not replaced."""

    @property
    def label(self) -> str:
        name = getattr(self.start, "__name__", None) or type(self.start).__name__
        return ".".join((name, *self.path)) + "[…]" * self.is_content

    def read(self) -> tuple[Any, ...]:
        """The value, or nothing if it has been deleted."""
        if self.is_content:
            return (functools.reduce(getattr, self.path, self.start).copy(),)
        owner, name = functools.reduce(getattr, self.path[:-1], self.start), self.path[-1]
        if isinstance(owner, type | ModuleType):
            return (vars(owner)[name],) if name in vars(owner) else ()
        return (getattr(owner, name),) if hasattr(owner, name) else ()

    def write(self, found: tuple[Any, ...]) -> None:
        if self.is_content:
            container = functools.reduce(getattr, self.path, self.start)
            container.clear()
            (container.extend if isinstance(container, list) else container.update)(*found)
            return
        owner = functools.reduce(getattr, self.path[:-1], self.start)
        if found:
            setattr(owner, self.path[-1], *found)
        elif self.read():
            delattr(owner, self.path[-1])


def _dotted(node: ast.AST) -> tuple[str, ...]:
    if isinstance(node, ast.Attribute):
        return (*owner, node.attr) if (owner := _dotted(node.value)) else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def targets(source: str) -> Iterator[tuple[tuple[str, ...], bool]]:
    """The dotted names that code assigns to, or whose content it changes."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Attribute(ctx=ast.Store() | ast.Del()):
                yield _dotted(node) or ("", node.attr), False
            case ast.Subscript(ctx=ast.Store() | ast.Del()):
                yield _dotted(node.value), True
            case ast.Call(func=ast.Attribute(attr=method, value=owner)) if method in MUTATORS:
                yield _dotted(owner), True
            case ast.Call(func=ast.Name(id="setattr" | "delattr"), args=[owner, ast.Constant(value=str(name)), *_]):
                yield (*(_dotted(owner) or ("",)), name), False


def _is_shared(value: Any, originals: Originals) -> bool:
    if isinstance(value, ModuleType):
        return value.__name__ != "__main__" and sys.modules.get(value.__name__) is value
    return value.__module__ != "__main__" if isinstance(value, type) else id(value) in originals.places


def _resolve(names: tuple[str, ...], is_content: bool, namespace: dict[str, Any], originals: Originals) -> Any:
    start = namespace.get(names[0], sys.modules.get(names[0]))
    if not _is_shared(start, originals):
        return None
    if type(start) in CONTAINERS:
        module, name = originals.places[id(start)]
        start, names = sys.modules[module], (module, name, *names[1:])
    place = Place(start, names[1:], is_content)
    reached = functools.reduce(getattr, place.path if is_content else place.path[:-1], start)
    is_wanted = type(reached) in CONTAINERS and not place.label.startswith(SAVED_ELSEWHERE)
    return place if is_wanted or not is_content else None


def _is_from_cell(value: Any) -> bool:
    if type(value) is FunctionType:
        # `tqdm.pandas()` adds methods on a cell's behalf.
        return value.__globals__.get("__name__") == "__main__" or value.__qualname__.startswith("tqdm.pandas.")
    if issubclass(type(value), type):
        return bool(value.__module__ == "__main__")
    if type(value).__name__ in ("property", "classmethod", "staticmethod", "Accessor", "partial"):
        return any(_is_from_cell(getattr(value, name, None)) for name in WRAPPED)
    return type(value).__module__ in ("__main__", "unittest.mock")


def _replaced(originals: Originals, assigned: set[str]) -> Iterator[Place]:
    """What was changed under a name that the cells' text does not show, such as a function's argument."""
    for module, before in list(originals.members.items()):
        for name, value in list(getattr(sys.modules.get(module), "__dict__", {}).items()):
            is_new = before.get(name, before) is not value and not (module == "sys" and name.startswith("last_"))
            if is_new and (name in assigned or _is_from_cell(value)):
                yield Place(sys.modules[module], (name,))
    for kind in descendants(object):
        for name, value in list(vars(kind).items()) if kind.__module__ in originals.members else ():
            if _is_from_cell(value) and getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind:
                yield Place(kind, (name,))


def find(sources: list[str], namespace: dict[str, Any], originals: Originals) -> list[Place]:
    # A library's list that a variable holds, such as a palette, may have been changed by any call.
    named: dict[tuple[tuple[str, ...], bool], None] = {
        ((name,), True): None for name, value in list(namespace.items()) if type(value) is list
    }
    for source in sources:
        with suppress(SyntaxError, ValueError, RecursionError):
            named |= dict.fromkeys(target for target in targets(source) if target[0])
    places = []
    for names, is_content in named:
        with suppress(Exception):
            places.append(_resolve(names, is_content, namespace, originals))
    with suppress(Exception):
        places += _replaced(originals, {names[-1] for names, is_content in named if not is_content})
    return [place for place in places if place and not _is_users_missing(place)]


def _is_users_missing(place: Place) -> bool:
    name = place.start.__name__ if isinstance(place.start, ModuleType) else None
    return name is not None and not modules.is_library(name) and not modules.is_in_workspace(name)
