"""Pillow."""

from typing import Any

from ..failures import Gone
from ..members import Renamed, Restored
from ..releases import Release


def _text_size(draw: Any, text: str, font: Any = None, *args: Any, **kwargs: Any) -> Any:
    return draw.textbbox((0, 0), text, font, None, *args, **kwargs)[2:]


RELEASES = (
    Release(
        "10.0",
        "https://pillow.readthedocs.io/en/stable/deprecations.html",
        Renamed("PIL.Image", ANTIALIAS="LANCZOS", LINEAR="BILINEAR", CUBIC="BICUBIC"),
        Restored("PIL.ImageDraw:ImageDraw", textsize=_text_size, multiline_textsize=_text_size),
        Restored(
            "PIL.ImageFont:{FreeTypeFont,ImageFont}",
            getsize=lambda font, text: font.getbbox(text)[2:],
            getoffset=lambda font, text: font.getbbox(text)[:2],
        ),
        Gone("FreeTypeFont", getsize_multiline="`draw.multiline_textbbox((0, 0), text, font)`"),
        Gone("PIL.ImageMath", eval="`ImageMath.lambda_eval`"),
    ),
)
