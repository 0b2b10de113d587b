"""Rows for a library's function that still runs, and gives another result than it did."""

import functools
import inspect
import sys
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any

from ..modules import IMAGE
from . import events, sentences
from .members import HIDDEN
from .releases import each, find, once_imported
from .sites import Site, is_users

DECORATORS = ("wrapper", "inner")

_at_start: dict[int, list["Changed"]] = {}
_at_return: dict[int, list["Changed"]] = {}
_passing: set[str] = set()
"""The names of all functions that may stand between the user and a watched one."""
_awaited: dict[FrameType, Callable[[], None]] = {}


class Call(Site):
    """The user's call of a watched function. `call["name"]` is one of that function's variables."""

    def __init__(self, caller: FrameType, callee: FrameType, result: Any) -> None:
        super().__init__(caller)
        self.callee, self.result = callee, result

    def __getitem__(self, name: str) -> Any:
        return self.callee.f_locals.get(name)


class Changed:
    def __init__(
        self, targets: str, when: Callable[[Call], Any], say: str, *, after: bool = False, through: tuple[str, ...] = ()
    ) -> None:
        """`when` looks as the function starts, or `after` it. The user calls it directly, or `through` these others."""
        self._targets, self.when, self.say, self._after = targets, when, say, after
        self.through = frozenset((*DECORATORS, *through))

    def install(self) -> None:
        for target in each(self._targets):
            once_imported(target, functools.partial(self._watch, target))

    def _watch(self, target: str) -> None:
        function = find(target)
        code = inspect.unwrap(getattr(function, "fget", function)).__code__
        rows = (_at_return if self._after else _at_start).setdefault(id(code), [])
        _passing.update(self.through, [code.co_name])
        if self not in rows:
            rows.append(self)
        events.enable(code, events.EVENTS.PY_RETURN if self._after else events.EVENTS.PY_START)


def caller_of(callee: FrameType, through: frozenset[str] = frozenset(DECORATORS)) -> FrameType | None:
    """The user's frame, unless it was the library's own idea to make the call."""
    frame, name = callee.f_back, callee.f_code.co_name
    while frame is not None and not is_users(frame):
        code = frame.f_code
        if code.co_name != name and code.co_name not in through and code.co_filename != HIDDEN:
            return None
        frame = frame.f_back
    return frame


def _look(rows: list[Changed], callee: FrameType, result: Any) -> None:
    for row in rows:
        caller = caller_of(callee, row.through)
        if caller and sentences.may_look((row, id(caller.f_code), caller.f_lasti)):
            sentences.say_if(row.when, Call(caller, callee, result), row.say)


def _is_internal(callee: FrameType) -> bool:
    """The quick answer for most calls, which are the library's own."""
    code = (callee.f_back or callee).f_code
    return code.co_name not in _passing and code.co_filename.startswith(IMAGE) and code.co_filename != HIDDEN


def _started(code: CodeType, offset: int) -> None:
    if not _is_internal(frame := sys._getframe(1)):
        _look(_at_start.get(id(code), []), frame, None)


def _returned(code: CodeType, offset: int, result: Any) -> None:
    frame = sys._getframe(1)
    if finish := _awaited.pop(frame, None):
        finish()
    if not (rows := _at_return.get(id(code))):
        if not _awaited:
            events.disable(code, events.EVENTS.PY_RETURN)
    elif not _is_internal(frame):
        _look(rows, frame, result)


def when_returned(frame: FrameType, finish: Callable[[], None]) -> None:
    """Nothing happens if the frame raises instead."""
    _awaited[frame] = finish
    sentences.AT_END.add(_awaited.clear)
    events.enable(frame.f_code, events.EVENTS.PY_RETURN)


events.on(events.EVENTS.PY_START, _started)
events.on(events.EVENTS.PY_RETURN, _returned)
