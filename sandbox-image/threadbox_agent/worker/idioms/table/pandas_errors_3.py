"""pandas 3: errors whose cure depends on what the author wants."""

import pandas as pd

from ..failures import Failure, Gone, Raised, Refused
from ..labels import is_label_as_text
from ..releases import Release
from .sources import PANDAS_3

TEXT_ARRAYS = "The `.values` and `.unique()` of text are no longer NumPy arrays in pandas 3: add `.to_numpy()`."
FREQUENCIES = (
    "Frequencies and units have new names: 'ME', 'QE' and 'YE' for 'M', 'Q' and 'Y' or 'A' (periods keep 'M', 'Q' and "
    "'Y'), and 'h', 'min', 's' and 'ms' for 'H', 'T', 'S' and 'L'."
)


def _is_position(raised: Raised) -> bool:
    found = raised.inside(r"^Series\.(_get_value|_get_with)$")
    series, key = found["self"], found["label" if "label" in found else "key"]
    first = key[0] if isinstance(key, list) else key
    is_numeric = series.index.inferred_type in ("integer", "floating", "mixed-integer", "empty")
    is_within = pd.api.types.is_integer(first) and -len(series) <= first < len(series)
    return is_within and not is_numeric and not raised.catches("KeyError", "LookupError")


def _is_text_label(raised: Raised) -> bool:
    found = raised.inside(r"^Series\._get_value$")
    return _is_position(raised) and is_label_as_text(found["self"], found["label"])


RELEASES = (
    Release(
        "3.0",
        PANDAS_3,
        Failure(
            r"Invalid frequency: \d*(B?[MQYA]|AS|[HTSLUN])\b|'[A-Z]+' is no longer supported for offsets"
            r"|invalid unit abbreviation: [HTSLUN]$",
            FREQUENCIES,
        ),
        Failure(
            r"Invalid frequency: \d+m\b",
            "A frequency such as '15m' is no longer read as months: write '15min' for minutes, or '15ME' for months.",
        ),
        Failure(
            r"^KeyError: (np\.int64\()?(-?\d+)",
            r"The labels are text: write `series['\2']` for that label, or `series.iloc[\2]` for the position.",
            _is_text_label,
        ),
        Failure(
            r"^KeyError",
            "`series[0]` now always looks for a label: use `series.iloc[0]` for a position.",
            _is_position,
        ),
        Failure(
            r"Invalid value .*for dtype '(int|uint|float|bool|str|datetime)",
            "A column no longer changes its dtype to take a value of another kind: convert it first, as in "
            "`df[name] = df[name].astype(float)` or `.astype(object)`.",
        ),
        Failure(
            r"(int|float)\(\) argument must be .*not 'Series'|must be real number, not Series",
            "A Series of one value no longer converts to a number: use `series.item()` or `series.iloc[0]`.",
        ),
        Failure(
            r"(assignment destination|output array|sort array|array) is read-only|Cannot modify read-only array",
            "The arrays of `.values` and `.to_numpy()` are read-only in pandas 3: assign through `.loc` or "
            "`rename`, or take `.to_numpy(copy=True)`.",
            lambda raised: raised.cell_has(r"\.values\b|to_numpy\(|asarray\("),
        ),
        Failure(
            r"StringArray'(>| object) (has no|does not support)",
            TEXT_ARRAYS,
        ),
        Failure(
            r"Cannot interpret '<StringDtype",
            "Text has the dtype `str` in pandas 3, which NumPy does not know: use `pd.api.types.is_numeric_dtype`.",
        ),
        Failure(
            r"expected str instance, float found|'float' object has no attribute|object of type 'float' has no len",
            "`astype(str)` keeps missing values missing in pandas 3: use `.fillna('').astype(str)` or `.map(str)`.",
            lambda raised: raised.cell_has(r"astype\('?str'?\)"),
        ),
        Failure(
            r"use_inf_as_na",
            "The option `use_inf_as_na` has been removed: use `df.replace([np.inf, -np.inf], np.nan)`.",
        ),
        Failure(
            r"Can ?not interpolate with (method=)?(pad|[fb]fill|backfill)"
            r"|method must be one of .* Got '(pad|[fb]fill|backfill)'",
            "`interpolate` no longer fills forwards or backwards: use `.ffill()` or `.bfill()`.",
        ),
        Failure(
            r"cannot interpolate with (object|str) dtype|Cannot interpolate with str",
            "`interpolate` no longer skips text: call it on the numeric columns.",
        ),
        Failure(
            r"'parse_dates'|list indices must be|unhashable type: 'list'",
            "`parse_dates` no longer joins columns: use `pd.to_datetime(df.day + ' ' + df.time)` afterwards.",
            lambda raised: raised.statement_has(r"parse_dates=(\[\[|\{)"),
        ),
        Failure(
            r"Cannot setitem on a Categorical with a new category",
            "`replace` no longer renames categories: use `.cat.rename_categories(...)`.",
            lambda raised: raised.inside(r"^NDFrame\.replace$"),
        ),
        Failure(
            r"only integer scalar arrays can be converted",
            TEXT_ARRAYS,
            lambda raised: raised.inside(r"^ArrowExtensionArray\.|_safe_indexing"),
        ),
        Failure(
            r"out of range|Unknown datetime string",
            "`to_datetime` no longer reads text as a number of units: call `pd.to_numeric` first.",
            lambda raised: raised.inside("^to_datetime$")["unit"],
        ),
        Failure(
            r"ZoneInfo' object has no attribute '(zone|localize)'",
            "Time zones now come from `zoneinfo`: use `str(tz)` for the name, and `.tz_localize(tz)`.",
        ),
        Failure(r"fill_method must be None", "`pct_change` no longer fills gaps: call `.ffill()` before it."),
        Failure(
            r"Logical ops \(and, or, xor\) between Pandas objects and dtype-less",
            "`&` and `|` no longer take a list: wrap it in `np.array(...)`.",
        ),
        Gone(
            "DataFrame|Series",
            first="`df.loc[: df.index[0] + pd.Timedelta(...)]`",
            last="`df.loc[df.index[-1] - pd.Timedelta(...) :]`",
            swapaxes="`.T`",
            bool="`bool(value.squeeze())`",
        ),
        Gone("Series", view="`.astype(...)`, and for dates `.dt.as_unit('ns').astype('int64')`"),
        Gone(r"\w*Index", is_numeric="`pd.api.types.is_numeric_dtype(index)`", format="`index.astype(str)`"),
        Gone(r"\w+Resampler", fillna="`.ffill()`, `.bfill()` or `.nearest()`"),
        Refused("groupby|rolling|expanding|ewm|resample", axis="`df.T` before it and `.T` after"),
        Refused(r"read_\w+", date_parser="`date_format=`, or `pd.to_datetime` afterwards"),
        Refused("fillna|ffill|bfill|interpolate", downcast="`.infer_objects()` or `.astype(...)` afterwards"),
        Refused("replace", method="`.mask(...)` and then `.ffill()` or `.bfill()`"),
        Refused("resample", kind="`.to_period()` or `.to_timestamp()` afterwards"),
        Refused("apply", convert_dtype="`.astype(object)` before it"),
        Refused("PeriodIndex", year="`pd.PeriodIndex.from_fields(...)`"),
    ),
)
