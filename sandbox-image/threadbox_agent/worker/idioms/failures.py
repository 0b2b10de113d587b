"""Rows for an error that an older library did not raise. It gets its sentence even when the cell catches it."""

import functools
import re
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import CodeType, FrameType
from typing import Any

from . import events, sentences
from .sites import Site, is_users

LONGEST_MESSAGE = 2000

_rows: list["Failure"] = []


class Raised(Site):
    def __init__(self, frame: FrameType, offset: int, error: BaseException) -> None:
        super().__init__(frame, offset)
        self.error = error

    def inside(self, function: str) -> dict[str, Any]:
        """The variables of a library's function that the error has left or is still in; empty if there is none."""
        stacks = traceback.walk_tb(self.error.__traceback__), traceback.walk_stack(self.frame)
        frames = (frame for stack in stacks for frame, _ in stack if not is_users(frame))
        return next((dict(frame.f_locals) for frame in frames if re.search(function, frame.f_code.co_qualname)), {})


class Failure:
    def __init__(self, pattern: str, say: str, when: Callable[[Raised], Any] | None = None) -> None:
        r"""`pattern` is sought in `Kind: message`, and `\1` in the sentence stands for its group."""
        self.pattern, self.say, self.when = pattern, say, when

    def install(self) -> None:
        _rows.append(self)


class Gone:
    def __init__(self, owner: str, **instead: str) -> None:
        """Names that a module or a class has lost, each with what to write instead."""
        self._owner, self._instead = owner, instead

    def install(self) -> None:
        owner = rf"(?:{self._owner})\b"
        for name, instead in self._instead.items():
            pattern = rf"{owner}.* has no attribute '({name})'|cannot import name '({name})' from '{owner}"
            _rows.append(Failure(pattern, rf"`\1\2` has been removed: use {instead}."))


class Refused:
    def __init__(self, function: str, **instead: str) -> None:
        """Keywords that a function has lost, each with what to write instead."""
        self._function, self._instead = function, instead

    def install(self) -> None:
        for name, instead in self._instead.items():
            pattern = rf"got an unexpected keyword argument '({name})'"
            _rows.append(Failure(pattern, rf"The keyword `\1=` has been removed: use {instead}.", self._is_named))

    def _is_named(self, raised: Raised) -> bool:
        return bool(re.search(rf"\b(?:{self._function})(?:\.__init__)?\(", f"{raised.error} {raised.text}"))


def _is_probe(raised: Raised) -> bool:
    """Code for several versions tries one spelling, and expects the very error that it gets."""
    if isinstance(raised.error, ImportError):
        return raised.catches("ImportError", "ModuleNotFoundError")
    if isinstance(raised.error, TypeError) and "unexpected keyword" in str(raised.error):
        return raised.catches("TypeError")
    return isinstance(raised.error, AttributeError) and raised.catches("AttributeError")


@functools.cache
def _add_pythons_own() -> None:
    """No import announces them."""
    for row in import_module(f"{__package__}.table.python").ROWS:
        row.install()


def _explain(raised: Raised) -> None:
    if type(raised.error).__module__ == "__main__" or isinstance(raised.error, RecursionError | MemoryError):
        return
    _add_pythons_own()
    text = f"{type(raised.error).__name__}: {str(raised.error)[:LONGEST_MESSAGE]}"
    for row in _matching(text):
        with suppress(Exception):
            if (found := re.search(row.pattern, text)) and (not row.when or row.when(raised)):
                if not _is_probe(raised):
                    sentences.say(found.expand(row.say))
                return


def _matching(text: str) -> list[Failure]:
    """Compiling every pattern would cost a cell's first error dearly, and most need a phrase that is not there."""
    absent = [phrase for phrase in ("no attribute", "unexpected keyword") if phrase not in text]
    return [row for row in _rows if "cannot import" in text or not any(phrase in row.pattern for phrase in absent)]


def explain_uncaught(error: BaseException) -> None:
    innermost, link = None, error.__traceback__
    while link:
        innermost, link = link if is_users(link.tb_frame) else innermost, link.tb_next
    if innermost:
        with suppress(Exception):
            _explain(Raised(innermost.tb_frame, innermost.tb_lasti, error))


def _raised(code: CodeType, offset: int, error: BaseException) -> None:
    frame = sys._getframe(1)
    if is_users(frame) and isinstance(error, Exception) and sentences.may_look((id(code), offset, type(error))):
        with suppress(Exception):
            _explain(Raised(frame, offset, error))


def explain_caught() -> None:
    events.on(events.EVENTS.RAISE, _raised)
    events.enable_everywhere(events.EVENTS.RAISE)
