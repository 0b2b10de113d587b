"""Rows for what no library's Python code sees: a comparison of dtypes, or a call of a compiled function."""

import ast
import opcode
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from types import BuiltinMethodType, CodeType, FrameType, MethodType, ModuleType
from typing import Any

from . import cells, events, sentences
from .sites import Site

NONE_TESTS = (opcode.opmap["POP_JUMP_IF_NONE"], opcode.opmap["POP_JUMP_IF_NOT_NONE"])
OPERATORS = frozenset((*NONE_TESTS, *(opcode.opmap[f"{name}_OP"] for name in ("COMPARE", "CONTAINS", "IS", "BINARY"))))

_rows: list["Written"] = []
_matches: dict[tuple[int, int], tuple[CodeType, list["Written"]]] = {}


class Expression(Site):
    def __init__(self, frame: FrameType, offset: int, first: Any) -> None:
        # Such a jump may bear any position, but the instruction before it has the operand's.
        self._is_operand = frame.f_code.co_code[offset] in NONE_TESTS
        super().__init__(frame, offset - 2 if self._is_operand else offset)
        self.first = first
        """A call's first argument, or the object whose method it is."""

    @property
    def path(self) -> list[ast.AST]:
        path = super().path
        if not self._is_operand:
            return path
        # In a comprehension, that instruction may be the one which binds the variable.
        return [*path[:-1], next(node for node in ast.walk(path[-2]) if isinstance(node, ast.Compare))]


class Written:
    def __init__(self, words: str, pattern: str, when: Callable[[Expression], Any], say: str) -> None:
        """On lines with one of the `words`, `when` looks at each operation or call whose text matches."""
        self.words, self.pattern, self.when, self.say = words.split("|"), pattern, when, say

    def install(self) -> None:
        _rows.append(self)
        cells.WATCHERS.update(dict.fromkeys(self.words, _watch))


def _watch(code: CodeType) -> None:
    events.enable(code, events.EVENTS.CALL | events.EVENTS.INSTRUCTION)


def _rows_for(expression: Expression) -> list[Written]:
    with suppress(Exception):
        lines = expression.lines
        named = [row for row in _rows if any(word in lines for word in row.words)]
        return [row for row in named if re.search(row.pattern, expression.text)]
    return []


def _look(frame: FrameType, offset: int, first: Any) -> Any:
    """A place that no row matches is looked at once, and then runs at full speed."""
    expression, place = Expression(frame, offset, first), (id(frame.f_code), offset)
    if place not in _matches:
        # Holding the code keeps its id from going to another.
        _matches[place] = frame.f_code, _rows_for(expression)
        sentences.AT_END.add(_matches.clear)
    rows = _matches[place][1]
    for row in rows:
        sentences.say_if(row.when, expression, row.say)
    return None if rows and sentences.may_look(place) else events.DISABLE


def _called(code: CodeType, offset: int, function: Any, first: Any) -> Any:
    is_bound = type(function) in (MethodType, BuiltinMethodType) and not isinstance(
        function.__self__, ModuleType | None
    )
    return _look(sys._getframe(1), offset, function.__self__ if is_bound else first)


def _reached(code: CodeType, offset: int) -> Any:
    return _look(sys._getframe(1), offset, None) if code.co_code[offset] in OPERATORS else events.DISABLE


events.on(events.EVENTS.CALL, _called)
events.on(events.EVENTS.INSTRUCTION, _reached)
