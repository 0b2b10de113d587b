"""A label with a `$formula$` is set by mathtext, which knows no fallback fonts and shapes no script."""

import functools
import sys
from typing import Any

from .coverage import FALLBACKS

type Placed = tuple[float, float, Any]


def _shape(mathtext: Any, fontset: Any, text: str, size: float, dpi: float) -> list[Placed]:
    """Sets text as a plain label would be set. Returns each glyph's place, and mathtext's record of it."""
    managers = sys.modules["matplotlib.font_manager"]
    FALLBACKS.cover(text)
    font = managers.get_font(managers.fontManager._find_fonts_by_props(fontset.default_font_prop))
    font.set_size(size, dpi)
    placed = []
    for item in font._layout(text, fontset.load_glyph_flags):
        face = item.ft_object
        glyph = face.load_glyph(item.glyph_index, flags=fontset.load_glyph_flags)
        left, bottom, right, top = (edge / 64 for edge in glyph.bbox)
        advance, above = glyph.linearHoriAdvance / 65536, glyph.horiBearingY / 64
        metrics = mathtext.FontMetrics(advance, top - bottom, right - left, left, right, bottom, top, above, False)
        record = face, size, face.postscript_name, metrics, ord(item.char[:1] or " "), item.glyph_index, glyph, 0.0
        placed.append((item.x, item.y, mathtext.FontInfo(*record)))
    return placed


def _adjust_text_around(mathtext: Any) -> None:
    class Run(mathtext.Char):  # type: ignore[misc]
        """A stretch of text that mathtext takes for one character."""

        def _update_metrics(self) -> None:
            self._placed = _shape(mathtext, self.fontset, self.c, self.fontsize, self.dpi)
            self.width = max((x + info.metrics.advance for x, _, info in self._placed), default=0)
            self.height = max((y + info.metrics.ymax for _, y, info in self._placed), default=0)
            self.depth = -min((y + info.metrics.ymin for _, y, info in self._placed), default=0)

        def get_kerning(self, following: Any) -> float:
            return 0.0

        def render(self, output: Any, x: float, y: float) -> None:
            output.glyphs += [(x + right, y - up, info) for right, up, info in self._placed]

    non_math = mathtext.Parser.non_math

    @functools.wraps(non_math)
    def shaped_non_math(parser: Any, toks: Any) -> Any:
        if toks[0].isascii():
            return non_math(parser, toks)
        run = Run(toks[0].replace(r"\$", "$"), parser.get_state())
        # For its change of state, into the formula.
        non_math(parser, [""])
        return [mathtext.Hlist([run])]

    mathtext.Parser.non_math = shaped_non_math


def _adjust_text_within(mathtext: Any) -> None:
    get_info = mathtext.TruetypeFonts._get_info

    @functools.cache
    def is_mathematical(character: str) -> bool:
        managers = sys.modules["matplotlib.font_manager"]
        fonts = (managers.get_font(managers.findfont(name)) for name in ("DejaVu Sans", "STIXGeneral"))
        return any(font.get_char_index(ord(character)) for font in fonts)

    def get_any_info(fontset: Any, name: str, kind: str, symbol: str, size: float, dpi: float) -> Any:
        is_foreign = len(symbol) == 1 and not symbol.isascii() and not is_mathematical(symbol)
        if is_foreign and (placed := _shape(mathtext, fontset, symbol, size, dpi)):
            return placed[-1][2]
        return get_info(fontset, name, kind, symbol, size, dpi)

    mathtext.TruetypeFonts._get_info = get_any_info


def adjust(mathtext: Any) -> None:
    _adjust_text_around(mathtext)
    _adjust_text_within(mathtext)
