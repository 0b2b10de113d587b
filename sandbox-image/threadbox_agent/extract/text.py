# mypy: disable-error-code="import-untyped"
"""The formats that are text already: HTML, JSON, and everything that is taken as it stands."""

import re
from pathlib import Path

from threadbox_agent.extract.decoding import decode
from threadbox_agent.extract.refusal import too_long, unsupported

PAGE_START = re.compile(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html)\b", re.IGNORECASE)
ESCAPES = re.compile(r"(?:\\u[0-9a-fA-F]{4})+|\\.")
UNSEEN = {"script", "style", "template"}
BLOCKS = re.compile(
    r"address|article|aside|blockquote|br|caption|d[dlt]|details|div|figcaption|figure|footer|form|h[1-6r]|header|li|"
    r"main|nav|[ou]l|option|p|pre|section|summary|table|title|tr"
)
# UTF-32 takes four bytes for a letter, and a page is mostly markup.
MAX_BYTES_A_TEXT_BYTE = 4


def text_of_page(page: str) -> str:
    from lxml import etree

    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True, remove_pis=True, huge_tree=True)
    root = etree.fromstring(page.encode(), parser)
    if root is None:
        return ""
    etree.strip_elements(root, *UNSEEN, with_tail=False)
    lines: list[str] = []
    line: list[str] = []
    preformatted = 0
    for event, element in etree.iterwalk(root, events=("start", "end")):
        if BLOCKS.fullmatch(element.tag) or element is root:
            lines.append("".join(line).strip("\n") if preformatted else " ".join("".join(line).split()))
            line = []
        if element.tag == "pre":
            preformatted += 1 if event == "start" else -1
        if element.tag in ("td", "th") and event == "start" and element.getprevious() is not None:
            line.append(" | ")
        line.append((element.text if event == "start" else element.tail) or "")
    return "\n".join(filter(None, lines))


def unescape(escape: re.Match[str]) -> str:
    """Many programs write all of JSON's non-ASCII letters as escapes, which no search would match."""
    if len(escape[0]) == 2:
        return escape[0]
    letters = bytes.fromhex(escape[0].replace("\\u", "")).decode("utf-16-be", errors="replace")
    return "".join(letter if letter >= " " and letter not in '"\\' else f"\\u{ord(letter):04x}" for letter in letters)


def read(path: Path, max_bytes: int) -> str:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES_A_TEXT_BYTE * max_bytes + 1)
    # RTF is ASCII, but mostly control words.
    if data.startswith(b"{\\rtf"):
        raise unsupported()
    text = decode(data)
    if len(data) < path.stat().st_size:
        raise too_long()
    suffix = path.suffix.lower()
    if suffix in (".html", ".htm", ".xhtml") or (not suffix and PAGE_START.match(text)):
        return text_of_page(text)
    if suffix in (".json", ".jsonl", ".ndjson", ".ipynb"):
        return ESCAPES.sub(unescape, text)
    return text
