"""pandas: calls that would be refused, and whose meaning is certain."""

import io
from typing import Any

import pandas as pd

from .. import chains, frequencies
from ..calls import Adjusted, Function, Keywords, Retried, Wrapped, by_position, only
from ..labels import fall_back_to_position
from ..releases import Release
from .sources import PANDAS_2, PANDAS_3

TABLE = "pandas.core.generic:NDFrame"
GROUPS = "pandas.core.groupby:GroupBy"
READERS = "pandas:{read_csv,read_table}"
FILLS = {"ffill": "ffill", "pad": "ffill", "bfill": "bfill", "backfill": "bfill"}


def _fill_by(method: Any, kwargs: dict[str, Any], fillna: Function) -> Function | None:
    if method is None:
        return None
    if method not in FILLS or kwargs.pop("value", None) is not None:
        raise ValueError("fillna takes a value, or else the method 'ffill' or 'bfill'.")
    fill: Function = getattr(pd.DataFrame, FILLS[method])
    return fill


def _bad_lines(is_error: bool, kwargs: dict[str, Any], read: Function) -> None:
    kwargs["on_bad_lines"] = "error" if is_error else "warn" if kwargs.get("warn_bad_lines", True) else "skip"


def _split_at_spaces(is_wanted: bool, kwargs: dict[str, Any], read: Function) -> None:
    if is_wanted:
        kwargs["sep"] = r"\s+"


def _squeeze(is_wanted: bool, kwargs: dict[str, Any], read: Function) -> Function | None:
    return (lambda *args, **options: read(*args, **options).squeeze("columns")) if is_wanted else None


def _closed(side: str | None, kwargs: dict[str, Any], date_range: Function) -> None:
    kwargs["inclusive"] = side or "both"


def _or_unchanged(convert: Function, /, arg: Any, *args: Any, **kwargs: Any) -> Any:
    if "ignore" not in (kwargs.get("errors"), *args[:1]):
        return NotImplemented
    kwargs.pop("errors", None)
    try:
        return convert(arg, **kwargs)
    except (ValueError, TypeError, OverflowError):
        return arg


def _change_after_fill(change: Function, /, table: Any, *args: Any, fill_method: Any = None, **kwargs: Any) -> Any:
    if fill_method not in FILLS:
        return NotImplemented
    return change(getattr(table, FILLS[fill_method])(), *args, **kwargs)


def _stack(stack: Function, /, table: Any, *args: Any, dropna: Any = None, **kwargs: Any) -> Any:
    if dropna is None or "future_stack" in kwargs:
        return NotImplemented
    stacked = stack(table, *args, **kwargs)
    return stacked.dropna(how="all") if dropna else stacked


def _with_keys(apply: Function, /, groups: Any, *args: Any, include_groups: bool, **kwargs: Any) -> Any:
    is_whole = groups.obj.ndim == 2 and groups._selection is None
    return apply(groups[list(groups.obj.columns)] if is_whole else groups, *args, **kwargs)


def _from_text(read: Function, /, source: Any = None, *args: Any, **kwargs: Any) -> Any:
    is_content = isinstance(source, str) and source.lstrip()[:1] in ("<", "{", "[")
    return read(io.StringIO(source), *args, **kwargs) if is_content else NotImplemented


def _from_list(function: Function, /, values: Any, *args: Any, **kwargs: Any) -> Any:
    return function(pd.Series(values).to_numpy(), *args, **kwargs) if type(values) in (list, tuple) else NotImplemented


RELEASES = (
    Release(
        "2.0",
        PANDAS_2,
        Keywords(READERS, error_bad_lines=_bad_lines, warn_bad_lines=None),
        Keywords(READERS + " pandas:read_excel", squeeze=_squeeze, mangle_dupe_cols=None),
        Keywords("pandas:{date_range,bdate_range}", closed=_closed),
        Keywords(f"{TABLE}.describe pandas:{{DataFrame,Series}}.describe", datetime_is_numeric=None),
        Keywords(f"{TABLE}.to_csv", line_terminator="lineterminator"),
        Keywords(f"{TABLE}.to_excel", encoding=None, verbose=None),
        Keywords("pandas:DataFrame.info", null_counts="show_counts"),
        by_position("pandas:DataFrame.drop", 2, "axis"),
        by_position("pandas:DataFrame.pivot", 1, "index", "columns", "values"),
        by_position("pandas:DataFrame.{any,dropna}", 1, "axis"),
        by_position("pandas:concat", 1, "axis", "join"),
        by_position("pandas.core.strings.accessor:StringMethods.{split,rsplit}", 2, "n", "expand"),
    ),
    Release(
        "3.0",
        PANDAS_3,
        Adjusted("pandas", chains.install),
        Adjusted("pandas", frequencies.install),
        Wrapped("pandas:Series.__getitem__", fall_back_to_position),
        Keywords(f"{TABLE}.fillna", method=_fill_by),
        Keywords(READERS, delim_whitespace=_split_at_spaces, infer_datetime_format=None, verbose=None),
        Keywords("pandas:to_datetime", infer_datetime_format=None),
        Keywords("pandas:DataFrame.groupby", axis=only(0, "index", name="axis")),
        Keywords("pandas.core.window:{Rolling,Expanding}.quantile", quantile="q"),
        Retried("pandas:{to_numeric,to_datetime,to_timedelta}", r"^$|errors must|invalid error value", _or_unchanged),
        Retried(f"{TABLE}.pct_change", "fill_method must be None", _change_after_fill),
        Retried("pandas:DataFrame.stack", "dropna must be unspecified", _stack),
        Retried(f"{GROUPS}.apply", "include_groups=True is no longer", _with_keys),
        Retried("pandas:{read_json,read_html,read_xml}", "does not exist|No such file|name too long", _from_text),
        Retried("pandas:{unique,factorize}", "requires a Series", _from_list),
        by_position(f"{TABLE}.to_excel", 2, "sheet_name"),
        by_position(f"{TABLE}.to_csv", 2, "sep"),
    ),
)
