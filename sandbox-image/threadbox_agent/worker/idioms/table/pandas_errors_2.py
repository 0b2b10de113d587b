"""pandas 2: errors whose cure depends on what the author wants."""

from ..failures import Failure, Gone, Raised, Refused
from ..releases import Release
from .sources import PANDAS_2

REDUCTIONS = "sum|mean|median|min|max|std|var|sem|count|prod|any|all"
NUMBERS_ONLY = (
    "An aggregation no longer skips columns that are not numbers: "
    "pass `numeric_only=True`, or select the numeric columns first."
)


def _aggregates_table(raised: Raised) -> bool:
    found = raised.inside(r"^(DataFrame\.(_reduce|corr|cov|quantile)|GroupBy\.(mean|median|std|var|sem|sum|quantile))$")
    table = found["self"]
    return bool(getattr(table, "_obj_with_exclusions", table).ndim == 2) and not found.get("numeric_only")


def _asks_for_counted(raised: Raised) -> bool:
    found = raised.inside(r"^DataFrame\.__getitem__$")
    return list(found["self"]) == ["count"] and found["self"].index.name == found["key"]


RELEASES = (
    Release(
        "2.0",
        PANDAS_2,
        Failure(
            r"^(Type|Value)Error: .*(convert|reduction|agg function|not support|dtype)", NUMBERS_ONLY, _aggregates_table
        ),
        Failure(
            r"Cannot subset columns with a tuple",
            "Several columns of a group are now selected with a list: write `df.groupby(key)[['a', 'b']]`.",
        ),
        Failure(
            r"time data .* match format|unconverted data remains",
            "`to_datetime` now takes one format from the first date: pass `format='mixed'` to parse each on its own.",
            lambda raised: raised.inside("^to_datetime$")["format"] is None,
        ),
        Failure(
            r"Cannot convert from timedelta64.*Supported resolutions",
            "`astype` no longer makes numbers of durations: use `.dt.days`, or divide by `pd.Timedelta(hours=1)`.",
        ),
        Failure(
            r"unit-less dtype 'datetime64'|Cannot cast Datetime\w+ to dtype datetime64\[[DMYWhm]\]",
            "`astype` now takes only 'datetime64[s]', '[ms]', '[us]' or '[ns]': use `pd.to_datetime(column)`, and "
            "`.dt.normalize()` or `.dt.to_period('M')` to round.",
        ),
        Failure(
            r"Unit [MY] is not supported",
            "Months and years are no longer units of duration: divide `.dt.days` by 30.44 or 365.25.",
        ),
        Failure(
            r"^KeyError: .*'index'|interpret value `index`",
            "`value_counts().reset_index()` now names its columns after the counted column and 'count', not 'index'.",
            lambda raised: raised.cell_has(r"value_counts\(.*reset_index\(\)"),
        ),
        Failure(
            r"^KeyError",
            "The result of `value_counts` is now named 'count', and its index after the counted column.",
            _asks_for_counted,
        ),
        Failure(
            r"^KeyError: '(\d{4}[-\d]*)'$",
            r"A date no longer selects rows by itself: write `df.loc['\1']`.",
            lambda raised: raised.inside(r"^DataFrame\.__getitem__$")["self"].index.dtype.kind == "M",
        ),
        Failure(
            r"closed file",
            "A writer's `save` has been removed: call `close` once, after the last sheet, or use `with` alone.",
            lambda raised: raised.inside(r"^ExcelWriter\.close$") and raised.cell_has(r"\.save\(\)"),
        ),
        Failure(
            r"Passing a (set|dict) as an indexer", r"A \1 no longer selects rows or columns: wrap it in `list(...)`."
        ),
        Failure(
            r"property '(book|sheets)' of '\w+Writer' object has no setter",
            r"A writer's `\1` can no longer be set: use `pd.ExcelWriter(path, mode='a', if_sheet_exists='replace')`.",
        ),
        Failure(
            r"(\w+)\(\) takes .* positional arguments? but",
            r"`\1` now takes most of its arguments by name only: write them as keywords.",
            lambda raised: str(raised.error).startswith(("DataFrame.", "Series.", "NDFrame.", "StringMethods.")),
        ),
        Gone("DataFrame|Series", ix="`.loc` or `.iloc`", as_matrix="`.to_numpy()`", tshift="`.shift(freq=...)`"),
        Gone("DataFrame", lookup="`df.to_numpy()[df.index.get_indexer(rows), df.columns.get_indexer(columns)]`"),
        Gone("Styler", set_precision="`.format(precision=...)`", set_na_rep="`.format(na_rep=...)`"),
        Gone("pandas", **dict.fromkeys(("Int64Index", "Float64Index", "UInt64Index"), "`pd.Index` with a `dtype`")),
        Gone("pandas.util", testing="`pandas.testing`"),
        Refused(REDUCTIONS, level="`.groupby(level=...)` before the method"),
        Refused("resample|Grouper", base="`offset=` or `origin=`", loffset="`result.index + offset`"),
        Refused("set_axis|\\w+_categories", inplace="the method's result"),
        Refused("get_loc", method="`index.get_indexer([label], method=...)`"),
        Refused("ExcelWriter|ExcelWriter.__new__", options="`engine_kwargs={'options': ...}`"),
    ),
)
