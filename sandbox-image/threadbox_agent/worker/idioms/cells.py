"""Decides which of the user's code is worth watching. Most cells have none, and run as they would anyway."""

import linecache
from collections.abc import Callable, Iterator
from importlib import import_module
from types import CodeType, FunctionType
from typing import Any

from ..modules import IMAGE


def _watch_errors(code: CodeType) -> None:
    import_module(f"{__package__}.failures").explain_caught()


WATCHERS: dict[str, Callable[[CodeType], None]] = dict.fromkeys(("except", "suppress"), _watch_errors)
"""What to do with code whose file holds a word."""

_running: list[CodeType] = []
_seen: set[int] = set()
_watchers_of: dict[str, set[Callable[[CodeType], None]]] = {}
"""By text, since a rehearsal has the next cell's file name."""


def _functions(value: Any) -> Iterator[FunctionType]:
    """The user's own that a variable holds: itself, its methods, or the members of a module."""
    kind = value if issubclass(type(value), type) else type(value)
    if kind is FunctionType and kind is not value:
        yield value
        if type(inner := vars(value).get("__wrapped__")) is FunctionType:
            yield inner
    elif getattr(kind, "__module__", None) == "__main__":
        yield from (member for member in list(vars(kind).values()) if type(member) is FunctionType)
    elif type(value) is type(linecache) and not str(vars(value).get("__file__", IMAGE[0])).startswith(IMAGE):
        yield from (member for member in list(vars(value).values()) if type(member) is FunctionType)


def watch(code: CodeType, namespace: dict[str, Any]) -> None:
    """Follows names too, since a function may come from a module or from an earlier sandbox."""
    pending = [(code, namespace)]
    while pending:
        code, namespace = pending.pop()
        if id(code) in _seen or code.co_filename.startswith(IMAGE):
            continue
        _seen.add(id(code))
        _running.append(code)
        _offer(code)
        pending += [(inner, namespace) for inner in code.co_consts if type(inner) is CodeType]
        for name in code.co_names:
            if name in namespace:
                pending += [(found.__code__, found.__globals__) for found in _functions(namespace[name])]


def _offer(code: CodeType) -> None:
    text = "".join(linecache.getlines(code.co_filename))
    if text not in _watchers_of:
        _watchers_of[text] = {watcher for word, watcher in WATCHERS.items() if word in text}
    for watcher in _watchers_of[text]:
        watcher(code)


def watch_again() -> None:
    """A library that the running statement has imported brings words of its own."""
    _watchers_of.clear()
    for code in list(_running):
        _offer(code)


def forget() -> None:
    _running.clear()
    _seen.clear()
    _watchers_of.clear()
