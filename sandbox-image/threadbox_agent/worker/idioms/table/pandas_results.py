"""pandas: other methods whose result has changed. Nothing raises."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..changes import Call, Changed
from ..labels import POSITIONS, means_position
from ..releases import Release
from .sources import PANDAS_2, PANDAS_3

LITERAL = "`str.replace` now takes its pattern literally: pass `regex=True` for a regular expression."
COUNTS = (
    "`value_counts().reset_index()` now names its columns after the counted column and 'count', so there was no "
    "'index' to rename: use `.rename_axis('value').reset_index(name='count')`."
)
ONE_FORMAT = (
    "`to_datetime` now takes one format from the first date, and dates in other formats became NaT: "
    "pass `format='mixed'` to parse each on its own."
)
NEW_LABEL = "`series[0] = value` now adds the label 0 and does not set by position: use `series.iloc[0] = value`."
NO_LABEL = "`series.get(0)` now looks only for a label, and gave its default: use `series.iloc[0]` for a position."
STACKED = "`stack` now keeps missing values: add `.dropna()` to leave them out."
NOT_FILLED = "`pct_change` no longer fills gaps first, so the change after one is NaN: use `.ffill().pct_change()`."
STILL_OBJECT = (
    "`replace`, `fillna` and their like no longer convert their result, so numbers or booleans were left with the "
    "dtype `object`: add `.infer_objects()` or `.astype(...)`."
)
EMPTY_PART = (
    "An empty table now has its say in the dtypes of `concat`, so numbers were left with the dtype `object`: "
    "leave the empty table out, or add `.infer_objects()`."
)
TEXT_DATES = "`isin` no longer matches dates against text: convert it first, as in `isin(pd.to_datetime([...]))`."

TEXT = "pandas.core.strings.accessor:StringMethods"
CONVERTIBLE = ("integer", "floating", "mixed-integer-float", "boolean")
SAMPLE = 20


def _looks_like_regex(call: Call) -> bool:
    pattern = call["pat"]
    if call["regex"] or not isinstance(pattern, str) or "regex=" in call.text:
        return False
    if not re.search(r"\\[dDsSwWb$.()]|\[.+\]|^\^.|.\$$|\.[*+]|\S\|\S| \+$", pattern):
        return False
    column = call["self"]._orig
    return not column.str.contains(pattern, regex=False).any() and bool(column.astype(object).str.count(pattern).any())


def _renames_counts(call: Call) -> bool:
    table, names = call["self"], call["columns"]
    has_counts = table.shape[1] == 2 and table.columns[1] in ("count", "proportion")
    return has_counts and isinstance(names, dict) and "index" in names and "index" not in table


def _drops_other_formats(call: Call) -> bool:
    if call["errors"] != "coerce" or call["format"] or np.ndim(call.result) != 1 or not call.result.isna().any():
        return False
    lost = pd.Series(np.asarray(call["arg"], dtype=object)[np.asarray(call.result.isna())]).dropna().unique()
    texts = [text for text in lost[: SAMPLE * 10] if isinstance(text, str)][:SAMPLE]
    with warnings.catch_warnings(action="ignore"):
        # A word such as "May" is read as a day of the year 1.
        return bool((pd.to_datetime(texts, errors="coerce", format="mixed", utc=True).year > 1).any())


def _adds_position(call: Call) -> bool:
    series = call["self"].obj
    is_plain = series.ndim == 1 and not re.search(r"\.(loc|at)\[", call.text)
    return is_plain and means_position(series, call["indexer"])


def _gets_position(call: Call) -> bool:
    return type(call["key"]) in POSITIONS and call["self"].ndim == 1 and means_position(call["self"], call["key"])


def _stacks_missing(call: Call) -> bool:
    missing = call.result.isna()
    if call.statement_has(
        r"dropna|future_stack|(fill|is|not)(na|null)|\)\.(sum|mean|max|min|idxm|nlargest|value_counts)"
    ):
        return False
    return bool((missing.all(axis=1) if missing.ndim == 2 else missing).any())


def _has_gaps(call: Call) -> bool:
    table = getattr(call["self"], "_obj_with_exclusions", call["self"])
    if not np.asarray(missing := table.isna()).any() or call.statement_has("fill_method"):
        return False
    return bool(np.asarray(missing & call["self"].ffill().notna()).any())


def _has_boxed_numbers(call: Call, result: Any) -> bool:
    arrays = [block.values for block in result._mgr.blocks if block.is_object]
    kinds = (pd.api.types.infer_dtype(column, skipna=False) for array in arrays for column in np.atleast_2d(array))
    is_left = any(kind in CONVERTIBLE for kind in kinds)
    return is_left and not call.cell_has(r"astype\((?!object|'object)|infer_objects|to_numeric|convert_dtypes")


def _stays_object(call: Call) -> bool:
    if not _has_boxed_numbers(call, call["self"] if call["inplace"] else call.result):
        return False
    return not call.text.endswith(", None)") and not call.statement_has(r"\bobject\b")


def _joins_empty(call: Call) -> bool:
    return any(len(part) == 0 for part in call["objs"]) and _has_boxed_numbers(call, call.result)


def _matches_text_dates(call: Call) -> bool:
    values = call["values"]
    return call["self"].dtype.kind in "mM" and any(isinstance(value, str) for value in list(values[:1]))


RELEASES = (
    Release(
        "2.0",
        PANDAS_2,
        Changed(f"{TEXT}.replace", _looks_like_regex, LITERAL),
        Changed("pandas:DataFrame.rename", _renames_counts, COUNTS),
        Changed("pandas:to_datetime", _drops_other_formats, ONE_FORMAT, after=True),
    ),
    Release(
        "3.0",
        PANDAS_3,
        Changed(
            "pandas.core.indexing:_iLocIndexer._setitem_with_indexer_missing",
            _adds_position,
            NEW_LABEL,
            through=("_setitem_with_indexer", "__setitem__"),
        ),
        Changed("pandas:Series.get", _gets_position, NO_LABEL),
        Changed("pandas:DataFrame.stack", _stacks_missing, STACKED, after=True),
        Changed("pandas:Series.pct_change pandas.core.groupby:GroupBy.pct_change", _has_gaps, NOT_FILLED),
        Changed("pandas:Series.{replace,fillna,ffill,bfill,where,mask}", _stays_object, STILL_OBJECT, after=True),
        Changed("pandas:{Series,DatetimeIndex}.isin", _matches_text_dates, TEXT_DATES),
        Changed("pandas:concat", _joins_empty, EMPTY_PART, after=True),
    ),
)
