// Correct code of today, much of it close to an idiom. Each value is what plain Python gives in the image.
import type { Case } from "./case.js";

export const CURRENT: Case[] = [
  [
    `def deep(): return deep()
try:
    deep()
except RecursionError as error:
    found = type(error).__name__, error.__context__
found`,
    "('RecursionError', None)",
  ],
  [
    `df["x"] = df["x"].fillna(0); df.fillna({"x": 0}, inplace=True); df.groupby("g").x.apply(sum).tolist()`,
    "[5.0, 0.0]",
  ],
  [
    `df.loc[df.n > 1, "x"] = 0; df.at[0, "n"] = 5; df["n"] += 1; df.iloc[0, 1] = 2; df.replace({"g": {"a": "z"}}, inplace=True); df.to_dict("list")["n"]`,
    "[6, 3, 4]",
  ],
  [
    `part = df[df.n > 1]; part["x"] = 0; column = df["x"]; column.fillna(0, inplace=True); df.x.tolist(), column.tolist()`,
    "([1.0, nan, 4.0], [1.0, 0.0, 4.0])",
  ],
  [
    `parts = {"a": df.x.copy()}; parts["a"].fillna(0, inplace=True); parts["a"][0] = 5; parts["a"].tolist()`,
    "[5.0, 0.0, 4.0]",
  ],
  [
    `[c for c in df if df[c].dtype == object or df[c].dtype == "str"], [c for c in df if df[c].dtype in ("object", "string")]`,
    "(['g'], ['g'])",
  ],
  ["[c for c in df if pd.api.types.is_object_dtype(df[c]) or pd.api.types.is_string_dtype(df[c])]", "['g']"],
  [
    `df.n.dtype == object, df.g.astype(object).dtype == object, df.g.astype("string").dtype == object, (df.g == "O").sum().item(), df.g.isin(["object"]).tolist()`,
    "(False, True, False, 0, [False, False, False])",
  ],
  [
    `list(df.select_dtypes(include=["object", "str"])), list(df.select_dtypes("datetime")), df.describe(include="all").shape, str(df.dtypes.to_dict())`,
    `(['g'], ['d'], (11, 4), "{'g': <StringDtype(na_value=nan)>, 'x': dtype('float64'), 'n': dtype('int64'), 'd': dtype('<M8[us]')}")`,
  ],
  [`df.d.dt.as_unit("s").astype("int64").tolist()`, "[1704412800, 1707091200, 1709596800]"],
  [`df.d.astype("datetime64[s]").astype("int64").tolist()`, "[1704412800, 1707091200, 1709596800]"],
  [
    `(df.d.astype("datetime64[ns]").astype("int64") // 10**9).tolist(), df.d[0].value`,
    "([1704412800, 1707091200, 1709596800], 1704412800000000000)",
  ],
  [
    `((df.d - pd.Timestamp("1970-01-01")) // pd.Timedelta("1s")).tolist(), df.d.diff().dt.days.fillna(0).values.astype(int).tolist(), df.d.dt.year.astype(int).tolist()`,
    "([1704412800, 1707091200, 1709596800], [0, 31, 29], [2024, 2024, 2024])",
  ],
  [
    `np.array(["2024-01-05"], dtype="datetime64[s]").astype(int).tolist(), df.d.values.astype("datetime64[D]").astype(int).tolist()`,
    "([1704412800], [19727, 19758, 19787])",
  ],
  [
    `df.n.astype(str).tolist(), t.fillna("").astype(str).tolist(), t.astype(str).str.upper().tolist(), t.dropna().astype(str).tolist(), df.d.astype(str).tolist()`,
    "(['1', '2', '3'], ['yes', '', 'no'], ['YES', nan, 'NO'], ['yes', 'no'], ['2024-01-05', '2024-02-05', '2024-03-05'])",
  ],
  ["t.map(lambda v: v is None or pd.isna(v)).tolist()", "[False, True, False]"],
  [
    `df.groupby("g").apply(lambda d: d.n.sum()).tolist(), df.groupby("g").apply(lambda d: pd.Series({"m": d.n.max()})).shape, df.groupby("g").apply(len).tolist()`,
    "([4, 2], (2, 1), [2, 1])",
  ],
  [
    `df.groupby("g").apply(lambda d: d.head(1), include_groups=False).shape, df.groupby("g")[["x", "n"]].apply(lambda d: d.head(1)).shape, df.groupby("g")[df.columns].apply(lambda d: d.head(1)).shape`,
    "((2, 3), (2, 2), (2, 4))",
  ],
  [
    `df.groupby("g").apply(lambda d: d.head(1)).reset_index(level=0).shape, df.groupby("g").apply(lambda d: d.max()).shape`,
    "((2, 4), (2, 3))",
  ],
  [
    `df.groupby(pd.cut(df.n, [0, 5, 10]), observed=True).size().tolist(), df.groupby(df.g.astype("category")).n.sum().tolist(), pd.crosstab(df.g, pd.cut(df.n, [0, 5, 10])).shape`,
    "([3], [4, 2], (2, 1))",
  ],
  [
    `df.groupby("g").agg(a=("n", "std"), b=("x", np.mean), c=("n", sum)).shape, df.groupby("g").n.agg(lambda v: np.std(v)).tolist(), np.sum(df[["x", "n"]], axis=0).tolist(), np.sum(df.n).item(), np.mean(X).item()`,
    "((2, 3), [1.0, 0.0], [5.0, 6.0], 6, 2.25)",
  ],
  [
    `[k for k, _ in df.groupby("g")], [k for (k,), _ in df.groupby(["g"])], [k for k, _ in df.groupby(["g", "n"])]`,
    "(['a', 'b'], ['a', 'b'], [('a', 1), ('a', 3), ('b', 2)])",
  ],
  [
    `df[["n"]].stack().size, df[["x", "n"]].stack().dropna().size, df.n.pct_change().tolist(), df.x.ffill().pct_change().tolist(), df.x.pct_change(fill_method=None).size`,
    "(3, 5, [nan, 1.0, 0.5], [nan, 0.0, 3.0], 3)",
  ],
  [
    `df.g.replace({"a": 1, "b": 0}).astype(int).tolist(), df.g.map({"a": 1, "b": 0}).tolist()`,
    "([1, 0, 1], [1, 0, 1])",
  ],
  [
    `df.fillna(0).shape, df.replace("a", "z").shape, df.ffill().shape, df.astype(object).where(df.notna(), None).shape`,
    "((3, 4), (3, 4), (3, 4), (3, 4))",
  ],
  [
    `pd.Series(["$1.2 [a]"]).str.replace("$", "").str.replace(".", "").str.replace("[a]", "").str.replace(r"\\d", "", regex=True).tolist()`,
    "[' ']",
  ],
  [
    `pd.to_datetime(pd.Series(["2024-01-05", "unknown", None]), errors="coerce").isna().tolist(), df.d.isin(df.d[:1]).tolist(), df.g.value_counts().reset_index().rename(columns={"count": "n"}).shape`,
    "([False, True, True], [True, False, False], (2, 2))",
  ],
  [
    `ts.resample("ME").sum().tolist(), ts.to_period("M").resample("Q").sum().tolist(), str(df.d.dt.to_period("M")[0]), len(pd.date_range("2024", periods=2, freq="h"))`,
    "([1, 2, 3], [6], '2024-01', 2)",
  ],
  [
    `s.iloc[0].item(), s["p"].item(), s.get(3), 0 in s, s[1:].size, df.n[0].item(), pd.Series([5, 6], index=[1, 0])[0].item()`,
    "(10, 10, None, False, 2, 1, 6)",
  ],
  [
    `try:
    found = s[0]
except KeyError:
    found = None
found, 1`,
    "(None, 1)",
  ],
  [`s.loc[0] = 1; s["z"] = 2; counts = pd.Series(dtype=int); counts[0] = 1; counts[1] = 2; s.size`, "5"],
  [
    `hasattr(np, "trapz"), getattr(np, "NaN", None), hasattr(df, "append"), hasattr(pd.Series, "iteritems"), pd.api.types.is_list_like(df)`,
    "(False, None, False, False, True)",
  ],
  [
    `named = pd.DataFrame({"pad": [1], "append": [2], "mad": [3]}); named.pad = [4]; named.pad.tolist(), named.append.tolist(), named.groupby("mad").pad.sum().tolist()`,
    "([4], [2], [4])",
  ],
  [
    `try:
    from collections import Iterable
except ImportError:
    from collections.abc import Iterable
Iterable.__name__`,
    "'Iterable'",
  ],
  [
    `def number(text):
    try:
        return float(text)
    except ValueError:
        return None
df.g.map(number).tolist()`,
    "[None, None, None]",
  ],
  [
    `(np.array([200], dtype="uint8") + 100).tolist(), (np.float64(1e308) * 10).item(), int(np.uint8(200)) + 100`,
    "([44], inf, 300)",
  ],
  [
    `with warnings.catch_warnings(record=True, action="always") as seen: np.exp(np.array([1e9]))
str(seen[0].message), seen[0].category.__name__, seen[0].lineno`,
    "('overflow encountered in exp', 'RuntimeWarning', 1)",
  ],
  [
    `with warnings.catch_warnings(record=True, action="always") as seen: pd.to_datetime(["13/01/2024"])
seen[0].lineno, seen[0].filename.endswith(".py")`,
    "(1, False)",
  ],
  [
    `df.merge(df, on="g").shape, df.melt("g", ["x", "n"]).shape, df.pivot_table(index="g", values="n").shape, pd.get_dummies(df).shape, df.rolling(2, on="d").n.mean().size, len(df.to_json(date_format="iso")), df.query("n > 1").shape`,
    "((5, 7), (6, 3), (2, 1), (3, 5), 3, 182, (2, 4))",
  ],
  [
    `import matplotlib.pyplot as plt, seaborn as sns; ts.resample("ME").sum().plot(); plt.figure(); sns.boxplot(df, x="g", y="x"); sns.lineplot(df, x="n", y="x", hue="g"); sns.heatmap(df.corr(numeric_only=True)); plt.close("all"); 1`,
    "1",
  ],
  [`import plotly.express as px; len(px.bar(df, x="d", y="x", color="g").data)`, "2"],
  [`import statsmodels.formula.api as smf; smf.ols("n ~ g", df).fit().params.round(3).tolist()`, "[2.0, 0.0]"],
  [
    `import pickle; from sklearn import compose, linear_model, model_selection, pipeline, preprocessing
model = pipeline.make_pipeline(compose.make_column_transformer((preprocessing.OneHotEncoder(handle_unknown="ignore"), ["g"])), linear_model.LinearRegression())
search = model_selection.GridSearchCV(model, {}, cv=3, scoring="neg_mean_squared_error").fit(df, df.n)
pickle.loads(pickle.dumps(search)).predict(df).round(3).tolist()`,
    "[2.0, 2.0, 2.0]",
  ],
  [
    "import pickle; [pickle.loads(pickle.dumps(f)) is f for f in (pd.read_csv, pd.to_numeric, pd.concat, np.issubdtype, pd.DataFrame.fillna, pd.Series.__getitem__)]",
    "[True, True, True, True, True, True]",
  ],
  [
    `import inspect; from sklearn.linear_model import LogisticRegression; "penalty" in LogisticRegression().get_params(), list(inspect.signature(df.fillna).parameters)`,
    "(False, ['value', 'axis', 'inplace', 'limit'])",
  ],
  [
    `df["m"] = df.groupby("g", group_keys=False).n.apply(lambda v: v / v.sum()); df["k"] = df.g.map(df.groupby("g").n.apply(sum)); df.m.tolist()`,
    "[0.25, 1.0, 0.75]",
  ],
  [
    `df["m"] = df.groupby("g").n.apply(lambda v: v / v.sum()).reset_index(level=0, drop=True); df.m.tolist()`,
    "[0.25, 1.0, 0.75]",
  ],
  [
    `df.groupby("g").apply(lambda d: d.set_index("n").x.to_dict()).size, df.groupby("g").apply(lambda d: np.polyfit(d.n.values, d.n.values, 0)[0]).size`,
    "(2, 2)",
  ],
  [
    `def label(v, default=None):
    return v if default is None else default
t.map(label).size, df.x.map(label).size, [label(v) for v in t]`,
    "(3, 3, ['yes', nan, 'no'])",
  ],
  [
    `pd.concat([df, df.iloc[:0], df]).shape, pd.concat(part for _, part in df.groupby("g")).shape, pd.concat({"a": s}).size, 1 << 8, y[3].item() << 40`,
    "((6, 4), (3, 4), 3, 256, 1099511627776)",
  ],
  [
    `def clear(column): column[0] = 0\na = df["n"]; clear(a)\nb = df["n"]; b[b > 1] = 0\nc = df["n"].copy(); c[0] = 0\nd = df["n"].astype(int); d[0] = 0\nheld = [df["n"]]\nfor e in held: e += 1\na.tolist(), b.tolist(), held[0].tolist(), df.n.tolist()`,
    "([0, 2, 3], [1, 0, 0], [2, 3, 4], [1, 2, 3])",
  ],
  [
    `s.get("z"), s.get(7), df.get(0), df.n.get(0).item(), pd.to_datetime(pd.Series(["2024-01-05", "May"]), errors="coerce").size, (df.d.dt.year * 10000).size, pd.get_dummies(df, dtype=int).select_dtypes("number").shape`,
    "(None, None, None, 1, 2, 3, (3, 4))",
  ],
  [
    `day = df.d[0]; (df.d.dt.date == day.date()).sum().item(), df.d.diff().astype("timedelta64[s]").dt.days.max().item()`,
    "(1, 31.0)",
  ],
  [
    `import matplotlib.pyplot as plt; from mpl_toolkits.mplot3d import Axes3D; f = plt.figure(); f.add_axes(Axes3D(f)); f.add_subplot(projection="3d"); plt.close(); len(f.axes)`,
    "2",
  ],
];
