"""Pillow and reportlab draw in a single font, and say nothing of the boxes where it lacks a glyph."""

import functools
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from .. import link, notices
from .missing import names_of

BOXES = "[{library}'s font has no glyph for these characters, so it drew boxes in their place: {{}}{advice}.]\n"
UNASSIGNED = "\U0010ffff"
LEGIBLE_SIZE = 16
"""Below this, a letter may blur into the same pixels as a box."""
PLAIN_FONTS = "fontformat=TrueType:color=false:weight=regular:slant=roman:width=normal"
"""Both libraries can load these."""
BEST_FONTS = ("/DejaVuSans.ttf", "/wqy-microhei.ttc", "/NotoSans", "/")
MOST_ASKED = 500

_boxes: dict[str, set[str]] = {}
_known: dict[object, dict[str, bool]] = {}
"""For each of Pillow's faces, whether a character is drawn as a box."""


def _note(library: str, characters: Iterable[str]) -> None:
    if found := set(characters):
        _boxes.setdefault(library, set()).update(found)


def _advice(characters: set[str]) -> str:
    charset = " ".join(f"{ord(each):x}" for each in sorted(characters)[:MOST_ASKED])
    command = ["/usr/bin/fc-list", "--format", "%{file}\n", f":{PLAIN_FONTS}:charset={charset}"]
    with suppress(OSError, subprocess.SubprocessError):
        files = sorted(subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.splitlines())
        if best := next((file for name in BEST_FONTS for file in files if name in file), None):
            return f"; {best} has them"
    return ""


def end_cell() -> None:
    """Text is drawn a line at a time, so the sentence waits for all of it."""
    while _boxes:
        library, characters = _boxes.popitem()
        for sentence in notices.about(BOXES.format(library=library, advice=_advice(characters)), names_of(characters)):
            link.show_text(sentence)


def adjust_pillow(module: Any) -> None:
    """Pillow gives no access to a font's table, and its layout may compose what that lacks, so pixels are compared."""
    render = module.FreeTypeFont.getmask2

    def pixels(font: Any, character: str) -> object:
        mask, _ = render(font, character, "L")
        return mask.size, bytes(mask)

    def boxes_in(font: Any, text: str) -> list[str]:
        source = len(font.font_bytes) if hasattr(font, "font_bytes") else str(font.path)
        known = _known.setdefault((source, font.index, font.getname(), font.encoding, font.layout_engine), {})
        if fresh := set(text).difference(known):
            probe = font if font.size >= LEGIBLE_SIZE else font.font_variant(size=LEGIBLE_SIZE)
            box = pixels(probe, UNASSIGNED)
            known.update({each: each != " " and pixels(probe, each) == box for each in fresh})
        return [each for each in text if known[each]]

    @functools.wraps(render)
    def render_and_note(font: Any, text: Any, *args: Any, **kwargs: Any) -> Any:
        result = render(font, text, *args, **kwargs)
        # A font of bitmaps has fixed sizes, and the cell's own drawing has worked.
        with suppress(OSError, ValueError):
            _note("Pillow", boxes_in(font, text) if isinstance(text, str) else ())
        return result

    module.FreeTypeFont.getmask2 = render_and_note


def _reportlab_has(font: Any, character: str) -> bool:
    if font._dynamicFont:
        return character == "\xa0" or ord(character) in font.face.charToGlyph
    # A CID font's glyphs are up to the reader. A standard one borrows from Symbol and ZapfDingbats.
    return bool(font._multiByte) or any(
        "UCS-2" in each.encName or character.encode(each.encName, "ignore") for each in (font, *font.substitutionFonts)
    )


def adjust_reportlab(module: Any) -> None:
    """Strings, paragraphs, tables and charts all pass through here."""
    format_text = module.PDFTextObject._formatText

    @functools.wraps(format_text)
    def format_and_note(target: Any, text: Any) -> Any:
        result = format_text(target, text)
        # Another version's insides must not fail the cell.
        with suppress(Exception):
            font = module.pdfmetrics_getFont(target._fontname)
            characters = set(text.decode() if isinstance(text, bytes) else text)
            _note("reportlab", (each for each in characters if not _reportlab_has(font, each)))
        return result

    module.PDFTextObject._formatText = format_and_note
