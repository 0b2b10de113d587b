import { actions, type Topic } from "./topic.js";

export const PANDAS: Topic = {
  imports: `import io, numpy as np, pandas as pd
def orders(seed, rows=6):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"day": pd.date_range("2024-01-01", periods=rows), "name": rng.choice(["Ann", "Bo", "Cy"], rows),
        "kind": pd.Categorical(rng.choice(["x", "y"], rows), ["x", "y"]), "count": pd.array(rng.integers(0, 9, rows), "Int64"),
        "price": rng.random(rows) * 1000, "tax": rng.random(rows), "paid": rng.random(rows) > 0.5})`,
  kinds: {
    table: "print($it, $it.dtypes.tolist(), $it.attrs, $it.to_csv())",
    frame: "print($it, $it.dtypes.tolist(), $it.index, $it.to_csv())",
    column: "print($it, $it.to_csv())",
    index: "print($it)",
    groups: "print($it.price.sum(), $it.size())",
    window: "print($it.mean())",
    values: "print($it, $it.flags.writeable)",
    tables: "print($it)",
    style: "print($it.to_string())",
  },
  actions: actions`
$$table = orders($n)
$$table = orders($id, 3000)
$$table = pd.read_csv(io.StringIO(orders($n).to_csv(index=False)), parse_dates=["day"], dtype={"kind": "category"})
$$table = $table
$$table = $table.dropna()
$$table = $table.head(4)
$$table = $table.iloc[::-1]
$$table = $table.copy(deep=False)
$$table = $table[$table.price > 100].reset_index(drop=True)
$$table = $table.sort_values("price")
$$table = $table.assign(total=$table.price * $n)
$$table = $table.set_index("day", drop=False).rename_axis("at")
$$table = $table.convert_dtypes()
$$table = $table.astype({"name": object})
$$table = pd.concat([$table, $table2], ignore_index=True)
$$table = $table.sample(frac=1)
$$frame = $table[["day", "name", "count"]]
$$frame = $table.select_dtypes("float").T
$$frame = $table.set_index(["name", "day"])
$$frame = $table.pivot_table("price", "name", "kind")
$$frame = $table.describe()
$$frame = $column.to_frame()
$$frame = pd.DataFrame($values, copy=False)
$$frame = $groups.agg({"price": ["min", "max"]})
$$column = $table.iloc[:, $n]
$$column = $table["price"]
$$column = $frame.iloc[0]
$$column = $column.iloc[:3].rename("part")
$$column = pd.cut($table.price, 2)
$$column = $table.day.dt.tz_localize("Europe/Paris")
$$column = pd.Series($index.to_flat_index())
$$index = $frame.index
$$index = $table.columns
$$index = pd.Index($column)
$$values = $column.to_numpy()
$$values = $table[["price", "tax"]].values
$$groups = $table.groupby("name")
$$window = $table.price.rolling(2)
$$tables = {"all": $table} | dict(list($table.groupby("kind")))
$$style = $table.head().style.format({"price": "{:.1f}"}).highlight_max("tax")
$table.iloc[0, $n] = $table.iloc[-1, $n]
$table.iloc[1] = $table.iloc[-1]
$table.loc[$table.paid, "price"] = $id
$table["tax"] *= 2
$table["note$n"] = $table.name.str.upper()
$table.replace({"name": {"Ann": "Bo"}}, inplace=True)
$table.sort_values("tax", inplace=True)
$table.index.name = "row$n"
$table.attrs["source"] = $id
$frame.iloc[0, 0] = $frame.iloc[-1, 0]
$column.iloc[0] = $column.iloc[-1]
$column.name = "named$n"
if $values.flags.writeable: $values[0] = $values[-1]
$tables["all"].iloc[0, 4] = -$id.0
pd.set_option("display.precision", $n + 1)
pd.set_option("display.max_rows", $n + 4)
pd.options.display.float_format = lambda value: f"{value:,.$nf}"
pd.reset_option("display.max_columns")`,
  writes: actions`
$table.to_csv("table$n.csv")
$table.to_parquet("table$n.parquet"); $$table = pd.read_parquet("table$n.parquet")`,
};

export const NUMPY: Topic = {
  imports: "import numpy as np, scipy.sparse, scipy.stats",
  kinds: {
    grid: "print(repr($it), $it.tolist(), $it.flags.writeable, $it.flags.c_contiguous)",
    row: "print(repr($it), $it.tolist()[:50], $it.sum())",
    records: "print(repr($it))",
    sparse: "print($it.toarray())",
    rng: "print($it.random(), $it.normal())",
    law: "print($it.rvs(2))",
  },
  actions: actions`
$$grid = np.random.rand(4, 6)
$$grid = np.arange(24.0).reshape(4, 6)
$$grid = np.asfortranarray($grid)
$$grid = $grid.T
$$grid = $grid[::-1]
$$grid = $grid[:3, :3]
$$grid = $grid * 2
$$grid = $grid.astype("float32", copy=False)
$$grid = np.ma.masked_greater($grid, 0.8, copy=False)
$$grid = $row[:, None]
$$row = $grid[0]
$$row = $grid[:, -1]
$$row = $grid.ravel()
$$row = np.random.rand(100_000)
$$row = $row[:50]
$$row = $row[::2]
$$row = $rng.normal(size=5)
$$records = np.rec.fromarrays([$row[:4], $row[:4] > 0.5], names="size,big")
$$row = $records["size"]
$$sparse = scipy.sparse.csr_array(np.asarray($grid))
$$sparse = $sparse.T
$$rng = np.random.default_rng($id)
$$rng = $rng.spawn(1)[0]
$$law = scipy.stats.gamma($n + 1)
$grid += 1
$grid[0, 0] = $id
$row[-1] = -$id
$row *= 0.5
$row.sort()
$sparse.data[:1] = $id
$rng.shuffle($row)
np.random.seed($id)
print(np.random.randn(), np.shares_memory($grid, $row), np.shares_memory($grid, $grid2))
np.set_printoptions(precision=$n + 1, suppress=$n > 1)
np.seterr(divide="ignore"); print(np.geterr())`,
  writes: actions`
np.save("grid$id.npy", np.asarray($grid)); $$grid = np.load("grid$id.npy")
np.savetxt("row$n.txt", $row[:9])`,
};
