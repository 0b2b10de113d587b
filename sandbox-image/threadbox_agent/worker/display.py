"""Turns what a cell displays into an image or plain text. Markup never reaches the logs."""

import base64
import re
import sys
from typing import Any

from . import link
from .figures import Figures

IMAGE_TYPES = ("image/png", "image/jpeg")
READABLE_TYPES = ("text/plain", "text/markdown", *IMAGE_TYPES)
DEFAULT_REPR = re.compile(r"<[\w.<>]+( [^\n]*)?>")


def simplify(value: Any, figures: Figures) -> Any:
    """The thing to display in `value`'s place; None when it has been displayed already."""
    if figures.is_figure(value):
        figures.show(value)
        return None
    styler = getattr(sys.modules.get("pandas.io.formats.style"), "Styler", None)
    if styler is not None and isinstance(value, styler):
        return value.data
    return value


def show_bundle(bundle: dict[str, Any], *, end: str) -> None:
    """Shows one of IPython's bundles, which holds a value in several formats."""
    text = str(bundle.get("text/plain", ""))
    says_nothing = not text or DEFAULT_REPR.fullmatch(text) is not None
    image = next((bundle[kind] for kind in IMAGE_TYPES if bundle.get(kind)), None)
    if image is not None:
        # sympy can draw a formula, but a model needs it as text.
        if not says_nothing:
            link.show_text(text + "\n")
        link.show_image(base64.b64decode(image) if isinstance(image, str) else bytes(image))
    elif says_nothing and "text/markdown" in bundle:
        link.show_text(f"{bundle['text/markdown']}{end}")
    elif text:
        link.show_text(text + end)
