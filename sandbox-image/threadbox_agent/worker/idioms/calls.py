"""Rows that mend a call which today's library would refuse."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any

from .members import hidden
from .releases import each, find, once_imported

type Function = Callable[..., Any]
type Rewrite = Callable[[Any, dict[str, Any], Function], Function | None]
"""Takes the old keyword's value, the other keywords to change, and the function. It may return another to call."""


class Wrapped:
    def __init__(self, targets: str, wrap: Callable[[Function], Function]) -> None:
        """A target is named where pickle looks for it, so that it is still found there."""
        self._targets, self._wrap = targets, wrap

    def install(self) -> None:
        for target in each(self._targets):
            once_imported(target, functools.partial(self._replace, target))

    def _replace(self, target: str) -> None:
        module, _, path = target.partition(":")
        parent, _, name = path.rpartition(".")
        owner = find(f"{module}:{parent}")
        function = vars(owner)[name]
        setattr(owner, name, functools.wraps(function)(hidden(self._wrap(function))))


class Keywords(Wrapped):
    def __init__(self, targets: str, **removed: str | Rewrite | None) -> None:
        """Each has a new name, a rewrite, or `None` when it made no difference to the result."""
        super().__init__(targets, self._accept)
        self._removed = removed

    def _accept(self, function: Function) -> Function:
        removed = self._removed.keys()

        def call(*args: Any, **kwargs: Any) -> Any:
            chosen = function if removed.isdisjoint(kwargs) else self._rewrite(function, kwargs)
            # pandas knows a chained assignment by its count of references, so this frame must keep none.
            held = [args]
            del args
            return chosen(*held.pop(), **kwargs)

        return call

    def _rewrite(self, function: Function, kwargs: dict[str, Any]) -> Function:
        accepted = inspect.signature(function).parameters
        for old, new in self._removed.items():
            if old in kwargs and old not in accepted:
                value = kwargs.pop(old)
                if isinstance(new, str):
                    kwargs[new] = value
                elif new is not None:
                    function = new(value, kwargs, function) or function
        return function


def only(*harmless: Any, name: str) -> Rewrite:
    """Drops a keyword with one of these values. With another, the library refuses it as it would have."""

    def rewrite(value: Any, kwargs: dict[str, Any], function: Function) -> None:
        if value not in harmless:
            kwargs[name] = value

    return rewrite


class Retried(Wrapped):
    def __init__(self, targets: str, message: str, retry: Function) -> None:
        """After an error with that message, `retry` gets the function and its arguments. It may be `NotImplemented`."""
        super().__init__(targets, self._guard)
        self._message, self._retry = message, retry

    def _guard(self, function: Function) -> Function:
        def call(*args: Any, **kwargs: Any) -> Any:
            try:
                return function(*args, **kwargs)
            except Exception as error:
                if not re.search(self._message, str(error)):
                    raise
                refusal = [error]
            result = self._retry(function, *args, **kwargs)
            if result is NotImplemented:
                raise refusal.pop()
            refusal.clear()
            return result

        return call


def by_position(targets: str, kept: int, *names: str) -> Retried:
    """For a function whose arguments after the first `kept` must now be named."""

    def retry(function: Function, /, *args: Any, **kwargs: Any) -> Any:
        if not kept < len(args) <= kept + len(names):
            return NotImplemented
        return function(*args[:kept], **dict(zip(names, args[kept:], strict=False)), **kwargs)

    functions = "|".join(re.split(r"[.:]", target)[-1] for target in each(targets))
    return Retried(targets, rf"({functions})\(\) takes .* positional argument", retry)


class Adjusted:
    def __init__(self, module: str, adjust: Callable[[], None]) -> None:
        """For the few idioms that have a mechanism of their own."""
        self._module, self._adjust = module, adjust

    def install(self) -> None:
        once_imported(self._module, self._adjust)
