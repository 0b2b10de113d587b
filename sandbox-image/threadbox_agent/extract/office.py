# mypy: disable-error-code="import-not-found"
"""DOCX and PPTX. Their XML is walked, since the libraries' own text leaves out text boxes, notes and insertions."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from threadbox_agent.extract.refusal import unsupported

MARKS = {"tab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
# Formatting, deleted text, and the second copy of a text box that is kept for older readers.
UNSEEN = {"pPr", "del", "moveFrom", "Fallback"}
WORD_BODY = re.compile(r"word/document\d*\.xml")
WORD_MARGINS = re.compile(r"word/(footnotes|endnotes|header\d*|footer\d*)\.xml")


def text_of(element: Element) -> str:
    name = str(element.tag).rpartition("}")[2]
    if name == "t":
        return element.text or ""
    if name in UNSEEN or name in MARKS:
        return MARKS.get(name, "")
    inner = [text_of(child) for child in element]
    if name == "tr":
        return " | ".join(" ".join(cell.split()) for cell in inner if cell) + "\n"
    return "".join(inner) + ("\n" if name == "p" else "")


def read_slides(path: Path) -> Iterator[str]:
    from pptx import Presentation

    with path.open("rb") as file:
        slides = Presentation(file).slides
    for slide in slides:
        notes = slide.notes_slide.notes_text_frame if slide.has_notes_slide else None
        yield text_of(slide.element) + (notes.text + "\n" if notes is not None else "") + "\n"


def read(path: Path) -> Iterator[str]:
    with ZipFile(path) as archive:
        names = sorted(archive.namelist())
        if "ppt/presentation.xml" in names:
            yield from read_slides(path)
        elif body := list(filter(WORD_BODY.fullmatch, names)):
            parts = [
                text_of(fromstring(archive.read(name))) for name in [*body, *filter(WORD_MARGINS.fullmatch, names)]
            ]
            yield from (part for part in dict.fromkeys(parts) if part.strip())
        else:
            raise unsupported()
