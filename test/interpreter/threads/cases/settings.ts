import { type Case, py } from "./case.js";

export const SETTINGS: Case[] = [
  [
    "rounding",
    "import decimal\ndecimal.getcontext().rounding = decimal.ROUND_HALF_UP; context = decimal.getcontext()",
    `context.prec = 5
assert str(decimal.Decimal("2.665").quantize(decimal.Decimal("0.01"))) == "2.67"
decimal.Decimal(1) / 3`,
  ],
  [
    "pandas' options",
    `import pandas as pd
pd.set_option("display.max_colwidth", 777, "display.max_columns", None); pd.options.display.float_format = "{:,.1f}".format`,
    `assert pd.get_option("display.max_colwidth") == 777\npd.options.display.max_columns, pd.Series([1234.56])`,
  ],
  [
    "numpy's options",
    `import numpy as np\nnp.set_printoptions(precision=2, suppress=True, legacy="1.25"); np.seterr(divide="raise")
np.polynomial.set_default_printstyle("ascii")`,
    "np.array([1 / 3, 1e-9]), np.float64(1), np.geterr(), str(np.polynomial.Polynomial([1, 2, 3]))",
  ],
  [
    "random numbers",
    `import random, scipy.stats
random.seed(1); random.gauss(); np.random.seed(2); np.random.randn(); rng = np.random.default_rng(3); rng.random()
draw, roll, pick, normal = np.random.rand, random.random, rng.integers, scipy.stats.norm(1)`,
    `random.gauss(), np.random.randn(), draw(), roll(), random.random(), pick(99), rng.random(), rng.spawn(1)[0].random(), \\
normal.rvs(), np.random.rand(), pd.Series(range(99)).sample(2)`,
  ],
  [
    "matplotlib's style and seaborn's theme",
    `import matplotlib.pyplot as plt, seaborn as sns
plt.style.use("ggplot"); sns.set_theme(palette="pastel"); plt.rcParams["figure.figsize"] = 3, 2; rc = plt.rcParams`,
    `rc["lines.linewidth"] = 7; plt.plot([1, 2], "b"); plt.plot([2, 1]); plt.show(); sns.color_palette()`,
  ],
  [
    "scikit-learn's configuration",
    `import sklearn.preprocessing\nsklearn.set_config(transform_output="pandas")`,
    "sklearn.preprocessing.StandardScaler().fit_transform([[1], [3]])",
  ],
  [
    "warning filters",
    `import warnings\nwarnings.filterwarnings("ignore", "quiet"); warnings.simplefilter("error", pd.errors.ParserWarning)`,
    `warnings.warn("quiet")
try: warnings.warn("loud", pd.errors.ParserWarning)
except Warning: print("raised")`,
  ],
  [
    "logging",
    `import logging, sys
logging.basicConfig(level="INFO", format="%(name)s: %(message)s", stream=sys.stdout)
log = logging.getLogger("job"); log.addHandler(logging.FileHandler("job.log", "w")); log.info("one")`,
    `log.info("two"); log.debug("three"); open("job.log").read()`,
  ],
  [
    "the time zone, the locale and the standard library's limits",
    `import os, time, locale, csv, calendar, datetime, mimetypes
mimetypes.add_type("text/ledger", ".ledger")
os.environ["TZ"] = "Asia/Tokyo"; time.tzset(); locale.setlocale(locale.LC_ALL, "C"); os.umask(0o27); del os.environ["PAGER"]
csv.field_size_limit(999); csv.register_dialect("bars", delimiter="|"); calendar.setfirstweekday(6)
sys.setrecursionlimit(5000); sys.set_int_max_str_digits(0)`,
    `datetime.datetime.fromtimestamp(0), locale.setlocale(locale.LC_ALL), os.umask(0o22), os.getenv("PAGER"), csv.field_size_limit(), \\
list(csv.reader(["a|b"], "bars")), calendar.firstweekday(), sys.getrecursionlimit(), sys.get_int_max_str_digits(), mimetypes.guess_type("a.ledger")`,
  ],
  [
    "what a cell assigns in a library",
    `from PIL import Image, ImageFile
import json, mimetypes
Image.MAX_IMAGE_PIXELS = None; ImageFile.LOAD_TRUNCATED_IMAGES = True
pd.DataFrame.twice = lambda self: self * 2
json.JSONEncoder.default = lambda self, value: str(value)
@pd.api.extensions.register_series_accessor("money")
class Money:
    def __init__(self, series): self.total = int(series.sum())`,
    `Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES, pd.DataFrame([1]).twice(), json.dumps(1j), pd.Series([1, 2]).money.total`,
  ],
  [
    "a library's palette, colormap or epoch that a cell has changed",
    `import plotly.colors
palette = plotly.colors.qualitative.Plotly; random.Random(1).shuffle(palette); plotly.colors.sequential.Blues.reverse()
colormap = plt.cm.viridis; colormap.set_bad("red")
import matplotlib.dates as dates; dates._reset_epoch_test_example(); dates.set_epoch("2000-01-01")`,
    "assert colormap(np.nan) == (1, 0, 0, 1)\npalette, plotly.colors.sequential.Blues, dates.get_epoch()",
  ],
  [
    "imports from __future__",
    "from __future__ import annotations",
    "class Link: following: Link | None\nLink.__annotations__",
  ],
  [
    "the encoding of the output",
    `sys.stdout.reconfigure(encoding="utf-8", errors="replace"); sys.stderr.reconfigure(encoding="ascii", errors="backslashreplace")`,
    py`print("\udc80"); print("é", file=sys.stderr)`,
  ],
  [
    "a wrapped function of a library is wrapped once",
    `plain_read = pd.read_csv
def read(*args, **kwargs): print("reading"); return plain_read(*args, **kwargs)
pd.read_csv = read`,
    `import io; pd.read_csv(io.StringIO("a"))`,
  ],
  [
    "plotly's template, mpmath's precision, sympy's printing and tqdm's methods",
    `import plotly.io as pio, plotly.express as px, mpmath, sympy, tqdm
pio.templates.default = "plotly_dark"; px.defaults.width = 321; mpmath.mp.dps = 30; sympy.init_printing(order="rev-lex", use_latex=False)
tqdm.tqdm.pandas(disable=True)`,
    py`x = sympy.Symbol("x"); display(x**2 + 1); layout = px.bar(y=[1]).layout
print(layout.width, layout.template.layout.paper_bgcolor, +mpmath.pi, pd.Series([1]).progress_apply(str))`,
  ],
];
