"""Finds the dtypes that an expression of the user's is about."""

import ast
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from .spellings import Expression

APPLIED = ("apply", "apply_standard", "apply_series_generator", "map", "_map_values", "map_array", "_call")
"""What lies between `table.apply(function)` and the function."""
TESTS = r"\.(eq|ne|isin|startswith|get)\(|^isinstance\("
PARTS = ("name", "type", "char", "str")


def dtypes_of(values: Iterable[Any], *, of_data: bool = True) -> Iterator[Any]:
    for value in values:
        if isinstance(value, pd.Series) and value.dtype.kind == "O" and len(value) and hasattr(value.iloc[0], "kind"):
            yield from value
        elif isinstance(value, pd.DataFrame):
            yield from value.dtypes if of_data else ()
        else:
            yield getattr(value, "dtype", value) if of_data and not isinstance(value, type) else value


def compared_dtypes(expression: Expression) -> list[Any]:
    """The dtypes behind `str(dtype) == "object"`, `dtype.name in [...]` and their like."""
    node, text = expression.path[-1], expression.text
    is_test = isinstance(node, ast.Compare) or re.search(TESTS, text)
    # The `kind` of text is still `O`.
    if not is_test or ".kind" in text:
        return []
    named = [part.value for part in ast.walk(node) if isinstance(part, ast.Attribute) and part.attr in PARTS]
    return list(dtypes_of([*map(expression.value, named), *expression.operands()], of_data=False))
