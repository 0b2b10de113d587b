import { type Case, py } from "./case.js";

export const DEFINITIONS: Case[] = [
  [
    "a subclass of a dataclass has its parent's defaults",
    `from dataclasses import *
@dataclass
class Item:
    count: int = 1
    tags: list = field(default_factory=list)
@dataclass(frozen=True, slots=True, order=True)
class Key:
    name: str
keyed = {Key("a"): Item()}`,
    `@dataclass
class Priced(Item):
    price: int = 0
assert repr(Priced()) == "Priced(count=1, tags=[], price=0)"
asdict(keyed[Key("a")]), replace(Key("a"), name="b"), [f.default is MISSING for f in fields(Item)]`,
  ],
  [
    "enums, named tuples, generics and abstract classes",
    `import abc, enum, typing, collections
class Size(enum.Enum):
    S = 1; L = 2; BIG = 2
    def label(self): return self.name.lower()
Rights = enum.IntFlag("Rights", "R W"); Colour = enum.StrEnum("Colour", "red green")
class Row(typing.NamedTuple):
    a: int; b: str = "x"
Pair = collections.namedtuple("Pair", "l r")
class Spec(typing.TypedDict):
    a: int
class Shape[T](abc.ABC):
    @abc.abstractmethod
    def area(self) -> T: ...
class Square(Shape[int]):
    def area(self): return super().area() or 4
held = {Size.S: Rights.R | Rights.W, Colour.red: Row(1), "pair": Pair(1, 2), "shape": Square()}`,
    `held[Size(1)], Size.BIG.label(), list(Colour), held["red"]._replace(a=2), held["pair"]._asdict(), Spec(a=1), held["shape"].area(), \\
Shape.__abstractmethods__, isinstance(held["shape"], Shape), Rights(3) is held[Size.S]`,
  ],
  [
    "a class's hooks do not run a second time",
    `plugins, made = [], []
class Plugin:
    def __init_subclass__(cls): plugins.append(cls.__name__)
class Csv(Plugin): pass
class Doubling(list):
    def append(self, n): super().append(2 * n)
class Cents(int):
    def __new__(cls, dollars): made.append(dollars); return super().__new__(cls, dollars * 100)
doubling, cents = Doubling(), Cents(2); doubling.append(1)`,
    "class Json(Plugin): pass\nplugins, made, doubling, cents",
  ],
  [
    "a counter of a cell's own class, and a generic function",
    `import collections
class Votes(collections.Counter):
    def __init__(self, town=""): super().__init__(); self.town = town
votes = Votes("Oslo"); votes["yes"] += 2
def first_of[T](items: list[T]) -> T: return items[0]`,
    "dict(votes), votes.town, len(first_of.__type_params__)",
  ],
  [
    "closures, caches and decorators",
    `import functools
def counter():
    n = 0
    def add(): nonlocal n; n += 1
    return add, lambda: n
add, count = counter(); add()
@functools.cache
def slow(n, unit=""): print("computing"); return [n]
@functools.lru_cache(2)
def recent(n): print("computing", n); return n
@functools.singledispatch
def kind(value): return "thing"
kind.register(int, lambda value: "number")
class Lazy:
    @functools.cached_property
    def value(self): print("once"); return 1
lazy = Lazy(); lazy.value; first = slow(1); slow(2, unit="m"); recent(1); recent(2); recent(1)`,
    `add(); count(), slow(1) is first, slow(2, unit="m"), slow.cache_info(), recent(3), recent(1), kind(1), kind(""), lazy.value`,
  ],
  [
    "errors of a cell's own class, sentinels and cycles",
    `class RowError(Exception):
    def __init__(self, row, why): super().__init__(f"{row}: {why}"); self.row = row
errors = [RowError(3, "bad"), FileNotFoundError(2, "gone", "a.csv"), KeyError("k")]
NONE = object(); defaults = {"a": NONE}; tree = collections.defaultdict(lambda: tree); tree["a"]
counts = collections.Counter("aab"); recent_rows = collections.deque([1, 2], 2)`,
    `recent_rows.append(3); errors, errors[0].row, errors[1].filename, defaults["a"] is NONE, tree["b"] is tree, counts, recent_rows`,
  ],
  [
    "open files go on where they stood",
    py`import io
open("in.txt", "w").write("".join(f"línea {n}\n" for n in range(3000)))
reader, binary = open("in.txt"), open("in.txt", "rb"); reader.readline(); binary.read(3)
writer = open("out.txt", "w", newline="\r\n", encoding="utf-16"); writer.write("one\n")
with open("in.txt") as closed: pass
memory = io.StringIO("ab"); memory.read(1)`,
    py`writer.write("two\n"); writer.close()
reader.readline(), binary.read(5), open("out.txt", "rb").read(), closed.closed, closed.name, memory.read()`,
  ],
  [
    "SQLite connections, to a file or in memory",
    `import sqlite3
on_disk, in_memory = sqlite3.connect("a.db"), sqlite3.connect(":memory:", detect_types=sqlite3.PARSE_DECLTYPES)
sqlite3.register_converter("loud", bytes.upper); on_disk.row_factory = sqlite3.Row
for db in on_disk, in_memory:
    db.executescript("pragma foreign_keys = on; create table t(a loud); insert into t values ('x'), ('y')")`,
    `[(list(db.execute("select a, last_insert_rowid() from t").fetchone()), db.execute("pragma foreign_keys").fetchone()[0], \\
db.in_transaction) for db in (on_disk, in_memory)], on_disk.execute("select a from t").fetchone()["a"]`,
  ],
  [
    "a cursor and its rows",
    `cursor = on_disk.cursor(); fetched = cursor.execute("select a from t").fetchall()
changer = in_memory.execute("update t set a = a"); in_memory.commit()`,
    `fetched[1]["a"], cursor.description, changer.rowcount, cursor.lastrowid, cursor.execute("select 1 as one").fetchone()["one"]`,
  ],
  [
    "queues, matches and writers of CSV",
    py`import csv, queue, re
jobs = queue.Queue(); jobs.put(1); found = list(re.finditer(r"(\d)", "a1b2"))
sheet = open("rows.csv", "w", newline=""); rows = csv.writer(sheet, delimiter=";"); rows.writerow([1, 2])`,
    `rows.writerow([3, 4]); sheet.close(); jobs.get(), [match[1] for match in found], open("rows.csv").read()`,
  ],
  [
    "what belongs to a library or to Python is not copied",
    `import math, sys, numpy as np
unknown = float("nan"); gaps = [np.nan, math.nan, unknown]; codes = {np.nan: "none"}; holder = {"all": globals(), "path": sys.path}
kind_of = np.dtype(float)`,
    `gaps[0] is np.nan, math.nan in gaps, unknown in gaps, codes.get(np.nan), holder["all"] is globals(), holder["path"] is sys.path, \\
kind_of is np.dtype(float)`,
  ],
  [
    "a traceback shows the lines of a function from an earlier cell",
    "def share(part, whole):\n    return part / whole",
    `import inspect, traceback
try: share(1, 0)
except ZeroDivisionError as error: print(traceback.format_tb(error.__traceback__)[-1].split(", ", 1)[1], inspect.getsource(share))`,
  ],
  [
    "files keep their times and modes",
    `import os\nopen("old.txt", "w").write("a"); os.utime("old.txt", (1e9, 1e9)); os.chmod("old.txt", 0o400)`,
    `os.path.getmtime("old.txt"), os.stat("old.txt").st_mode`,
  ],
  [
    "a folder lists its entries in the same order",
    `os.mkdir("parts"); open("parts/3", "w").close(); os.mkdir("parts/1"); os.symlink("3", "parts/4"); open("parts/2", "w").close()
listed = os.listdir("parts")`,
    `assert os.listdir("parts") == listed`,
  ],
  [
    "functions still share their globals with a module that was loaded by its path, or with the dictionary of `exec`",
    py`import importlib.util
source = "RATE = 1\ncalls = 0\ndef tax(n):\n    global calls; calls += 1; return n * RATE"; open("rates.py", "w").write(source)
spec = importlib.util.spec_from_file_location("rates", "rates.py"); loaded = [importlib.util.module_from_spec(spec)]
spec.loader.exec_module(loaded[0]); scope = {}; exec(source, scope)
%run rates.py`,
    `loaded[0].RATE, scope["RATE"] = 5, 7
found = loaded[0].tax(2), loaded[0].calls, scope["tax"](2), scope["calls"], tax(2)
assert found == (10, 1, 14, 1, 2), found`,
  ],
];
