"""pandas: names that are gone."""

from typing import Any

import pandas as pd

from ..members import Renamed, Restored
from ..releases import Release
from .sources import PANDAS_2, PANDAS_3

TABLES = "pandas:{DataFrame,Series}"
GROUPS = "pandas.core.groupby:{DataFrameGroupBy,SeriesGroupBy}"


def _append(
    table: Any, other: Any, ignore_index: bool = False, verify_integrity: bool = False, sort: bool = False
) -> Any:
    if table.ndim == 2 and isinstance(other, dict | pd.Series):
        if getattr(other, "name", None) is None and not ignore_index:
            raise TypeError("A row without a name can be appended only with ignore_index=True.")
        other = pd.DataFrame([other]).rename_axis(table.index.name if table.index.nlevels == 1 else None)
    elif table.ndim == 2 and isinstance(other, list) and other and not isinstance(other[0], pd.DataFrame):
        other = pd.DataFrame(other)
    parts = [table, *other] if isinstance(other, list | tuple) else [table, other]
    joined = pd.concat(parts, ignore_index=ignore_index, verify_integrity=verify_integrity, sort=sort)
    # An empty table had no say in the dtypes.
    return joined if len(table) else joined.infer_objects()


def _mad(table: Any, axis: Any = 0, skipna: bool = True) -> Any:
    if table.ndim == 1:
        return (table - table.mean(skipna=skipna)).abs().mean(skipna=skipna)
    numbers = table.select_dtypes(["number", "bool"])
    numbers = numbers if axis in (0, None, "index") else numbers.T
    return (numbers - numbers.mean(skipna=skipna)).abs().mean(skipna=skipna)


def _weeks(dates: Any) -> Any:
    weeks = dates.isocalendar().week
    return weeks.astype("float64" if weeks.hasnans else "int64").rename(dates.name)


def _fill_groups(groups: Any, value: Any = None, method: str | None = None, limit: int | None = None) -> Any:
    if method:
        return getattr(groups, {"pad": "ffill", "backfill": "bfill"}.get(method, method))(limit=limit)
    return groups.transform(lambda group: group.fillna(value, limit=limit))


class SettingWithCopyWarning(Warning):
    """Cells name it in order to filter it. Nothing gives it any more."""


RELEASES = (
    Release(
        "2.0",
        PANDAS_2,
        Renamed(TABLES, iteritems="items"),
        Renamed("pandas:{Series,Index}", is_monotonic="is_monotonic_increasing"),
        Renamed("pandas:ExcelWriter", save="close"),
        Renamed("pandas.core.resample:Resampler " + GROUPS, pad="ffill", backfill="bfill"),
        Renamed("pandas.io.json", json_normalize="pandas:json_normalize"),
        Renamed("pandas", np="numpy:", datetime="datetime:datetime"),
        Renamed("pandas.io.formats.style:Styler", render="to_html"),
        Restored(TABLES, append=_append, mad=_mad),
        Restored(
            "pandas.core.indexes.accessors:DatetimeProperties", week=property(_weeks), weekofyear=property(_weeks)
        ),
        Restored(
            "pandas:DatetimeIndex", **dict.fromkeys(("week", "weekofyear"), property(lambda i: pd.Index(_weeks(i))))
        ),
        Restored(
            "pandas.io.formats.style:Styler",
            hide_index=lambda styler, subset=None: styler.hide(subset, axis="index"),
            hide_columns=lambda styler, subset=None: styler.hide(subset, axis="columns"),
        ),
    ),
    Release(
        "3.0",
        PANDAS_3,
        Renamed("pandas:DataFrame", applymap="map"),
        Renamed("pandas.io.formats.style:Styler", applymap="map", applymap_index="map_index"),
        Renamed(TABLES, pad="ffill", backfill="bfill"),
        Renamed("pandas:Categorical", to_list="tolist"),
        Restored("pandas:Series", ravel=lambda series, order="C": series.to_numpy().ravel(order)),
        Restored(GROUPS, fillna=_fill_groups),
        Restored("pandas", value_counts=lambda values, **options: pd.Series(values).value_counts(**options)),
        Restored("pandas.{errors,core.common}", SettingWithCopyWarning=SettingWithCopyWarning),
    ),
)
