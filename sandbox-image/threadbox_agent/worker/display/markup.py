"""The text that a reader would see in a piece of HTML."""

import base64
import binascii
import re
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote_to_bytes

UNSEEN = {"script", "style", "template", "noscript", "title"}
BLOCKS = {
    *("p", "div", "section", "article", "header", "footer", "main", "nav", "aside", "blockquote", "figure", "form"),
    *("ul", "ol", "dl", "dt", "dd", "hr", "details", "summary", "figcaption", "center", "option"),
}
NEWER_TAGS = ("source", "track", "wbr", "embed", "svg")
TAG = re.compile(r"<(/?)([A-Za-z][\w:-]*)")
DATA_URL = re.compile(r"data:([\w.+/-]+)[^,]*?(;base64)?,")
FIRST_FRAME = re.compile(r'frames\[0\] = "data:(image/[\w+]+);base64,([^"]*)"')
"""In the player that matplotlib's `to_jshtml` writes."""
BREAK, LINE = "\x01", "\x02"
"""Stand for the edge of a block and for a line's end, until white space has been folded."""
KEPT_SPACE = str.maketrans({" ": "\x03", "\t": "\x04", "\n": LINE})
RESTORED_SPACE = str.maketrans({"\x03": " ", "\x04": "\t", LINE: "\n", "\xa0": " "})
MAX_SPAN = 1000
MAX_PADDING = 200


class Page(NamedTuple):
    text: str
    media: list[tuple[str, bytes]]
    """The pictures and sounds that it holds, with their types."""


def _tidy(text: str) -> str:
    text = re.sub(r"[ \t\r\n\f]+", " ", text)
    text = re.sub(f" ?{BREAK}[ {BREAK}]*", BREAK, text).strip(f" {BREAK}")
    return re.sub(f" ?{LINE} ?{BREAK}?|{BREAK}", LINE, text).translate(RESTORED_SPACE)


def _span(cell: Any, name: str) -> int:
    given = cell.get(name, "").strip()[:4]
    return min(max(int(given), 1), MAX_SPAN) if given.isdecimal() else 1


def _setting(element: Any) -> str:
    kind, value = element.get("type"), element.get("value")
    if kind in ("checkbox", "radio"):
        return "[ ] " if element.get("checked") is None else "[x] "
    if element.tag != "input" and value:
        return f" [{value} of {element.get('max', 1)}] "
    return f" [{value}] " if value and kind not in ("hidden", "password") else ""


class _Reader:
    def __init__(self) -> None:
        self.media: list[tuple[str, bytes]] = []

    def inside(self, element: Any) -> str:
        return (element.text or "") + "".join(self.whole(child) + (child.tail or "") for child in element)

    def whole(self, element: Any) -> str:
        tag = element.tag
        is_hidden = isinstance(tag, str) and re.search(r"display:\s*none", element.get("style", ""))
        if not isinstance(tag, str) or tag in UNSEEN or is_hidden or element.get("hidden") is not None:
            return ""
        if tag in ("img", "audio", "video", "iframe", "embed"):
            return self._embedded(element)
        if tag == "br":
            return LINE
        if tag in ("input", "progress", "meter"):
            return _setting(element)
        if tag in ("table", "pre"):
            text = self._table(element) if tag == "table" else self.inside(element).strip("\n")
            return BREAK + text.translate(KEPT_SPACE) + BREAK
        text = self.inside(element)
        if tag == "a" and re.match("https?:", address := element.get("href", "")) and address != text.strip():
            return f"{text} ({address})"
        if tag in ("sup", "sub"):
            return {"sup": "^", "sub": "_"}[tag] + text
        if tag in ("s", "strike", "del") and text.strip():
            return f"~~{text}~~"
        if re.fullmatch("h[1-6]", tag):
            return f"{BREAK}{'#' * int(tag[1])} {text.strip(BREAK)}{BREAK}"
        if tag in ("ol", "ul"):
            return BREAK + self._items(element) + BREAK
        return f"{BREAK}{text}{BREAK}" if tag in BLOCKS or tag == "li" else text

    def _items(self, element: Any) -> str:
        items = [text for child in element if (text := _tidy(self.whole(child) + (child.tail or "")))]
        first = int(start) if re.fullmatch("-?[0-9]{1,9}", start := element.get("start", "")) else 1
        marks = [f"{first + n}. " if element.tag == "ol" else "- " for n in range(len(items))]
        lines = [mark + item.replace("\n", "\n" + " " * len(mark)) for mark, item in zip(marks, items, strict=True)]
        return (element.text or "") + BREAK + "\n".join(lines).translate(KEPT_SPACE)

    def _embedded(self, element: Any) -> str:
        address = next((source for part in element.iter("*") if (source := part.get("src"))), "")
        if (match := DATA_URL.match(address)) and element.tag in ("img", "audio"):
            try:
                decode: Any = base64.b64decode if match[2] else unquote_to_bytes
                self.media.append((match[1], decode(address[match.end() :])))
                return ""
            except (binascii.Error, ValueError):
                pass
        names = [element.get("alt"), None if match else address[:300]]
        return f" [{element.tag}: {' '.join(filter(None, names)) or 'needs a browser'}] "

    def _table(self, table: Any) -> str:
        """In columns, as pandas prints one. A merged cell has its text in its first row and column."""
        lines: list[dict[int, str]] = []
        covered_until: dict[int, int] = {}
        for number, row in enumerate(table.xpath("tr | */tr")):
            line, column = {}, 0
            for cell in row.xpath("th | td"):
                while covered_until.get(column, 0) > number:
                    column += 1
                line[column] = " ".join(_tidy(self.inside(cell)).split())
                after = column + _span(cell, "colspan")
                if (depth := _span(cell, "rowspan")) > 1:
                    covered_until |= dict.fromkeys(range(column, after), number + depth)
                column = after
            lines.append(line)
        widths: dict[int, int] = {}
        for column, text in (cell for line in lines for cell in line.items()):
            widths[column] = max(widths.get(column, 0), min(len(text), MAX_PADDING))
        used = sorted(column for column, width in widths.items() if width)
        rows = ["  ".join(line.get(column, "").rjust(widths[column]) for column in used).rstrip() for line in lines]
        captions = [_tidy(self.inside(caption)) for caption in table.xpath("caption")]
        return "\n".join(filter(None, captions + rows))


def read(source: str) -> Page:
    from lxml import etree, html
    from lxml.html.defs import tags

    if re.fullmatch(r"\s*(<\?xml[^>]*>\s*)?<svg\b.*</svg>\s*", source, re.DOTALL) and source.count("<svg") == 1:
        return Page("", [("image/svg+xml", source.strip().encode())])
    if frame := FIRST_FRAME.search(source):
        with suppress(binascii.Error):
            return Page("[An animation, of which this is the first frame.]", [(frame[1], base64.b64decode(frame[2]))])
    known = {*tags, *NEWER_TAGS, *(name.lower() for slash, name in TAG.findall(source) if slash)}
    # A Styler escapes nothing, and the likes of `<NA>` would vanish.
    source = TAG.sub(lambda tag: tag[0] if tag[2].lower() in known else "&lt;" + tag[0][1:], source)
    parser = html.HTMLParser(encoding="utf-8", huge_tree=True)
    root = etree.fromstring(re.sub("[\0-\4]", "", source).encode(errors="replace"), parser) if source.strip() else None
    if root is None:
        return Page("", [])
    reader = _Reader()
    try:
        return Page(_tidy(reader.whole(root)), reader.media)
    except RecursionError:
        etree.strip_elements(root, *UNSEEN, with_tail=False)
        return Page(_tidy(root.text_content()), [])
