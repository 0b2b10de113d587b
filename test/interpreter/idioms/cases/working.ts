// Each value is what the code gave on the libraries it was written for: pandas 2.2 or 1.5, NumPy 1.26, and others of 2022 and 2023.
import type { Case } from "./case.js";

export const WORKING: Case[] = [
  [`df["x"].fillna(0, inplace=True); df.x.tolist()`, "[1.0, 0.0, 4.0]"],
  ["df.x.fillna(df.x.mean(), inplace=True); df.x.tolist()", "[1.0, 2.5, 4.0]"],
  [`df["x"].fillna(method="ffill", inplace=True); df.x.tolist()`, "[1.0, 1.0, 4.0]"],
  [`df["g"].replace({"a": "z"}, inplace=True); df.g.tolist()`, "['z', 'b', 'z']"],
  [
    `df["x"].interpolate(inplace=True); df["n"].clip(upper=2, inplace=True); df[["x", "n"]].values.tolist()`,
    "[[1.0, 1.0], [2.5, 2.0], [4.0, 2.0]]",
  ],
  [
    `df["n"].where(df.n > 1, 0, inplace=True); df["x"].mask(df.n > 1, 0, inplace=True); df[["x", "n"]].values.tolist()`,
    "[[1.0, 0.0], [0.0, 2.0], [0.0, 3.0]]",
  ],
  [`df["x"].update(pd.Series([9.0])); df.x[0].item()`, "9.0"],
  [
    `def clean(table):
    for c in ["x", "n"]:
        table[c].fillna(0, inplace=True)
clean(df); df.x.tolist()`,
    "[1.0, 0.0, 4.0]",
  ],
  [`df["n"][0] = 9; df.n[df.g == "b"] = 8; df["n"].iloc[2] = 7; df.n.tolist()`, "[9, 8, 7]"],
  [`df["n"].loc[0] = 9; df["n"].at[1] = 8; df["n"][2] += 4; df.n.tolist()`, "[9, 8, 7]"],
  [`tables = {"a": df}; tables["a"]["x"].fillna(0, inplace=True); df.x.tolist()`, "[1.0, 0.0, 4.0]"],
  [`df.loc[:, "x"].fillna(0, inplace=True); df.x.tolist()`, "[1.0, 0.0, 4.0]"],
  [`before = df.copy(); df["x"].fillna(0, inplace=True); before.x.tolist()`, "[1.0, nan, 4.0]"],
  [
    `df.x.fillna(method="ffill").tolist(), df.fillna(method="bfill", limit=1).x.tolist()`,
    "([1.0, 1.0, 4.0], [1.0, 4.0, 4.0])",
  ],
  [
    `df.groupby("n").x.fillna(0).tolist(), df.groupby([0, 0, 1]).x.fillna(method="ffill").tolist()`,
    "([1.0, 0.0, 4.0], [1.0, 1.0, 4.0])",
  ],
  [`df[["g"]].applymap(str.upper).g.tolist(), df.x.pad().tolist()`, "(['A', 'B', 'A'], [1.0, 1.0, 4.0])"],
  [
    `df.append({"g": "c", "n": 4}, ignore_index=True).n.tolist(), s.append(s).size, len(df.append([df, df]))`,
    "([1, 2, 3, 4], 6, 9)",
  ],
  [`pd.DataFrame(columns=["a"]).append({"a": 1}, ignore_index=True).a.tolist()`, "[1]"],
  [
    "[k for k, _ in df.iteritems()], s.is_monotonic, float(round(s.mad(), 3)), df.d.dt.week.tolist(), ts.index.weekofyear.tolist()",
    "(['g', 'x', 'n', 'd'], True, 6.667, [1, 6, 10], [1, 6, 10])",
  ],
  ["pd.value_counts(df.g).to_dict(), s.ravel().tolist()", "({'a': 2, 'b': 1}, [10, 20, 30])"],
  [
    "int(s[0]), int(s[-1]), int(ts[1]), int(df.g.value_counts()[0]), df.apply(lambda row: row[0], axis=1).tolist()",
    "(10, 30, 2, 2, ['a', 'b', 'a'])",
  ],
  ["int(s[np.argmax(s.values)]), str(df.dtypes[1])", "(30, 'float64')"],
  [
    `ts.resample("M").sum().tolist(), ts.resample("Q").sum().tolist(), ts.resample("Y").sum().tolist(), ts.resample("A").sum().tolist()`,
    "([1, 2, 3], [6], [6], [6])",
  ],
  [
    `[str(pd.date_range("2024-01-01", periods=2, freq=f)[1]) for f in ["M", "2H", "15T", "S", "AS", "Q-FEB", "1H30T", "BM", "A-JUN"]]`,
    "['2024-02-29 00:00:00', '2024-01-01 02:00:00', '2024-01-01 00:15:00', '2024-01-01 00:00:01', '2025-01-01 00:00:00', '2024-05-31 00:00:00', '2024-01-01 01:30:00', '2024-02-29 00:00:00', '2025-06-30 00:00:00']",
  ],
  [
    `df.groupby(pd.Grouper(key="d", freq="M")).n.sum().tolist(), len(ts.asfreq("12H")), ts.rolling("48H").sum().tolist()`,
    "([1, 2, 3], 121, [1.0, 2.0, 3.0])",
  ],
  [`str(df.d.dt.floor("H")[0]), str(ts.shift(1, freq="M").index[0])`, "('2024-01-05 00:00:00', '2024-01-31 00:00:00')"],
  [
    `df.resample(rule="M", on="d").n.sum().tolist(), df.set_index("d").groupby("g").resample("Q").n.sum().tolist()`,
    "([1, 2, 3], [4, 2])",
  ],
  [`str(pd.Timedelta("1H")), str(pd.to_timedelta(2, unit="H"))`, "('0 days 01:00:00', '0 days 02:00:00')"],
  [
    `pd.to_numeric(df.g, errors="ignore").tolist(), pd.to_numeric(pd.Series(["1"]), errors="ignore").tolist(), pd.to_datetime(df.g, errors="ignore").tolist()`,
    "(['a', 'b', 'a'], [1], ['a', 'b', 'a'])",
  ],
  [`pd.DataFrame({"a": ["1"], "b": ["x"]}).apply(pd.to_numeric, errors="ignore").values.tolist()`, "[[1, 'x']]"],
  [`str(pd.to_datetime(["2024-01-05"], infer_datetime_format=True)[0])`, "'2024-01-05 00:00:00'"],
  [`pd.read_csv(io.StringIO("a  b\\n1 2"), delim_whitespace=True).values.tolist()`, "[[1, 2]]"],
  [
    `pd.read_csv(io.StringIO("a\\n1\\n2,3\\n4"), error_bad_lines=False, warn_bad_lines=False, squeeze=True).tolist()`,
    "[1, 4]",
  ],
  [
    `pd.read_json('{"a": [1]}').a.tolist(), pd.unique([1, 1, 2]).tolist(), pd.factorize(["a", "b", "a"])[0].tolist()`,
    "([1], [1, 2], [0, 1, 0])",
  ],
  [
    `w = pd.ExcelWriter("/tmp/a.xlsx"); df.to_excel(w, "One", encoding="utf-8"); w.save(); pd.ExcelFile("/tmp/a.xlsx").sheet_names`,
    "['One']",
  ],
  [
    `list(df.drop("g", 1)), df.pivot("n", "g", "x").shape, pd.Series(["a b c"]).str.split(" ", 1)[0], pd.concat([s, s], 1).shape`,
    "(['x', 'n', 'd'], (3, 2), ['a', 'b c'], (3, 2))",
  ],
  [
    `df.describe(datetime_is_numeric=True).shape, len(pd.date_range("2024-01-01", "2024-01-03", closed="left"))`,
    "((8, 3), 2)",
  ],
  [
    `df.x.pct_change(fill_method="ffill").tolist(), len(df[["x", "n"]].stack(dropna=True)), len(df[["x", "n"]].stack(dropna=False))`,
    "([nan, 0.0, 3.0], 5, 6)",
  ],
  [`df.groupby("g").apply(lambda d: d.g.iloc[0], include_groups=True).tolist()`, "['a', 'b']"],
  [
    `from pandas.errors import SettingWithCopyWarning; warnings.simplefilter("ignore", SettingWithCopyWarning); from pandas.io.json import json_normalize; json_normalize({"a": {"b": 1}}).shape`,
    "(1, 1)",
  ],
  [
    `list(df.select_dtypes(include="object")), list(df.select_dtypes(exclude=["object"])), list(df.describe(include="O")), list(df.describe(include=[object]))`,
    "(['g'], ['x', 'n', 'd'], ['g'], ['g'])",
  ],
  [
    `[c for c in df if np.issubdtype(df[c].dtype, np.number)], [c for c in df if df[c].dtype.kind == "O"]`,
    "(['x', 'n'], ['g'])",
  ],
  [
    `pd.Series(["café №５"]).str.replace(r"[^\\w\\s]", "", regex=True).tolist(), pd.Series(["é"]).str.contains(r"^\\w$").tolist()`,
    "(['café ５'], [True])",
  ],
  [
    "np.NaN, np.Inf, np.NINF, np.float_(1).item(), np.product([2, 3]).item(), np.trapz([1, 2, 3]).item(), np.in1d([[1, 2]], [2]).tolist()",
    "(nan, inf, -inf, 1.0, 6, 4.0, [False, True])",
  ],
  [
    "from numpy import NaN, alltrue; NaN, bool(alltrue([1])), np.row_stack([[1], [2]]).shape, np.math.factorial(3), np.RankWarning.__name__",
    "(nan, True, (2, 1), 6, 'RankWarning')",
  ],
  [
    `import matplotlib.pyplot as plt
with plt.style.context("seaborn-whitegrid"): grid = plt.rcParams["axes.grid"]
grid`,
    "True",
  ],
  [
    `import matplotlib.pyplot as plt; plt.style.use(["seaborn", "seaborn-darkgrid"]); colour = plt.rcParams["axes.facecolor"]; plt.rcdefaults(); colour`,
    "'#EAEAF2'",
  ],
  [
    `import matplotlib.pyplot as plt; from matplotlib.cm import get_cmap; get_cmap("viridis").N, plt.cm.get_cmap("tab10", 4).N`,
    "(256, 4)",
  ],
  [
    `import matplotlib.pyplot as plt; plt.boxplot([y], labels=["a"]); plt.gca().boxplot([y], labels=["b"]); label = plt.gca().get_xticklabels()[-1].get_text(); plt.close(); label`,
    "'b'",
  ],
  [
    `import matplotlib.pyplot as plt; plt.stem(y, use_line_collection=True, label="a"); count = len(plt.legend().legendHandles); plt.close(); count`,
    "1",
  ],
  [
    "import matplotlib.pyplot as plt; fig = plt.figure(figsize=(1, 1), dpi=10); fig.canvas.draw(); size = len(fig.canvas.tostring_rgb()); plt.close(); size",
    "300",
  ],
  [
    "from sklearn.metrics import mean_squared_error as mse; float(mse([0, 0], [3, 3], squared=False)), float(mse([0, 0], [3, 3], squared=True))",
    "(3.0, 9.0)",
  ],
  [
    `from sklearn.preprocessing import OneHotEncoder; OneHotEncoder(sparse=False).fit_transform(df[["g"]]).tolist()`,
    "[[1.0, 0.0], [0.0, 1.0], [1.0, 0.0]]",
  ],
  [
    `from sklearn.linear_model import LogisticRegression as L; [L(**o).fit(X, y).coef_.round(1).tolist() for o in [dict(penalty="l2", multi_class="auto", n_jobs=1), dict(penalty="l1", solver="liblinear", random_state=0)]]`,
    "[[[1.1, 0.0]], [[0.3, 0.0]]]",
  ],
  [
    `from sklearn.linear_model import LogisticRegression; LogisticRegression(penalty="none").fit(X, [0, 1, 0, 0, 1, 1]).coef_.round(1).tolist()`,
    "[[0.8, -0.2]]",
  ],
  [
    `from sklearn.cluster import AgglomerativeClustering as A; len(set(A(affinity="manhattan", linkage="average").fit_predict(X)))`,
    "2",
  ],
  [
    "from sklearn.ensemble import BaggingClassifier; from sklearn.dummy import DummyClassifier; from sklearn.base import clone; type(clone(BaggingClassifier(base_estimator=DummyClassifier())).fit(X, y)[0]).__name__",
    "'DummyClassifier'",
  ],
  [
    `from sklearn.feature_extraction.text import TfidfVectorizer; [] + TfidfVectorizer().fit(["aa bb"]).get_feature_names()`,
    "['aa', 'bb']",
  ],
  ["from sklearn.manifold import TSNE; TSNE(n_iter=300, perplexity=2).fit_transform(X).shape", "(6, 2)"],
  [
    "from scipy.integrate import simps, cumtrapz; from scipy import signal, stats; float(simps([1, 2, 3])), cumtrapz([1, 2]).tolist(), len(signal.hann(4)), round(float(stats.binom_test(3, 10)), 4)",
    "(4.0, [1.5], 4, 0.3438)",
  ],
  ["from scipy import sparse; sparse.csr_matrix([[1]]).A.tolist()", "[[1]]"],
  [
    "from statsmodels.tsa.stattools import grangercausalitytests as test; [int(lag) for lag in test(np.sin(np.arange(80.0) ** 2).reshape(40, 2), 1, verbose=False)]",
    "[1]",
  ],
  ["import networkx as nx; G = nx.from_numpy_matrix(np.ones((2, 2))); nx.info(G)", "'Graph with 2 nodes and 3 edges'"],
  [`from PIL import Image; Image.new("L", (4, 4)).resize((2, 2), Image.ANTIALIAS).size`, "(2, 2)"],
  [
    `from PIL import Image, ImageDraw, ImageFont; font = ImageFont.truetype("DejaVuSans.ttf", 20); font.getsize("Hg"), ImageDraw.Draw(Image.new("L", (9, 9))).textsize("Hg", font=font)`,
    "((28, 23), (28, 23))",
  ],
  [
    `from fpdf import FPDF; import os; pdf = FPDF(); pdf.add_page(); pdf.output("/tmp/old.pdf", "F"); os.path.exists("/tmp/old.pdf")`,
    "True",
  ],
  [`pd.Series([5, 6], index=["0", "1"])[1].item()`, "6"],
  ["from sklearn.cluster import KMeans; KMeans(2, n_jobs=-1)", "KMeans(n_clusters=2)"],
];
