"""pandas: text that is no longer of the dtype `object`. Nothing raises."""

import ast
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..changes import Call, Changed
from ..dtypes import APPLIED, compared_dtypes, dtypes_of
from ..releases import Release
from ..sites import Site
from ..spellings import Expression, Written
from .sources import PANDAS_3

NOT_OBJECT = (
    "Text columns have the dtype `str` in pandas 3, so a test for `object` missed them: "
    "use `pd.api.types.is_string_dtype(column)` or `df.select_dtypes(include=['object', 'str'])`."
)
NOT_NONE = "Missing text is NaN in pandas 3, never `None`, so the test for `None` missed it: use `pd.isna(value)`."
STAYS_NAN = "Text cannot hold `None` in pandas 3, so its gaps are still NaN: write `.astype(object).where(..., None)`."
STILL_MISSING = (
    "`astype(str)` keeps missing values missing in pandas 3, where they once became the text 'nan': "
    "use `.fillna('').astype(str)` or `.map(str)` to get text throughout."
)
OBJECT = r"'(object|O|\|O)'|\bobject\b|\.object_\b|ObjectDType"
KNOWS_STR = (
    r"is_string_dtype|StringDtype|(==|!=|\bin) [(\[{]?([^()\[\]]*, )?'(str|string)'"
    r"|dtype\S* (==|!=|in) .{0,20}\bstr\b(?!\()"
)


def _is_text(dtype: Any) -> bool:
    return isinstance(dtype, pd.StringDtype) and dtype.name == "str"


def _misses_text(site: Site, values: Iterable[Any]) -> bool:
    return any(map(_is_text, dtypes_of(values))) and not site.cell_has(KNOWS_STR)


def _compared_with_object(call: Call) -> bool:
    other = call["other"]
    is_object = (
        other in ("object", "O", "|O") if isinstance(other, str) else other in (object, np.object_, np.dtype("O"))
    )
    return is_object and _misses_text(call, [call["self"]])


def _spelt_as_object(expression: Expression) -> bool:
    return any(map(_is_text, compared_dtypes(expression))) and not expression.cell_has(KNOWS_STR)


def _keeps_missing(call: Call) -> bool:
    table, wanted = call["self"], call["dtype"]
    if isinstance(wanted, dict) and table.ndim == 2:
        table = table[[name for name, new in wanted.items() if new is str or new == "str"]]
    elif not (wanted is str or (isinstance(wanted, str) and wanted == "str")):
        return False
    if call.cell_has(r"'(nan|NaN|None|NaT)'"):
        return bool(np.asarray(table.isna()).any())
    is_handled = call.statement_has(r"(fill|drop|is|not)(na|null)\b|\bna=|astype\(str\)\.str\.[^+]*$")
    return not is_handled and bool(np.asarray(table.isna()).any())


def _has_missing_text(table: Any) -> bool:
    columns = [column for _, column in table.items()] if isinstance(table, pd.DataFrame) else [table]
    return any(_is_text(getattr(column, "dtype", None)) and column.isna().any() for column in columns)


def _is_missing_text(expression: Expression) -> bool:
    """The value is NaN, and a function is being mapped over text with gaps, or the statement names such text."""
    frame = expression.frame.f_back
    if (
        frame
        and frame.f_code.co_name == "map_array"
        and any(type(value) in (str, float) for value in expression.operands())
    ):
        tables = [frame.f_locals["arr"]]
    elif any(value is np.nan for value in expression.operands()):
        tables = [expression.value(node) for node in ast.walk(expression.path[1]) if isinstance(node, ast.Name)]
    else:
        return False
    return not expression.cell_has(r"(is|not)(na|null)|isinstance") and any(map(_has_missing_text, tables))


def _wants_none(call: Call) -> bool:
    return call["other"] is None and _has_missing_text(call.result)


RELEASES = (
    Release(
        "3.0",
        PANDAS_3,
        Changed(
            "pandas:StringDtype.__eq__",
            _compared_with_object,
            NOT_OBJECT,
            through=("__ne__", "is_dtype_equal"),
        ),
        Changed(
            "pandas.api.types:is_object_dtype",
            lambda call: _misses_text(call, [call["arr_or_dtype"]]),
            NOT_OBJECT,
            through=APPLIED,
        ),
        Written("object|Object|'O'|\"O\"", OBJECT, _spelt_as_object, NOT_OBJECT),
        Changed("pandas:{Series,Index}.astype", _keeps_missing, STILL_MISSING),
        Written("is None|is not None|= None", r" (is|is not|==|!=) None$", _is_missing_text, NOT_NONE),
        Changed("pandas:Series.where", _wants_none, STAYS_NAN, after=True),
    ),
)
