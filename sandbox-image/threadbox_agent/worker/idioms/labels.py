"""`series[0]` on labels that cannot be numbers, which pandas 2 took for a position."""

import sys
from collections.abc import Callable
from typing import Any

import numpy
import pandas

from .sites import Site, is_users

POSITIONS = (int, numpy.int64)
LABELS = ("string", "datetime64", "datetime", "date", "timedelta64", "period")


def _labels(series: Any) -> Any:
    index = series.index.get_level_values(0) if series.index.nlevels > 1 else series.index
    return index.categories if index.dtype == "category" else index


def means_position(series: Any, key: Any) -> bool:
    return type(key) in POSITIONS and _labels(series).inferred_type in LABELS and -len(series) <= key < len(series)


def is_label_as_text(series: Any, key: Any) -> bool:
    """Beside the label "1", `counts[1]` may mean either, which matters unless that label is in that place."""
    labels = _labels(series)
    return labels.inferred_type == "string" and str(key) in labels and series.index[key] != str(key)


def fall_back_to_position(get_item: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Plain keys go straight to where pandas would send them, which more than pays for this frame."""
    if not hasattr(pandas.Series, "_get_value"):
        raise LookupError

    def __getitem__(series: Any, key: Any) -> Any:
        kind = type(key)
        if kind is str:
            return series._get_value(key)
        if kind not in POSITIONS:
            return get_item(series, key)
        try:
            return series._get_value(key)
        except KeyError:
            caller = sys._getframe(1)
            is_position = is_users(caller) and means_position(series, key) and not is_label_as_text(series, key)
            if not is_position or Site(caller).catches("KeyError", "LookupError"):
                raise
        return series.iloc[key]

    return __getitem__
