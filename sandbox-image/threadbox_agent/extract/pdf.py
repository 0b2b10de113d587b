# mypy: disable-error-code="import-not-found"
"""PDF, a page at a time."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from threadbox_agent.extract.refusal import Refusal

LIGATURES = str.maketrans({"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"})


def read(path: Path) -> Iterator[str]:
    import pypdfium2

    try:
        document = pypdfium2.PdfDocument(path)
    except pypdfium2.PdfiumError as error:
        problem = "has a password" if "password" in str(error).lower() else "is damaged"
        raise Refusal("invalid_file", f"The PDF {problem}.") from error
    has_text = False
    with closing(document):
        for page in document:
            with closing(page):
                text = page.get_textpage().get_text_range().strip()
            if text:
                yield ("\n\n" if has_text else "") + text.translate(LIGATURES)
                has_text = True
    if not has_text:
        raise Refusal("invalid_file", "The PDF has no text. If it is a scan, run it through OCR first.")
