import { type Case, py } from "./case.js";

const TABLES = py`import numpy as np, pandas as pd
def table():
    days = pd.date_range("2024-01-01", periods=4)
    return pd.DataFrame({"day": days, "zoned": days.tz_localize("UTC"), "span": days - days[0], "month": days.to_period("M"),
        "text": list("abcd"), "kind": pd.Categorical(list("xyxy")), "count": pd.array([1, 2, 3, 4], "Int64"),
        "flag": pd.array([True, False] * 2, "boolean"), "price": [1.5, 2, 3, 4], "any": [(), 1, "a", 2.5],
        "band": pd.arrays.IntervalArray.from_breaks(range(5)), "arrow": pd.array([1, 2, 3, 4], "int64[pyarrow]")})
def edit(t):
    if t.ndim == 1: t.iloc[0] = t.iloc[1]
    for column in range(t.shape[1] if t.ndim == 2 else 0): t.iloc[0, column] = t.iloc[1, column]
WAYS = """t.dropna(); t[:]; t[:3]; t.head(2); t.iloc[::2]; t.iloc[::-1]; t.loc[:, "day":"kind"]; t[["day", "kind"]]; t["day"]
t["text"]; t["kind"]; t["count"]; t.price.to_frame(); t.copy(deep=False); t.rename(columns=str.upper); t.reset_index()
t.set_index("text"); t.set_index(["day", "kind"]); t.assign(n=1); t.drop(columns="any"); t.astype({"price": float}); t.sort_index()
t.drop_duplicates("text"); t.reindex(t.index); t.fillna({"price": 0}); t.infer_objects(); t.add_prefix("a"); t.filter(like="a")
t.select_dtypes(exclude="float"); pd.DataFrame(t); pd.Series(t.day); pd.concat([t, t.price], axis=1); t.join(t.day.rename("d"))
t.merge(t, left_index=True, right_index=True); t.shift(0); t[["price"]].T.T; pd.Index(t.day).to_series(); t.truncate(0, 2)
pd.DataFrame({"d": t.day}, copy=False); t.replace({"text": {"z": "y"}}); t.where(t.notna()); t.pipe(lambda x: x.tail(4))"""
WAYS = [way.strip() for way in WAYS.replace("\n", ";").split(";")]
def pairs(): return [(t := table(), eval(way, globals(), {"t": t})) for way in WAYS]`;

