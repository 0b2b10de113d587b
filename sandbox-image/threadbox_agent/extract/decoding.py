# mypy: disable-error-code="import-not-found"
"""Bytes to text: by a byte-order mark, as UTF-8, as the file declares, and last by a guess among the code pages."""

import codecs
import re
from contextlib import suppress

from threadbox_agent.extract.refusal import Refusal, unsupported

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
DECLARATION = re.compile(rb"""(?:<meta[^>]+charset=|<\?xml[^>]+encoding=|#.*coding[:=])\s*["']?([\w-]+)""", re.I)
# What browsers take these labels for.
SUPERSETS = {"iso8859-1": "cp1252", "gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}
CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
SAMPLE_BYTES = 65536

# The letters beyond ASCII of the languages that are written in each Latin code page, the most used first.
ALPHABETS = {
    "cp1252": ["àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòóù", "åäöé", "æøåé", "áðéíóúýþæö"],
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"],
    "cp1254": ["çğıİöşüâîû"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"],
}
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
HIGH_RUNS = re.compile(rb"[\x80-\xff]+")
PUNCTUATION = "€£¥¢§©®™°±×÷µ«»‹›‘’‚“”„–—…•·¿¡ºª\xa0\xad"


def unmarked_utf16(sample: bytes) -> str | None:
    """Spaces, digits and Latin letters put a zero in every other byte."""
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= max(len(sample) // 100, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def latin_code_page(sample: bytes) -> str | None:
    """The one in which the accents are those of one language. Statistics confuse them in a short text."""
    runs = HIGH_RUNS.findall(sample)
    high = b"".join(runs)
    # Accents stand alone or in pairs; other scripts come a word at a time.
    if sum(len(run) for run in runs if len(run) > 3) > len(high) / 4:
        return None

    def fit(code_page: str, letters: str) -> float:
        found = high.decode(code_page, errors="replace")
        return sum(map(found.count, set(letters + letters.upper() + PUNCTUATION))) / len(high)

    fits = {page: max(fit(page, letters) for letters in alphabets) for page, alphabets in ALPHABETS.items()}
    # A list of names has the accents of many languages.
    fits["cp1252"] = max(fits["cp1252"], 0.85 * fit("cp1252", "".join(ALPHABETS["cp1252"])))
    best = max(fits, key=fits.__getitem__)
    return best if fits[best] >= 0.7 else None


def guess(data: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = [line for line in data.splitlines(keepends=True) if not line.isascii()]
    sample = b"".join(lines)[:SAMPLE_BYTES]
    sample = sample[: sample.rfind(b"\n") + 1 or None] if len(sample) == SAMPLE_BYTES else sample
    # UTF-8 with a few damaged bytes is still UTF-8.
    damaged = sample.decode(errors="replace")
    if 10 * damaged.count("\ufffd") < sum(letter > "\x7f" for letter in damaged):
        return "utf-8"
    if code_page := latin_code_page(sample):
        return code_page
    if match := from_bytes(sample, cp_isolation=[*ALPHABETS, *OTHER_SCRIPTS], preemptive_behaviour=False).best():
        return str(match.encoding)
    raise Refusal("invalid_file", "The file's text encoding cannot be told. Save it as UTF-8.")


def is_binary(sample: str) -> bool:
    return len(CONTROLS.findall(sample)) > len(sample) / 100


def decode(data: bytes) -> str:
    sample = data[:SAMPLE_BYTES]
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None) or unmarked_utf16(sample)
    if is_binary(sample.decode(marked or "latin-1", errors="replace")):
        raise unsupported()
    if marked:
        return data.decode(marked, errors="replace")
    with suppress(UnicodeError):
        return data.decode()
    if declared := DECLARATION.search(data[:2048]):
        with suppress(LookupError, UnicodeError):
            name = codecs.lookup(declared[1].decode()).name
            return data.decode(SUPERSETS.get(name, name))
    return data.decode(guess(data), errors="replace")
