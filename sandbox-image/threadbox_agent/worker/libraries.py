"""Defaults that suit a reader of plain text."""

import os
import shutil
from contextlib import suppress
from typing import Any

from .imports import Adjustment

CJK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP")


def copy_font_cache() -> None:
    """matplotlib wants its cache somewhere writable."""
    with suppress(OSError):
        shutil.copytree("/opt/matplotlib", os.environ["MPLCONFIGDIR"], dirs_exist_ok=True)


def _fonts(module: Any) -> None:
    """Whatever font a style, seaborn or the cell picks, one with Chinese, Japanese and Korean stands behind it."""
    manager = module.fontManager
    find = manager._find_fonts_by_props
    installed = {font.name for font in manager.ttflist}
    fallback = [name for name in CJK_FONTS if name in installed][:1]

    def find_with_fallback(properties: Any, *args: Any, **kwargs: Any) -> Any:
        extra = [manager.findfont(module.FontProperties(family=[name])) for name in fallback]
        return [*find(properties, *args, **kwargs), *extra]

    manager._find_fonts_by_props = find_with_fallback
    # With that fallback a missing font does no harm, and this warning comes once for every label.
    module._log.addFilter(lambda record: not record.getMessage().startswith("findfont:"))


def _tqdm_notebook(module: Any) -> None:
    """There are no widgets to draw in."""
    from importlib import import_module

    plain = import_module("tqdm.std")
    module.tqdm = module.tqdm_notebook = plain.tqdm
    module.trange = module.tnrange = plain.trange


ADJUSTMENTS: dict[str, Adjustment] = {
    "matplotlib.font_manager": _fonts,
    "tqdm.notebook": _tqdm_notebook,
}
