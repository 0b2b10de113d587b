"""matplotlib's labels."""

import copy
import functools
from typing import Any

from .coverage import FALLBACKS
from .missing import MISSING

STAND_INS = {
    "arial": "Liberation Sans",
    "helvetica": "Liberation Sans",
    "times new roman": "Liberation Serif",
    "times": "Liberation Serif",
    "courier new": "Liberation Mono",
    "calibri": "Carlito",
}
"""Free fonts with the same widths, as in fontconfig's 30-metric-aliases.conf."""


def _narrow_searches(module: Any) -> None:
    """matplotlib scores every font for each new size or style, and Noto brings hundreds. Only namesakes can win."""
    manager, search = module.fontManager, module.FontManager._findfont_cached.__wrapped__

    @functools.lru_cache(1024)
    def search_namesakes(properties: Any, extension: str, folder: Any, *options: Any) -> Any:
        families = module.FontProperties._from_any(properties).get_family()
        names = {each.lower() for name in families for each in (name, *_members(module, name))}
        narrowed = copy.copy(manager)
        narrowed.ttflist = [font for font in manager.ttflist if font.name.lower() in names]
        found = search(narrowed, properties, extension, folder, False, False, None)
        return found if isinstance(found, str) else search(manager, properties, extension, folder, *options)

    manager._findfont_cached = search_namesakes


def _members(module: Any, family: str) -> list[str]:
    """The fonts that a generic family, such as serif, stands for."""
    is_generic = family.lower() in module.font_family_aliases
    return list(module.fontManager._expand_aliases(family.lower())) if is_generic else []


def adjust_manager(module: Any) -> None:
    _narrow_searches(module)
    manager = module.fontManager
    find = manager._find_fonts_by_props

    def with_stand_ins(properties: Any) -> Any:
        families = properties.get_family()
        if not any(name.lower() in STAND_INS for name in families):
            return properties
        properties = properties.copy()
        properties.set_family([each for name in families for each in (name, STAND_INS.get(name.lower())) if each])
        return properties

    def find_with_fallbacks(properties: Any, *args: Any, **kwargs: Any) -> Any:
        properties = module.FontProperties._from_any(properties)
        paths = find(with_stand_ins(properties), *args, **kwargs)
        if kwargs.get("fontext") == "afm":
            return paths
        # A bold face may lack a character that the regular one has.
        for weight in dict.fromkeys((properties.get_weight(), "normal")):
            paths += [manager.findfont(regular(name, weight)) for name in FALLBACKS.families]
        return list(dict.fromkeys(paths))

    @functools.cache
    def regular(family: str, weight: str | int) -> Any:
        return module.FontProperties([family], "normal", "normal", weight, "normal", 10)

    manager._find_fonts_by_props = find_with_fallbacks
    # With fallbacks a missing font does no harm, and this warning comes once for every label.
    module._log.addFilter(lambda record: not record.getMessage().startswith("findfont:"))


def adjust_text(module: Any) -> None:
    """Every line passes through here before it is measured, drawn or made into a path."""
    preprocess = module.Text._preprocess_math

    @functools.wraps(preprocess)
    def cover_and_preprocess(label: Any, text: str) -> Any:
        FALLBACKS.cover(text)
        return preprocess(label, text)

    module.Text._preprocess_math = cover_and_preprocess


def adjust_warning(module: Any) -> None:
    module.warn_on_missing_glyph = lambda code, fonts: MISSING.add(chr(code))


def adjust_canvas(module: Any) -> None:
    """`print_figure` is behind `savefig` in every format, and `draw` is how code gets at the pixels."""

    def then_say(draw: Any) -> Any:
        @functools.wraps(draw)
        def draw_and_say(*args: Any, **kwargs: Any) -> Any:
            result = draw(*args, **kwargs)
            MISSING.say()
            return result

        return draw_and_say

    module.FigureCanvasAgg.draw = then_say(module.FigureCanvasAgg.draw)
    module.FigureCanvasBase.print_figure = then_say(module.FigureCanvasBase.print_figure)
