import { actions, type Topic } from "./topic.js";

export const CLASSES: Topic = {
  imports: `import collections, copy, dataclasses, datetime, decimal, enum, fractions, functools, heapq, itertools, re, typing
rate = 2`,
  kinds: {
    Record: "print($it(), $it.made, [field.name for field in dataclasses.fields($it)])",
    record: "print($it, $it.total(), type($it).made, dataclasses.asdict($it))",
    Level: "print(list($it), $it(1).label)",
    bag: "print($it)",
    labels: "print(list($it))",
    counts: "print($it)",
    call: "print($it(1), $it(2))",
    stream: "print(next($it, None))",
    amount: 'print($it / 7, $it.quantize(decimal.Decimal("0.1")))',
  },
  actions: actions`
@dataclasses.dataclass
class $$Record:
    count: int = $n
    tags: list = dataclasses.field(default_factory=list)
    made: typing.ClassVar[list] = []
    def total(self): return self.count * rate
@dataclasses.dataclass
class $$Record($Record):
    extra$id: str = "x"
    def total(self): return super().total() + $id
class $$Level(enum.IntEnum):
    LOW = 1
    HIGH = $id + 1
    @property
    def label(self): return self.name.title()
$$record = $Record($id)
$$record = dataclasses.replace($record, count=$n)
$$record = copy.deepcopy($record)
$record.tags.append($Level(1))
$record.count += 1
$Record.made.append($id)
$Record.total = lambda self: -$id
print(isinstance($record, $Record), $record == $record2, $record.tags is $record2.tags)
rate = $id
$$bag = [$id, datetime.date(2024, 1, $n + 1), re.compile("a+"), fractions.Fraction(1, 3)]
$$bag = $record.tags
$$bag = collections.deque($bag, 3)
$bag.append(collections.namedtuple("Point", "x y")($n, $id))
$$labels = {f"label {n}" for n in range($id)}
$$labels = $labels | {$id, ($n, "a")}
$labels.add($id * 8); $labels.discard("label $n")
print($labels.pop() if $labels else None)
$$counts = collections.Counter("abracadabra")
$$counts = collections.defaultdict(int)
$counts["abcd"[$n]] += 1
@functools.lru_cache($n + 1)
def $$call(n):
    print("computing"); return n * rate
def $$call(n, seen=[]):
    seen.append(n); return len(seen)
$$call = functools.partial($call)
$$call = (lambda inner: lambda n: inner(n) + $n)($call)
$$call = lambda n, record=$record: record.total() + n
$$stream = iter(range($id))
$$stream = map($call, [1, 2, 3])
$$stream = (n * n for n in range($id))
$$stream = itertools.count($id)
$$amount = decimal.Decimal("$id.25")
decimal.getcontext().prec = $n + 8
decimal.getcontext().rounding = [decimal.ROUND_UP, decimal.ROUND_HALF_UP][$n % 2]
print(random.random(), random.gauss())`,
  writes: [],
};
