"""One sentence for the characters that were drawn as boxes, in place of a warning for each."""

import sys

from .. import link, notices

NO_GLYPH = "[The font has no glyph for these characters, so the image shows boxes in their place: {}.]\n"


def names_of(characters: set[str]) -> list[str]:
    return [each if each.isprintable() else f"U+{ord(each):04X}" for each in sorted(characters)]


class MissingGlyphs:
    def __init__(self) -> None:
        self._pending: set[str] = set()
        self._said: set[str] = set()
        self._cell = 0

    def add(self, character: str) -> None:
        self._pending.add(character)

    def say(self) -> None:
        """A chart is drawn several times over, and a cell hears of each character once."""
        if not self._pending:
            return
        if (cell := sys.modules["IPython"].get_ipython().execution_count) != self._cell:
            self._cell, self._said = cell, set()
        fresh, self._pending = self._pending - self._said, set()
        self._said.update(fresh)
        for sentence in notices.about(NO_GLYPH, names_of(fresh)):
            link.show_text(sentence)


MISSING = MissingGlyphs()
