"""Has tables print long text and large amounts whole."""

import functools
import re
import sys
from typing import Any

from ..imports import Adjustment

WIDTH = 200
PADDING = re.compile(f" {{{WIDTH},}}")
LONGEST_TEXT = 100_000
"""pandas pads each row to the longest, so there has to be some bound."""
AMOUNTS = (1e6, 1e16)
"""pandas writes a column with such values as 1.234568e+09. Past them, a float has no exact digits to show."""


def _with_less_padding(represent: Any) -> Any:
    """One long text would bury the other rows in spaces. A column that wide has its lines to itself."""

    @functools.wraps(represent)
    def __repr__(table: Any) -> str:
        return PADDING.sub(" " * WIDTH, represent(table))

    return __repr__


def _pandas(pandas: Any) -> None:
    pandas.set_option("display.max_columns", 50, "display.width", WIDTH, "display.max_colwidth", LONGEST_TEXT)
    for kind in (pandas.DataFrame, pandas.Series):
        kind.__repr__ = _with_less_padding(kind.__repr__)


def _in_full(formatter: Any, texts: Any) -> Any:
    """Rewrites a column in scientific notation with decimals. A value that would become zero stays as it is."""
    numpy = sys.modules["numpy"]
    values, digits = formatter.values, formatter.digits
    written = {
        row: numpy.format_float_positional(value, precision=digits, trim="0" if digits else "-")
        for row, value in enumerate(values)
        if value == 0 or 10.0**-digits <= abs(value) < AMOUNTS[1]
    }
    places = max(len(text.partition(".")[2]) for text in written.values())
    for row, text in written.items():
        sign = " " * (formatter.leading_space is True and not text.startswith("-"))
        texts[row] = sign + text.replace(".", formatter.decimal) + "0" * (places - len(text.partition(".")[2]))
    return texts


def _amounts(module: Any) -> None:
    """`display.float_format` would do, but it overrules `display.precision` and no longer aligns the points."""
    format_column = module.FloatArrayFormatter.get_result_as_array

    @functools.wraps(format_column)
    def get_result_as_array(formatter: Any) -> Any:
        texts, values = format_column(formatter), formatter.values
        is_default = formatter.fixed_width and formatter.formatter is None and formatter.float_format is None
        if not is_default or values.ndim != 1 or values.dtype.kind != "f" or not any("e+" in text for text in texts):
            return texts
        has_amounts = any(AMOUNTS[0] <= abs(float(value)) < AMOUNTS[1] for value in values)
        return _in_full(formatter, texts.astype(object)) if has_amounts else texts

    module.FloatArrayFormatter.get_result_as_array = get_result_as_array


def _polars(polars: Any) -> None:
    polars.Config.set_tbl_cols(50).set_tbl_width_chars(-1).set_fmt_str_lengths(LONGEST_TEXT).set_fmt_float("full")


ADJUSTMENTS: dict[str, Adjustment] = {"pandas": _pandas, "pandas.io.formats.format": _amounts, "polars": _polars}
