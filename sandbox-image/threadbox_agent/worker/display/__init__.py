"""What a cell displays: text and images for any reader, and beside them rich forms for clients that can draw them."""

from typing import Any

from ..figures import Figures
from ..imports import Adjustment
from . import pictures, plots, tables, whole_values
from .bundles import TYPES, Bundle, show_bundle

__all__ = ["ADJUSTMENTS", "TYPES", "adjust_formatter", "show_bundle"]

ADJUSTMENTS: dict[str, Adjustment] = whole_values.ADJUSTMENTS | plots.ADJUSTMENTS


def adjust_formatter(formatter: Any, figures: Figures) -> None:
    """Figures and tables take a way of their own past IPython's formatter."""
    formatter.active_types = list(TYPES)
    format_value = formatter.format

    def format_specially(value: Any, *args: Any, **kwargs: Any) -> tuple[Bundle, dict[str, Any]]:
        if figures.is_figure(value):
            figures.show(value)
            return {}, {}
        if tables.is_styler(value):
            return tables.styler_bundle(value), {}
        if tables.is_table(value):
            return format_value(value, include=["text/plain"])[0] | tables.table_form(value), {}
        found: tuple[Bundle, dict[str, Any]] = format_value(pictures.in_usual_mode(value), *args, **kwargs)
        return found

    formatter.format = format_specially
