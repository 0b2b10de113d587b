"""One attached file in, one file out: a line of JSON that is null or a refusal, then the text."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from threadbox_agent.extract import office, pdf, text
from threadbox_agent.extract.refusal import Refusal, too_long

CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f\x7f\ufeff\ufffe\uffff]")
LINE_ENDS = re.compile(r"\r\n?|[\x0b\x0c]")


def pieces_of(path: Path, max_bytes: int) -> Iterable[str]:
    """The content decides the format, since many uploads are called "blob" or "file"."""
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(b"PK\x03\x04"):
        return office.read(path)
    suffix = path.suffix.lower()
    if head.lstrip().startswith(b"%PDF-") or (suffix == ".pdf" and b"%PDF-" in head):
        return pdf.read(path)
    if suffix in (".pdf", ".docx", ".pptx"):
        raise Refusal("invalid_file", f"The file is damaged, has a password, or is not a {suffix[1:].upper()} file.")
    return [text.read(path, max_bytes)]


def text_of(path: Path, max_bytes: int) -> bytes:
    whole = bytearray()
    for piece in pieces_of(path, max_bytes):
        whole += CONTROLS.sub("", LINE_ENDS.sub("\n", piece)).encode(errors="replace")
        if len(whole) > max_bytes:
            raise too_long()
    return bytes(whole)


def run(file_id: str, max_bytes: int) -> None:
    link = Path("/mnt/data", file_id)
    verdict, content = None, b""
    try:
        content = text_of(link.resolve(), max_bytes)
    except Refusal as refusal:
        verdict = {"code": refusal.code, "message": str(refusal)}
    except ImportError:
        raise
    except Exception as error:
        verdict = {"code": "invalid_file", "message": f"The file could not be parsed ({type(error).__name__})."}
    link.with_suffix(".extracted").write_bytes(json.dumps(verdict).encode() + b"\n" + content)
