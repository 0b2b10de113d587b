"""
Chained assignment, which pandas 3 applies to a copy and then drops.

Where the copy is plainly a column, as in `df["x"].fillna(0, inplace=True)`, it is put back in its table.
"""

import ast
import sys
import warnings
from contextlib import suppress
from types import FrameType
from typing import Any

import pandas

from . import sentences
from .changes import caller_of, when_returned
from .sites import UNKNOWN, Site

ASSIGNED = (
    "A chained assignment such as `df[a][b] = value` changed only a copy, and the table is as it was: "
    "write `df.loc[rows, column] = value`."
)
IN_PLACE = (
    "A method that works in place was called on a selection, so it changed only a copy, and the table is as it was: "
    "assign its result, as in `df[columns] = df[columns].fillna(0)`."
)
MENDED = "This chained assignment took effect here, but pandas 3 alone would ignore it."
"""For a cell that shows all warnings."""
INDEXERS = ("loc", "iloc", "at", "iat")


def _selection(node: ast.AST) -> ast.AST | None:
    """The expression whose value is being changed."""
    match node:
        case ast.Subscript(value=ast.Attribute(value=inner, attr=name)) if name in INDEXERS:
            return inner
        case ast.Subscript(value=inner) | ast.Call(func=ast.Attribute(value=inner)):
            return inner
    return None


def _column(site: Site) -> tuple[Any, Any]:
    match _selection(site.path[-1]):
        case ast.Subscript(
            value=ast.Attribute(value=table, attr="loc"),
            slice=ast.Tuple(elts=[ast.Slice(lower=None, upper=None, step=None), key]),
        ):
            return site.value(table), site.value(key)
        case ast.Subscript(value=table, slice=key):
            return site.value(table), site.value(key)
        case ast.Attribute(value=table, attr=name):
            return site.value(table), name
    return UNKNOWN, UNKNOWN


def _mend(method: FrameType, caller: FrameType) -> bool:
    table, key = _column(Site(caller))
    # A table that each look makes anew, such as `df.T`, is itself a copy.
    if table is not _column(Site(caller))[0]:
        return False
    changed = method.f_locals["self"]
    copy = changed if isinstance(changed, pandas.Series | pandas.DataFrame) else changed.obj
    if not (isinstance(table, pandas.DataFrame) and isinstance(copy, pandas.Series) and copy.name == key):
        return False
    if key not in table.columns or not copy.index.is_(table.index):
        return False

    def put_back() -> None:
        if len(copy) == len(table):
            table[key] = copy
        else:
            sentences.say(ASSIGNED)

    when_returned(method, put_back)
    return True


def _noticed(warning: Warning, *args: Any) -> None:
    """Python makes a warning before it asks the filters about it."""
    Warning.__init__(warning, *args)
    method = sys._getframe(1)
    if not method.f_globals.get("__name__", "").startswith("pandas.") or not (caller := caller_of(method)):
        return
    with suppress(Exception):
        if _mend(method, caller):
            warning.args = (MENDED,)
            return
    sentences.say(ASSIGNED if method.f_code.co_name == "__setitem__" else IN_PLACE)


def install() -> None:
    category = pandas.errors.ChainedAssignmentError
    category.__init__ = _noticed
    # Its ten lines would repeat the sentence, or deny what has just been done.
    warnings.filterwarnings("ignore", category=category)
