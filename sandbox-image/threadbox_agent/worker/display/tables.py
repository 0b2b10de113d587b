"""pandas' tables as data, and a Styler as its text and HTML."""

import math
import sys
from contextlib import suppress
from typing import Any

from . import markup

TABLE = "application/vnd.threadbox.table+json"
MAX_ROWS = 1000
MAX_COLUMNS = 200
MAX_VALUES = 10_000
MAX_CHARACTERS = 1 << 20
EXACT_INTEGERS = 1 << 53
KINDS = {"i": "number", "u": "number", "f": "number", "b": "boolean", "M": "datetime"}


def is_table(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return hasattr(pandas, "Series") and pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def is_styler(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas.io.formats.style"), "Styler", ()))


def styler_bundle(styler: Any) -> dict[str, Any]:
    rows, columns = styler.data.shape
    most = sys.modules["pandas"].get_option("display.max_rows") or rows
    page = styler.to_html(max_rows=max(min(MAX_ROWS, MAX_VALUES // max(columns, 1)), most))
    if rows <= most:
        return {"text/plain": markup.read(page).text, "text/html": page}
    text = markup.read(styler.to_html(max_rows=most)).text
    return {"text/plain": f"{text}\n\n[{rows} rows x {columns} columns]", "text/html": page}


def _plain(value: Any) -> Any:
    """What JSON cannot hold exactly becomes text."""
    if isinstance(value, bool | str):
        return value
    if isinstance(value, int):
        return value if abs(value) <= EXACT_INTEGERS else str(value)
    return value if isinstance(value, float) and math.isfinite(value) else str(value)


def _values(column: Any) -> list[Any]:
    if column.dtype.kind == "M":
        found = column.astype(str).tolist()
    elif str(column.dtype).lower() in ("float32", "float16"):
        # As a Python float, 0.1 would gain digits.
        found = column.astype(str).where(column.notna(), "nan").astype(float).tolist()
    else:
        found = column.tolist()
    return [None if is_missing else _plain(value) for value, is_missing in zip(found, column.isna(), strict=True)]


def _label(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else "" if name is None else str(name)


def _form(table: Any) -> dict[str, Any]:
    row_count, column_count = len(table), table.shape[1] if table.ndim == 2 else 1
    head = table.iloc[: min(MAX_ROWS, MAX_VALUES // max(min(column_count, MAX_COLUMNS), 1))]
    levels = [head.index.get_level_values(level) for level in range(head.index.nlevels)]
    columns = levels + ([head] if head.ndim == 1 else [column for _, column in head.iloc[:, :MAX_COLUMNS].items()])
    rows, room = [], MAX_CHARACTERS
    for row in zip(*map(_values, columns), strict=True):
        room -= sum(len(value) for value in row if type(value) is str)
        if room < 0:
            break
        rows.append(row)
    described = [{"name": _label(column.name), "type": KINDS.get(column.dtype.kind, "text")} for column in columns]
    counts = {"row_count": row_count, "column_count": column_count}
    return {"columns": described, "index_columns": len(levels), "rows": rows, **counts}


def table_form(table: Any) -> dict[str, Any]:
    """The first rows, with the index as the first columns. A table that defies this still has its text."""
    with suppress(Exception):
        return {TABLE: _form(table)}
    return {}
