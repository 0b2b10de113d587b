"""The place in the user's code where something is happening, and what is written there."""

import ast
import functools
import itertools
import linecache
import re
import warnings
from collections.abc import Iterator
from types import CodeType, FrameType
from typing import Any

from ..modules import IMAGE

UNKNOWN: Any = object()
READ_ONLY = ("pandas", "numpy")
"""Reading an attribute or an item of their objects runs none of the user's code."""


def is_users(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    if file[:1] == "<":
        return bool(frame.f_globals.get("__name__", "__main__") == "__main__")
    return not file.startswith(IMAGE)


@functools.lru_cache(maxsize=8)
def _parse(source: str) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def _position(code: CodeType, offset: int) -> tuple[Any, ...]:
    return next(itertools.islice(code.co_positions(), offset // 2, None))


@functools.lru_cache(maxsize=256)
def _path(code: CodeType, file: str, offset: int) -> list[ast.AST]:
    """The nodes around an instruction, outermost first. Code compares equal whatever its file."""
    path: list[Any] = [_parse("".join(linecache.getlines(file)))]
    line, last_line, column, last_column = _position(code, offset)
    if column is None:
        return path
    start, end = (line, column), (last_line, last_column)
    while True:
        around = (
            n for n in _parts(path[-1]) if (n.lineno, n.col_offset) <= start <= end <= (n.end_lineno, n.end_col_offset)
        )
        if (inner := next(around, None)) is None:
            return path
        path.append(inner)


def _parts(node: ast.AST) -> Iterator[Any]:
    """The nearest nodes below that have a position."""
    for part in ast.iter_child_nodes(node):
        yield from [part] if hasattr(part, "lineno") else _parts(part)


_unparse = functools.lru_cache(maxsize=256)(ast.unparse)


class Site:
    """Its texts are in one spelling, with single quotes and no comments. They are empty where the source is gone."""

    def __init__(self, frame: FrameType, offset: int | None = None) -> None:
        self.frame = frame
        self._offset = frame.f_lasti if offset is None else offset

    @property
    def path(self) -> list[ast.AST]:
        return _path(self.frame.f_code, self.frame.f_code.co_filename, self._offset)

    @property
    def lines(self) -> str:
        """As they were typed, which needs no parsing."""
        first, last, *_ = _position(self.frame.f_code, self._offset)
        return "".join(linecache.getlines(self.frame.f_code.co_filename)[first - 1 : last]) if first else ""

    @property
    def text(self) -> str:
        return _unparse(self.path[-1]) if len(self.path) > 1 else ""

    def statement_has(self, pattern: str) -> bool:
        statements = [node for node in self.path if isinstance(node, ast.stmt)]
        return bool(statements and re.search(pattern, _unparse(statements[-1])))

    def cell_has(self, pattern: str) -> bool:
        return bool(re.search(pattern, _unparse(self.path[0])))

    def catches(self, *names: str) -> bool:
        """Whether an `except` or a `suppress` around it names one of these errors."""
        named: list[ast.AST] = []
        for outer, inner in itertools.pairwise(self.path):
            if isinstance(outer, ast.Try) and inner in outer.body:
                named += [handler.type for handler in outer.handlers if handler.type]
            elif isinstance(outer, ast.With):
                named += outer.items
        return any(getattr(node, "id", None) in names for part in named for node in ast.walk(part))

    def value(self, node: ast.AST) -> Any:
        """What an expression is worth, if that can be found without side effects; otherwise `UNKNOWN`."""
        match node:
            case ast.Constant(value=constant):
                return constant
            case ast.Name(id=name):
                variables = self.frame.f_locals
                return variables[name] if name in variables else self.frame.f_globals.get(name, UNKNOWN)
            case ast.Attribute(value=inner, attr=name) if (owner := self.value(inner)) is not UNKNOWN:
                if _is_read_only(owner):
                    return getattr(owner, name, UNKNOWN)
                return getattr(owner, "__dict__", {}).get(name, UNKNOWN)
            case ast.Slice(lower=None, upper=None, step=None):
                return slice(None)
            case ast.Tuple(elts=parts):
                return tuple(map(self.value, parts))
            case ast.Subscript(value=inner, slice=index):
                owner, key = self.value(inner), self.value(index)
                keys = key if type(key) is tuple else (key,)
                is_plain = all(isinstance(part, str | int | slice) for part in keys)
                if is_plain and (type(owner) in (dict, list, tuple) or _is_read_only(owner)):
                    try:
                        return owner[key]
                    except LookupError:
                        return UNKNOWN
        return UNKNOWN

    def operands(self, node: ast.AST | None = None) -> Iterator[Any]:
        """The values of the largest parts of the expression that can be read."""
        for part in _parts(node or self.path[-1]):
            value = self.value(part)
            if value is UNKNOWN or (isinstance(part, ast.Attribute) and callable(value)):
                yield from self.operands(part)
            else:
                yield value


def _is_read_only(value: Any) -> bool:
    return type(value).__module__.partition(".")[0] in READ_ONLY
