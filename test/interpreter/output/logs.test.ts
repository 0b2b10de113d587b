import { describe, expect, test } from "vitest";
import { serverForFile } from "../../support/server.js";

const server = serverForFile();
const run = (code: string, options?: object) => server.client.thread("logs").run(code, options);

describe("text", () => {
  test.each([
    ["the last expression", "a = 6\na * 7", "42"],
    ["a string as its repr", "'hi'", "'hi'"],
    ["prints before the last expression", "print('first')\n2", "first\n2"],
    ["the last expression on a line of its own", "print('first', end='')\n2", "first\n2"],
    ["code with CRLF line ends", "if True:\r\n    b = 2\r\n\r\nb + 1", "3"],
    ["code that is indented as a whole", "  c = 1\n  c", "1"],
    ["a formula as text", "import sympy\nsympy.solve(2 * sympy.Symbol('y') - 8)", "[4]"],
    ["the last state of a progress line", "for n in (1, 50, 100): print(f'{n}%', end='\\r')\nprint()", "100%\n"],
    ["no colour codes", "print('\\x1b[31mred\\x1b[0m')", "red\n"],
    ["CRLF as a line end", "print('a\\r\\nb')", "a\nb\n"],
    ["bytes that are not UTF-8 as replacement marks", "import os\nos.write(1, b'a\\xffb');", "a\ufffdb"],
    ["a lone surrogate as an escape", "print('\\ud800')", "\\ud800\n"],
    ["a shell escape", "!echo from the shell", "from the shell\n"],
    ["a magic", "%pwd", "'/mnt/data'"],
    ["Markdown as its source", "from IPython.display import Markdown\nMarkdown('**bold**')", "**bold**"],
    ["what a C library prints", "import ctypes\nctypes.CDLL(None).puts(b'from C');", "from C\n"],
  ])("logs hold %s", async (_, code, logs) => {
    expect(await run(code)).toMatchObject({ logs, outcome: "ok" });
  });

  test.each(["", "# a comment", "None", "d = 1", "1 + 1;"])("%j has no output", async (code) => {
    expect(await run(code)).toMatchObject({ kinds: [], outcome: "ok" });
  });

  test("Python, its children and both streams keep their order", async () => {
    const { logs } = await run(`import os, subprocess, sys
for n in range(0, 80, 4):
    print(n)
    os.system(f"echo {n + 1} >&2")
    sys.stderr.write(f"{n + 2}\\n")
    subprocess.run(["echo", str(n + 3)])`);
    expect(logs).toBe(Array.from({ length: 80 }, (_, n) => `${n}\n`).join(""));
  });

  test("a character that is written a byte at a time arrives whole", async () => {
    const code = "import os, time\nfor byte in 'é語🎉'.encode(): os.write(1, bytes([byte])); time.sleep(0.03)";
    expect((await run(code)).logs).toBe("é語🎉");
  });

  test("a tqdm bar leaves one line", async () => {
    const { logs } = await run("from tqdm import tqdm\nfor _ in tqdm(range(50), mininterval=0): pass");
    expect(logs).toMatch(/^100%.*50\/50.*\n$/);
  });

  test("a DataFrame is a table of text, styled or not", async () => {
    await run("import pandas as pd\ntable = pd.DataFrame({'city': ['Oslo'], 'n': [3]})");
    const text = "   city  n\n0  Oslo  3";
    expect((await run("table")).logs).toBe(text);
    expect((await run("table.style")).logs).toBe(text);
    expect((await run("display(table)")).logs).toBe(`${text}\n`);
  });

  test.each([
    "from IPython.display import HTML\nHTML('<div>x</div>')",
    "import plotly.express as px\npx.bar(y=[1, 2])",
    "import plotly.express as px\npx.bar(y=[1, 2]).show()",
    "from sklearn.linear_model import Ridge\nRidge()",
  ])("no markup reaches the logs from %j", async (code) => {
    const { logs, outcome } = await run(code);
    expect(outcome).toBe("ok");
    expect(logs).toMatch(/^.{1,250}\n?$/);
    expect(logs).not.toMatch(/<div|<script|"data"/);
  });
});

test("an extension's hooks hear of each cell once, however long the pause between cells", async () => {
  const thread = server.client.newThread();
  await thread.run("heard = []\nget_ipython().events.register('pre_execute', lambda: heard.append(1))\n7");
  for (const logs of ["(1, 7)", "(2, 7)"]) {
    await expect.poll(thread.state).toBe("frozen");
    expect((await thread.run("print((len(heard), _), end='')")).logs).toBe(logs);
  }
});

