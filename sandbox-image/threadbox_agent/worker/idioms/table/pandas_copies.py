"""pandas: a column or a row in a variable, which was a view of its table and is now a copy. Nothing raises."""

import ast
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..changes import Changed
from ..releases import Release
from ..sites import Site
from ..spellings import Written
from .sources import PANDAS_3

HELD = (
    "A column or row in a variable is a copy in pandas 3, so changing it in place left its table as it was: "
    "assign it back with `df[name] = column`, or write `df.loc[rows, name] = value`."
)
METHODS = "fillna|replace|[fb]fill|interpolate|clip|where|mask"
OPERATORS = tuple(f"__i{name}__" for name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or"))
FUNCTIONS = ast.FunctionDef | ast.AsyncFunctionDef


def _shares_with_table(series: Any) -> bool:
    """pandas lists the blocks that share their data, and those of a table have two dimensions."""
    if not isinstance(series, pd.Series):
        return False
    return any(getattr(block(), "ndim", 0) == 2 for block in series._mgr.blocks[0].refs.referenced_blocks)


def _changed_name(statement: ast.AST) -> str | None:
    """The variable whose value a statement does nothing but change."""
    match statement:
        case ast.Assign(targets=[ast.Subscript(value=owner)]) | ast.AugAssign(target=ast.Subscript(value=owner)):
            is_indexer = isinstance(owner, ast.Attribute) and owner.attr in ("loc", "iloc", "at", "iat")
            return getattr(getattr(owner, "value", None) if is_indexer else owner, "id", None)
        case ast.AugAssign(target=ast.Name(id=name)):
            return name
        case ast.Expr(value=ast.Call(func=ast.Attribute(value=ast.Name(id=name), attr=method), keywords=keywords)):
            return name if method == "update" or any(keyword.arg == "inplace" for keyword in keywords) else None
    return None


def _reads(node: ast.AST, name: str) -> list[ast.Name]:
    if _changed_name(node) == name:
        return []
    if isinstance(node, ast.Name):
        return [node] if node.id == name and isinstance(node.ctx, ast.Load) else []
    return [read for part in ast.iter_child_nodes(node) for read in _reads(part, name)]


def _place(node: Any) -> tuple[int, int]:
    return node.lineno, node.col_offset


def _bindings(scope: ast.AST, name: str) -> Iterator[ast.Assign | ast.For]:
    for node in ast.walk(scope):
        match node:
            case ast.Assign(targets=[target]) | ast.For(target=target):
                if any(getattr(part, "id", None) == name for part in getattr(target, "elts", [target])):
                    yield node


def _selects_from_table(site: Site, binding: ast.Assign | ast.For) -> bool:
    """A method's result was always a copy, and what comes out of a list is still to be had there."""
    if isinstance(binding, ast.Assign) and isinstance(binding.value, ast.Call):
        return False
    source = binding.value if isinstance(binding, ast.Assign) else binding.iter
    return any(isinstance(site.value(part), pd.DataFrame) for part in ast.walk(source))


def _is_lost(site: Site, series: Any) -> bool:
    """The change was meant for the table, since the variable was taken from one and nothing reads it again."""
    if not _shares_with_table(series):
        return False
    statement = [node for node in site.path if isinstance(node, ast.stmt)][-1]
    if not (name := _changed_name(statement)) or site.value(ast.Name(name)) is not series:
        return False
    scope = [site.path[0], *(node for node in site.path if isinstance(node, FUNCTIONS))][-1]
    earlier = [binding for binding in _bindings(scope, name) if _place(binding) < _place(statement)]
    # With no binding, it is from an earlier cell, or else a function's caller has it too.
    is_taken = _selects_from_table(site, max(earlier, key=_place)) if earlier else scope is site.path[0]
    return is_taken and not any(_place(read) > _place(statement) for read in _reads(scope, name))


RELEASES = (
    Release(
        "3.0",
        PANDAS_3,
        Changed(
            "pandas:Series.{__setitem__,update,_set_value,_inplace_method}",
            lambda call: _is_lost(call, call["self"]),
            HELD,
            through=("__setitem__", *OPERATORS),
        ),
        Changed(
            "pandas.core.indexing:_LocationIndexer.__setitem__", lambda call: _is_lost(call, call["self"].obj), HELD
        ),
        Written("inplace", rf"^\w+\.({METHODS})\(.*inplace=True", lambda call: _is_lost(call, call.first), HELD),
    ),
)
