"""pandas: aggregates by NumPy's and Python's functions, which come out otherwise. Nothing raises."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..changes import Call, Changed
from ..releases import Release
from ..spellings import Expression, Written
from .sources import PANDAS_2, PANDAS_3

POPULATION = (
    "`np.std` and `np.var` in an aggregation now divide by n, where pandas 2 divided by n - 1: "
    "pass 'std' or 'var' by name for the sample's."
)
NOT_SKIPPED = (
    "`np.median` and Python's `sum`, `min` and `max` no longer skip missing values in an aggregation: "
    "pass 'median', 'sum', 'min' or 'max' by name."
)
ONE_NUMBER = (
    "A NumPy reduction of a DataFrame now gives one number for the whole table: pass `axis=0` for one a column."
)
AGGREGATES = (
    "pandas.core.groupby:{DataFrameGroupBy,SeriesGroupBy}.aggregate "
    "pandas.core.groupby:DataFrameGroupBy.transform pandas.core.groupby:SeriesGroupBy.transform "
    "pandas.core.groupby:SeriesGroupBy.apply pandas.core.resample:Resampler.aggregate "
    "pandas.core.window:Rolling.aggregate pandas:{DataFrame,Series}.aggregate pandas:{pivot_table,crosstab}"
)


def _pairs(given: Any, column: Any = None) -> Iterator[tuple[Any, Any]]:
    """Each function of an aggregation with its column, where that is named."""
    if isinstance(given, dict):
        for name, part in given.items():
            yield from _pairs(part, name)
    elif isinstance(given, list | tuple):
        for part in given:
            yield from _pairs(part, column)
    else:
        yield column, given


def _columns_given_to(call: Call, *wanted: Any) -> list[Any]:
    pairs = list(_pairs([call["func"], call["aggfunc"]], call["values"] if call["data"] is not None else None))
    for named in (call["kwargs"] or {}).values():
        if isinstance(named, pd.NamedAgg):
            pairs.append((named.column, named.aggfunc))
        else:
            pairs.append(named if isinstance(named, tuple) else (None, named))
    return [column for column, function in pairs if any(function is other for other in wanted)]


def _divides_by_n(call: Call) -> bool:
    return bool(_columns_given_to(call, np.std, np.var)) and "ddof" not in (call["kwargs"] or ())


def _meets_missing(call: Call) -> bool:
    if not (columns := _columns_given_to(call, np.median, sum, min, max)):
        return False
    table = next(table for table in map(call.__getitem__, ("self", "data", "values")) if table is not None)
    table = getattr(table, "_selected_obj", table)
    parts = [table if column is None or table.ndim == 1 else table[column] for column in columns]
    return any(np.asarray(part.isna()).any() for part in parts)


def _reduces_table(expression: Expression) -> bool:
    table = expression.first
    is_wide = isinstance(table, pd.DataFrame) and table.shape[1] > 1
    return is_wide and len(expression.path[-1].args) == 1 and "axis=" not in expression.text  # type: ignore[attr-defined]


RELEASES = (
    Release(
        "2.0",
        PANDAS_2,
        Written("np.m|numpy.m", r"^(np|numpy)\.(mean|min|max)\(", _reduces_table, ONE_NUMBER),
    ),
    Release(
        "3.0",
        PANDAS_3,
        Changed(AGGREGATES, _divides_by_n, POPULATION),
        Changed(AGGREGATES, _meets_missing, NOT_SKIPPED),
        Written("np.s|np.var|np.prod|numpy.s", r"^(np|numpy)\.(sum|prod|std|var)\(", _reduces_table, ONE_NUMBER),
    ),
)