describe("errors", () => {
  test("a traceback shows the cells' lines and none of the agent's, and what ran before it counts", async () => {
    await run("def price(item):\n    return {}[item]");
    const cell = await run("reached = True\nprint('so far')\nprice('tea')");
    expect(cell).toMatchObject({ status: "completed", outcome: "error", variables: "kept" });
    expect(cell.logs).toMatch(/^so far\nTraceback.*price\('tea'\).*return \{\}\[item\].*KeyError: 'tea'\n$/s);
    expect(cell.logs).not.toMatch(/threadbox|IPython/);
    expect((await run("reached")).logs).toBe("True");
  });

  test.each([
    ["def broken(:", "SyntaxError"],
    ["if True:\nprint(1)", "IndentationError"],
    ["x = 1\0", "null bytes"],
    ["%nonsense", "UsageError"],
    ["def deep(): deep()\ndeep()", "RecursionError"],
    ["class Odd(Exception):\n    def __str__(self): 1 / 0\nraise Odd", "Odd"],
    ["raise KeyboardInterrupt", "KeyboardInterrupt"],
    ["input('name? ')", "EOFError"],
    ["import sys; sys.exit(3)", "SystemExit: 3"],
  ])("%j is an error that names %s", async (code, name) => {
    await run("print('the cell before'); survivor = 1");
    const { outcome, logs } = await run(code);
    expect(outcome).toBe("error");
    expect(logs).toContain(name);
    expect(logs).not.toMatch(/the cell before|threadbox_agent/);
    expect((await run("survivor")).logs).toBe("1");
  });

  test("exit() ends the cell and keeps the interpreter", async () => {
    expect(await run("stage = 1\nexit()\nstage = 2")).toMatchObject({ outcome: "ok", kinds: [] });
    expect((await run("stage")).logs).toBe("1");
  });

  test.each([
    "%pip install polars",
    "!pip install polars",
    "import subprocess, sys\nsubprocess.check_call([sys.executable, '-m', 'pip', 'install', '-q', 'polars'])",
    "import urllib.request\nurllib.request.urlopen('http://data.invalid/a.csv')",
  ])("%j is followed by one sentence on the missing network", async (code) => {
    const { logs } = await run(code);
    expect(logs.match(/The sandbox has no network/g)).toHaveLength(1);
    expect(logs).toMatch(/no network.*threadbox image build.*\n$/);
  });
});

describe("what works in a notebook", () => {
  test.each([
    ["threads", "from concurrent.futures import ThreadPoolExecutor\nsum(ThreadPoolExecutor(4).map(abs, [-1, -2]))"],
    [
      "multiprocessing",
      "import multiprocessing\ndef same(n): return n\nwith multiprocessing.Pool(2) as pool: r = pool.map(same, [1, 2])\nsum(r)",
    ],
    ["joblib", "from joblib import Parallel, delayed\nsum(Parallel(2)(delayed(abs)(n) for n in [-1, -2]))"],
    ["top-level await", "import asyncio\nawait asyncio.sleep(0, 3)"],
    ["asyncio.run", "import asyncio\nasyncio.run(asyncio.sleep(0, 3))"],
    ["a child that reads standard input", "import subprocess\nsubprocess.run('cat').returncode + 3"],
    ["a child that outlives the cell", "import subprocess\nchild = subprocess.Popen(['sleep', '600'])\n3"],
    ["importing a file of the thread", "open('mine.py', 'w').write('N = 3')\nimport mine\nmine.N"],
    ["pickling a class from a cell", "import pickle\nclass P: n = 3\npickle.loads(pickle.dumps(P())).n"],
    ["a loop that waits for every child", "import os\ntry: os.waitpid(-1, os.WNOHANG)\nexcept OSError: pass\n3"],
  ])("%s", async (_, code) => {
    expect(await run(code)).toMatchObject({ logs: "3", outcome: "ok" });
  });

  test("every listed library can be imported", async () => {
    const cell = await run(`import numpy, pandas, pyarrow, matplotlib, seaborn, scipy, sympy, sklearn, statsmodels.api
import networkx, plotly, PIL, openpyxl, xlsxwriter, xlrd, docx, pptx, reportlab, fpdf, pypdf, pdfplumber
import bs4, lxml.etree, tabulate, tqdm, sys
sys.version_info[:2]`);
    expect(cell.logs).toBe("(3, 13)");
  });
});

test.each([
  ["closes its descriptors", "import os\nos.close(1); os.close(2); os.close(0)"],
  ["closes every descriptor", "import os\nos.closerange(0, 5000)"],
  ["closes sys.stdout", "import sys\nsys.stdout.close()"],
  ["removes sys.stdout", "import sys\nsys.stdout = None"],
  [
    "writes to every descriptor",
    "import os\nfor fd in range(3, 64):\n    try: os.write(fd, b'\\xff' * 64)\n    except OSError: pass",
  ],
  ["removes its working folder", "import os\nos.mkdir('gone'); os.chdir('gone'); os.rmdir('../gone')"],
  ["forks", "import os\nos.fork()"],
  [
    "leaves a child that keeps printing",
    "import subprocess\nsubprocess.Popen('while echo tick; do sleep 0.01; done', shell=True);",
  ],
  ["clears its namespace", "globals().clear()"],
])("after a cell that %s, the next one runs", async (_, code) => {
  const thread = server.client.newThread();
  expect((await thread.run(code)).status).toBe("completed");
  // In one write, or the child's line could come between the text and its end.
  const next = await thread.run("print(end='still here\\n')");
  expect(next.outcome).toBe("ok");
  expect(next.logs).toContain("still here\n");
});
