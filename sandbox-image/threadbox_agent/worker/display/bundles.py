"""Reads one of IPython's bundles, which holds a value in several formats. Markup never reaches the logs."""

import base64
import json
import re
from collections.abc import Callable
from typing import Any

from .. import link
from . import markup, pictures, plots, tables

type Bundle = dict[str, Any]
type Parts = list[str | bytes]
"""Text and images, in the order shown."""

TYPES = (
    *("text/plain", "text/markdown", "text/latex", "text/html", "application/json"),
    *("image/png", "image/jpeg", "image/svg+xml", "application/pdf", "application/javascript"),
)
"""The formats that IPython asks a value for."""
DEFAULT_REPR = re.compile(r"<[\w.<>]+( [^\n(]*)?>")
NOT_CARRIED = re.compile(r"text/plain|image/(png|jpeg)|.*javascript|.*jupyter\.widget.*")
MEDIA_TYPE = re.compile(r"[a-z]{1,20}/[a-z0-9][a-z0-9.+-]{0,80}")
FOR_SOME_CLIENTS = "Only some clients show it: to hand it to the user, save it as a file."


def _json(value: Any) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, default=str)


READERS: dict[str, Callable[[Any], str]] = {
    r"application/vnd\.plotly\.v\d+\+json": plots.describe_plotly,
    r"application/vnd\.vega(lite)?\.v\d+[+.]json": plots.describe_vega,
    r"text/markdown|text/latex": str,
    r"application/(.*\+)?json": _json,
    r"(?!text/html)text/.*": str,
    r"audio/.*": lambda _: f"[Audio. {FOR_SOME_CLIENTS}]",
}
"""The text of a value whose `repr` says nothing, from the first of these formats that it has."""


def _read_html(bundle: Bundle) -> Parts:
    page = markup.read(str(bundle["text/html"]))
    parts: Parts = [page.text] if page.text else []
    for kind, data in page.media:
        if kind.startswith("image/"):
            parts.append(pictures.to_image(kind, data))
        elif kind.startswith("audio/"):
            parts.append(f"[Audio. {FOR_SOME_CLIENTS}]")
            if len(page.media) == 1 and not page.text:
                # As `IPython.display.Audio` sends it. A client can play this without running the page.
                del bundle["text/html"]
                bundle[kind] = data
    return parts or [f"[HTML with no text, which needs a browser. {FOR_SOME_CLIENTS}]"]


def _parts(bundle: Bundle) -> Parts:
    text = str(bundle.get("text/plain", ""))
    said: Parts = [text] if text and not DEFAULT_REPR.fullmatch(text) else []
    others = [kind for kind in bundle if kind != "text/plain"]
    if images := sorted((kind for kind in others if kind.startswith("image/")), key=pictures.preference):
        # sympy can draw a formula, but a model needs it as text.
        return [*said, pictures.to_image(images[0], bundle[images[0]])]
    if not others or (said and not any(plots.is_figure(kind) for kind in others)):
        return [text] if text else []
    if "text/html" in bundle:
        # Beside HTML, LaTeX is the source of a table rather than of a formula.
        others = [kind for kind in others if kind != "text/latex"]
    for pattern, read in READERS.items():
        if kind := next((kind for kind in others if re.fullmatch(pattern, kind)), None):
            return [read(bundle[kind])]
    if "text/html" in bundle:
        return _read_html(bundle)
    return [f"[A display of {others[0]} cannot be shown as text. To hand it to the user, save it as a file.]"]


def _exact(digits: str) -> int | str:
    """The service reads numbers as doubles, which would change the last digits of a long id."""
    return int(digits) if abs(int(digits)) <= tables.EXACT_INTEGERS else digits


def _encode_forms(bundle: Bundle) -> bytes | None:
    """None when there are none; empty when they cannot be sent."""
    forms = {
        kind: base64.b64encode(value).decode() if isinstance(value, bytes) else value
        for kind, value in bundle.items()
        if MEDIA_TYPE.fullmatch(kind) and not NOT_CARRIED.fullmatch(kind)
    }
    if not forms:
        return None
    try:
        if "application/json" in forms:
            forms["application/json"] = json.loads(_json(forms["application/json"]), parse_int=_exact)
        return json.dumps(forms, ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=str).encode()
    except (ValueError, TypeError, RecursionError):
        return b""


def show_bundle(given: Bundle, *, end: str) -> None:
    bundle = {kind: value for kind, value in given.items() if value is not None}
    parts = _parts(bundle)
    last = len(parts) - 1
    ended = [part + (end if n == last else "\n") if isinstance(part, str) else part for n, part in enumerate(parts)]
    link.show_display(ended, _encode_forms(bundle))
