"""The standard library: https://docs.python.org/3/whatsnew/3.13.html and the pages for 3.9 to 3.12."""

from ..failures import Failure, Gone, Refused

MODULES = {
    "distutils": "`shutil` to copy, `packaging.version` for versions, and `sysconfig`",
    "imp": "`importlib`",
    "cgi": "`html.escape`, `urllib.parse` or `email.message`",
    "imghdr": "`PIL.Image.open(path).format`",
    "sndhdr": "`wave`",
    "audioop": "NumPy on the samples",
    "aifc": "`wave` or `scipy.io.wavfile`",
    "pipes": "`shlex.quote` and `subprocess`",
    "crypt": "`hashlib`",
    "uu": "`base64`",
    "asyncore": "`asyncio`",
    "lib2to3": "`ast`",
    "pkg_resources": "`importlib.metadata`",
}
ABSTRACT = ("Mapping", "MutableMapping", "Sequence", "MutableSequence", "Iterable", "Iterator", "Callable", "Set")

ROWS = (
    *(
        Failure(rf"No module named '{name}'", f"`{name}` is no longer part of Python: use {new}.")
        for name, new in MODULES.items()
    ),
    Gone("collections", **{name: f"`collections.abc.{name}`" for name in ABSTRACT}),
    Gone("time", clock="`time.perf_counter`"),
    Gone("fractions", gcd="`math.gcd`"),
    Gone("inspect", getargspec="`inspect.signature`"),
    Gone("asyncio", coroutine="`async def`"),
    Gone("base64", encodestring="`encodebytes`", decodestring="`decodebytes`"),
    Gone("configparser", SafeConfigParser="`ConfigParser`"),
    Gone("ConfigParser", readfp="`read_file`"),
    Gone("locale", format="`locale.format_string`"),
    Gone("Element|ElementTree", getchildren="`list(element)`", getiterator="`.iter()`"),
    Gone("Thread", isAlive="`is_alive`"),
    Gone("HTMLParser", unescape="`html.unescape`"),
    Gone("unittest", makeSuite="`unittest.TestLoader().loadTestsFromTestCase`"),
    Gone(
        r"\w+",
        assertEquals="`assertEqual`",
        assertNotEquals="`assertNotEqual`",
        assertRaisesRegexp="`assertRaisesRegex`",
    ),
    Refused("loads|JSONDecoder", encoding="`json.loads(data)` without it"),
    Failure(
        r"Population must be a sequence",
        "`random.sample` no longer takes a set or a dictionary's keys: pass `sorted(...)` or `list(...)`.",
    ),
    Failure(
        r"'(numpy\.)?float\d*' object cannot be interpreted as an integer",
        "`random.randint`, `randrange` and `math.factorial` no longer take a float: convert it with `int(...)`.",
        lambda raised: raised.statement_has(r"\b(randint|randrange|factorial)\("),
    ),
    Failure(r"invalid mode: '\w*U\w*'", "The mode 'U' has been removed: open the file with 'r'."),
    Failure(
        r"global flags not at the start of the expression",
        "A flag such as `(?i)` must now stand at the start of its pattern: move it there, or write `(?i:...)`.",
    ),
)
