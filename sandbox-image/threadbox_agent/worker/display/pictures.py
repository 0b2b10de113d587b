"""Makes a PNG of a picture in another format, since OpenAI's clients expect PNG or JPEG."""

import base64
import io
import subprocess
import sys
from typing import Any

READY = (b"\x89PNG", b"\xff\xd8\xff")
SVG = "image/svg+xml"
SVG_SECONDS = 30
LONGEST_SIDE = 2400


def preference(kind: str) -> bool:
    return kind not in ("image/png", "image/jpeg")


def in_usual_mode(value: Any) -> Any:
    """Pillow gives no picture of an image in a mode that neither PNG nor JPEG has."""
    is_image = isinstance(value, getattr(sys.modules.get("PIL.Image"), "Image", ()))
    return value.convert("RGB") if is_image and value.mode in ("F", "HSV", "LAB", "PA") else value


def _draw_svg(source: bytes) -> str | bytes:
    command = ["rsvg-convert", "--background-color=white", "--keep-aspect-ratio"]
    if b"xmlns=" not in source:
        # A browser needs no namespace for an SVG inside a page.
        source = source.replace(b"<svg", b'<svg xmlns="http://www.w3.org/2000/svg"', 1)
    try:
        drawn = subprocess.run(command, input=source, capture_output=True, timeout=SVG_SECONDS)
        # A PNG's header gives its width and height here.
        size = max(int.from_bytes(drawn.stdout[start : start + 4]) for start in (16, 20))
        if size > LONGEST_SIDE or drawn.returncode:
            command += [f"--width={LONGEST_SIDE}", f"--height={LONGEST_SIDE}"]
            drawn = subprocess.run(command, input=source, capture_output=True, timeout=SVG_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"[An SVG could not be drawn: {type(error).__name__}.]"
    reason = " ".join(drawn.stderr.decode(errors="replace").split())[:300]
    return f"[An SVG could not be drawn: {reason}]" if drawn.returncode else drawn.stdout


def to_image(kind: str, value: str | bytes) -> str | bytes:
    """An image's bytes, or else a sentence. Of an animation, the first frame."""
    if kind == SVG:
        return _draw_svg(value.encode() if isinstance(value, str) else value)
    data = base64.b64decode(value) if isinstance(value, str) else bytes(value)
    if data.startswith(READY):
        return data
    from PIL import Image

    try:
        converted = io.BytesIO()
        Image.open(io.BytesIO(data)).convert("RGBA").save(converted, "png")
    except (OSError, ValueError, Image.DecompressionBombError):
        # The service says that it is no image.
        return data
    return converted.getvalue()
