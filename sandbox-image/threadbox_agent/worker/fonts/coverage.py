"""Which installed font has a character."""

import functools
import sys
import unicodedata
from collections.abc import Iterable
from typing import Any

SCRIPTS = (
    *("Thai", "Lao", "Khmer", "Myanmar", "Devanagari", "Bengali", "Gurmukhi", "Gujarati", "Oriya", "Tamil"),
    *("Telugu", "Kannada", "Malayalam", "Sinhala", "Arabic", "Hebrew", "Ethiopic"),
)
PREFERRED = (
    *("DejaVu Sans", "Noto Sans CJK SC", "Noto Sans CJK JP"),
    *(f"Noto Sans {script}" for script in SCRIPTS),
    *("Noto Sans", "Symbola", "Noto Sans Symbols2"),
)
"""These come before Noto's other fonts, many of which borrow a few letters from a larger script."""


@functools.cache
def fonts() -> dict[str, Any]:
    """matplotlib's entry for the regular face of each family that may stand behind another, best first."""
    entries = sys.modules["matplotlib.font_manager"].fontManager.ttflist
    regular = {entry.name: entry for entry in entries if (entry.weight, entry.style) == (400, "normal")}
    others = sorted(name for name in regular if name.startswith(("Noto Sans ", "Noto Serif Tibetan")))
    return {name: regular[name] for name in (*PREFERRED, *others) if name in regular}


def lacking(path: str, characters: Iterable[str], face: int = 0) -> set[str]:
    font = sys.modules["matplotlib.ft2font"].FT2Font(path, face_index=face)
    return {each for each in characters if not font.get_char_index(ord(each))}


def needs_glyph(character: str) -> bool:
    """Joiners, line ends and variation selectors are not drawn."""
    return unicodedata.category(character) not in ("Cc", "Cf") and not "\ufe00" <= character <= "\ufe0f"


class Fallbacks:
    """Each font is an open file and a search, so only those that some label has needed stand behind the others."""

    def __init__(self) -> None:
        self.families: list[str] = []
        self._seen: set[str] = set()

    def cover(self, text: str) -> None:
        if text.isascii() or not (fresh := set(text) - self._seen):
            return
        left = {each for each in fresh if not each.isascii() and needs_glyph(each)}
        needed = set(self.families)
        for name, entry in fonts().items():
            if left and (rest := lacking(entry.fname, left, entry.index)) != left:
                needed.add(name)
                left = rest
        self.families = [name for name in fonts() if name in needed]
        self._seen |= fresh


FALLBACKS = Fallbacks()
