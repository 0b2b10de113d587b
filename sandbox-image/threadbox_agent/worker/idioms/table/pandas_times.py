"""pandas: dates and durations whose units and types have changed. Nothing raises."""

import ast
import re
from typing import Any

import numpy as np
import pandas as pd

from ..changes import Call, Changed
from ..dtypes import APPLIED, compared_dtypes, dtypes_of
from ..releases import Release
from ..sites import Site
from ..spellings import Expression, Written
from .sources import PANDAS_2, PANDAS_3

NOT_NANOSECONDS = (
    "Dates and durations are seldom in nanoseconds in pandas 3, and these became integers in a coarser unit, most "
    "often microseconds: name the unit first, as in `column.dt.as_unit('s').astype('int64')`."
)
OTHER_UNIT = (
    "Dates and durations are seldom in nanoseconds in pandas 3, so a test for a dtype with `[ns]` missed them: use "
    "`pd.api.types.is_datetime64_any_dtype(column)`, or `df.select_dtypes('datetime')` or `'timedelta'`."
)
SMALL_YEARS = "Years are `int32` since pandas 2, so this product wrapped round: write `.year.astype('int64')` first."
STILL_DURATIONS = "`astype('timedelta64[s]')` now gives durations, not numbers: use `.dt.total_seconds()`."
NEVER_EQUAL = (
    "A date no longer equals a Timestamp: compare `.dt.normalize()` with it, or `.dt.date` with its `.date()`."
)
KNOWS_UNIT = r"as_unit\(|\.unit\b|(64|8)\[(s|ms|us|D|M|Y|h|m)\b"
TO_NUMBER = (
    r"(\.(astype|view|to_numpy)\(|^(np|numpy)\.(as)?array\(.*, )(dtype=)?'?(\w+\.)?((u?int|float)(64)?\b|<?i8)[^()]*\)$"
    r"|^np\.int64\("
)


def _is_coarse(dtype: Any) -> bool:
    if isinstance(dtype, np.dtype):
        return dtype.kind in "mM" and np.datetime_data(dtype)[0] in ("s", "ms", "us")
    return isinstance(dtype, pd.DatetimeTZDtype) and bool(dtype.unit != "ns")


def _unaware(site: Site) -> bool:
    return not site.cell_has(KNOWS_UNIT)


def _becomes_number(call: Call) -> bool:
    table, wanted = call["self"], call["dtype"]
    if table.ndim == 1 and table.dtype.kind not in "mM":
        return False
    if isinstance(wanted, dict):
        pairs = [(table[name].dtype if table.ndim == 2 else table.dtype, new) for name, new in wanted.items()]
    else:
        pairs = [(old, wanted) for old in (table.dtypes if table.ndim == 2 else [table.dtype])]
    return any(_is_coarse(old) and pd.api.types.is_numeric_dtype(new) for old, new in pairs) and _unaware(call)


def _is_coarse_array(expression: Expression) -> bool:
    is_coarse = any(map(_is_coarse, dtypes_of([expression.first])))
    return is_coarse and _unaware(expression) and not expression.cell_has(r"\.(datetime|timedelta)64\(")


def _selects_nanoseconds(call: Call) -> bool:
    asked = f"{call['include']} {call['exclude']}"
    kinds = "M" * ("datetime64[ns" in asked or "M8[ns" in asked) + "m" * ("timedelta64[ns" in asked)
    return bool(kinds) and any(_is_coarse(dtype) and dtype.kind in kinds for dtype in call["self"].dtypes)


def _compared_with_nanoseconds(expression: Expression) -> bool:
    is_aware = expression.statement_has(r"(64|8)\[(s|ms|us)|is_datetime64")
    return any(map(_is_coarse, compared_dtypes(expression))) and not is_aware


def _has_small_years(expression: Expression) -> bool:
    return any(getattr(value, "dtype", None) == np.int32 for value in expression.operands())


def _wants_seconds(call: Call) -> bool:
    wanted = call["dtype"]
    if not (isinstance(wanted, str) and wanted in ("timedelta64[s]", "timedelta64[ms]") and call["self"].ndim == 1):
        return False
    return call["self"].dtype.kind == "m" and not call.cell_has(r"s\]'\)\.(astype|dt)\b|total_seconds")


def _compares_with_timestamp(expression: Expression) -> bool:
    other = expression.path[-1].comparators[0]  # type: ignore[attr-defined]
    is_made = re.fullmatch(r"pd\.(Timestamp|to_datetime)\([^()]*\)", ast.unparse(other))
    return bool(is_made) or isinstance(expression.value(other), pd.Timestamp)


RELEASES = (
    Release(
        "2.0",
        PANDAS_2,
        Written(".year*|.year *", r"\.year \* (\d{8,}|10 \*\* [7-9])$", _has_small_years, SMALL_YEARS),
        Changed("pandas:Series.astype", _wants_seconds, STILL_DURATIONS),
        Written(".dt.date", r"\.dt\.date [=!]= ", _compares_with_timestamp, NEVER_EQUAL),
    ),
    Release(
        "3.0",
        PANDAS_3,
        Changed("pandas:{Series,Index}.astype", _becomes_number, NOT_NANOSECONDS),
        Changed(
            "pandas:to_numeric",
            lambda call: _is_coarse(getattr(call["arg"], "dtype", None)) and _unaware(call),
            NOT_NANOSECONDS,
            through=APPLIED,
        ),
        Changed(
            "pandas:DatetimeIndex.asi8 pandas.arrays:DatetimeArray.asi8",
            lambda call: _is_coarse(call["self"].dtype) and _unaware(call),
            NOT_NANOSECONDS,
        ),
        Written(
            "astype|view|dtype=|to_numpy|int64",
            TO_NUMBER,
            _is_coarse_array,
            NOT_NANOSECONDS,
        ),
        Changed(
            "pandas:DataFrame.select_dtypes",
            _selects_nanoseconds,
            OTHER_UNIT,
            through=("describe", "describe_ndframe", "_select_data"),
        ),
        Changed(
            "pandas.api.types:{is_datetime64_ns_dtype,is_timedelta64_ns_dtype}",
            lambda call: any(map(_is_coarse, dtypes_of([call["arr_or_dtype"]]))) and _unaware(call),
            OTHER_UNIT,
        ),
        Written("[ns", r"(64|8)\[ns", _compared_with_nanoseconds, OTHER_UNIT),
    ),
)