export const MEMORY: Case[] = [
  [
    "editing a derived table leaves its source alone",
    `${TABLES}\nderived = pairs()`,
    `for _t, part in derived: edit(part)
assert not [way for way, (t, part) in zip(WAYS, derived) if not t.equals(table())]
[part.to_csv() for t, part in derived]`,
  ],
  [
    "editing a table leaves those derived from it alone",
    "sources = pairs()",
    `for _t, part in sources: edit(_t)
[way for way, (t, part), (u, fresh) in zip(WAYS, sources, pairs()) if not part.equals(fresh)]`,
  ],
  [
    "a column in a variable of its own is apart from its table",
    `raw = table(); clean, names, by_day = raw.dropna(), raw["text"], pd.Index(raw.day)`,
    `clean.loc[0, "day"] = pd.Timestamp("1999-01-01"); raw.loc[0, "text"] = "Bob"; raw.loc[1, "day"] = pd.NaT
assert (raw.day[0].year, names[0], by_day[1].day) == (2024, "a", 2)`,
  ],
  [
    "views of an array still write to it, and copies do not",
    `grid = np.arange(24.).reshape(4, 6).copy(order="F")
views = [grid[1], grid[:, 2], grid.T, grid[::-1, ::2], grid.ravel("K"), grid.T.view("int64"), grid[[1, 2]], grid.copy(),
    np.lib.stride_tricks.sliding_window_view(grid[0], 2), np.broadcast_to(grid[0], (2, 6)), grid.diagonal(), np.asmatrix(grid)]`,
    "grid += 1; views[0][:] = 0; views[3][0] = 9; [(v.tolist(), v.strides, v.flags.writeable) for v in [grid, *views]]",
  ],
  [
    "overlapping parts of an array that has no name still overlap",
    "left, right = (lambda a: (a[:6], a[3:9]))(np.arange(1000))",
    "left[4] = -1; right",
  ],
  [
    "a corner of an array that has no name still has gaps between its rows",
    "corner = np.zeros((9, 9))[:2, :2]",
    "corner.ravel()[0] = 1; corner, corner.strides",
  ],
  [
    "an array and a table that was told not to copy it still share memory",
    `bare = np.zeros((2, 2)); over = pd.DataFrame(bare, copy=False); values = over.to_numpy(); inner = over[0].array`,
    "bare[0, 0] = 5; over, values, values.flags.writeable, inner",
  ],
  [
    "records, fields, masks, objects and buffers keep what they share",
    `records = np.zeros(3, [("a", "i4"), ("b", "U3")]); field, record = records["a"], records[1]
plain = np.arange(4.); masked = np.ma.masked_array(plain, [0, 1, 0, 0]); half = masked[:2]
things = np.array([[], {}, None], object); some = things[1:]
buffer = bytearray(8); numbers, window_on = np.frombuffer(buffer, "u1"), memoryview(buffer)
texts = np.array(["a", "b" * 40], "T"); point = np.array(3); nothing = np.zeros((0, 3))`,
    `field[0] = 1; record["b"] = "x"; half[0] = 7; half[1] = 8; some[1] = 3; numbers[0] = 1; window_on[1] = 2; texts[0] = "c" * 50
records, plain, masked, things, buffer, texts, point, nothing`,
  ],
  [
    "a sparse matrix shares its data with its transpose",
    "import scipy.sparse\nsparse = scipy.sparse.csr_array(np.eye(2)); flipped = sparse.T",
    "sparse.data[0] = 4; flipped.toarray()",
  ],
  [
    "a memory map still writes to its file",
    `mapped = np.memmap("m.bin", dtype="uint8", mode="w+", shape=4); tail = mapped[2:]
np.save("a.npy", np.arange(3)); loaded = np.load("a.npy", mmap_mode="r+")`,
    `mapped[0] = 7; tail[0] = 8; mapped.flush(); loaded[1] = 9; loaded.flush()
assert open("m.bin", "rb").read() == bytes([7, 0, 8, 0])
np.load("a.npy")`,
  ],
  [
    "groups, windows and styles follow their table",
    `sales = pd.DataFrame({"k": list("aab"), "v": [1., 2, 3]}, pd.date_range("2024-01-01", periods=3)); sales.attrs["unit"] = "kg"
groups, window, weekly, styled = sales.groupby("k"), sales.v.rolling(2), sales.resample("W"), sales.style.format(lambda v: f"<{v}>")
groups.sum(); rows = sales.loc`,
    `rows["2024-01-01", "v"] = 10
groups.sum(), window.sum(), weekly.v.sum(), styled.to_string(), sales.attrs, sales.index.freq`,
  ],
  [
    "sets keep their order",
    `labels = {f"label {n}" for n in range(300)}; labels -= {f"label {n}" for n in range(0, 300, 3)}
ids = [set(range(0, 64 * n, 64)) | {n} for n in range(20)]; frozen = frozenset(labels)`,
    `labels.add("new"); print(list(labels), list(frozen), [list(each) for each in ids], labels.pop(), "label 1" in labels)`,
  ],
  [
    "views of a dictionary and iterators follow their source",
    `ages = {"a": 1}; keys = ages.keys(); queue = [1, 2]; walker = iter(queue); next(walker); pairs_of = enumerate(zip(queue, "abc"))
stock = {"a": 1, "b": 2}; entries = iter(stock.items()); next(entries)`,
    `ages["b"] = 2; queue.append(3); stock["b"] = 5; list(entries), keys, list(walker), list(pairs_of)`,
  ],
];
