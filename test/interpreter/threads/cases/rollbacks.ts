import { py } from "./case.js";

/** A cell, one that then crashes, and a third with what it must show. The rollback says `notice`, or else nothing. */
export interface RollbackCase {
  title: string;
  before: string;
  dying?: string;
  notice?: RegExp;
  after: string;
  shows: RegExp;
}

const ATTEMPT = `def attempt(call):
    try: return call()
    except Exception as error: return type(error).__name__`;
const shop = (name: string, mode: string) => `import sqlite3\n${ATTEMPT}
def rows():
    other = sqlite3.connect("${name}")
    return other.execute("select count(*) from t").fetchone()[0], other.execute("pragma integrity_check").fetchone()[0]
db = sqlite3.connect("${name}"); db.executescript("pragma journal_mode = ${mode}; pragma cache_size = 5; create table t(a)")
db.execute("insert into t values ('first')")`;
const MANY = `db.executemany("insert into t values (?)", [("x" * 200,)] * 500)`;

export const ROLLBACKS: RollbackCase[] = [
  ...["delete", "wal"].flatMap((mode) => [
    {
      title: `rows that the dead cell committed stay in the file (journal mode ${mode})`,
      before: shop(`committed-${mode}.db`, mode),
      dying: `${MANY}; db.commit()`,
      notice: /connect again.*committed-/,
      after: "attempt(db.commit), rows()",
      shows: /^\('ProgrammingError', \(501, 'ok'\)\)$/,
    },
    {
      title: `rows that the dead cell did not commit are not in the file (journal mode ${mode})`,
      before: `${shop(`spilled-${mode}.db`, mode)}; db.commit(); db.execute("insert into t values ('second')")`,
      dying: MANY,
      notice: /connect again.*spilled-/,
      after: "attempt(db.commit), rows()",
      shows: /^\('ProgrammingError', \(1, 'ok'\)\)$/,
    },
    {
      title: `a connection at rest sees what the dead cell committed (journal mode ${mode})`,
      before: `${shop(`rest-${mode}.db`, mode)}; db.commit()`,
      dying: `${MANY}; db.commit()`,
      after: `db.execute("insert into t values ('last')"); db.commit(); db.close(); rows()`,
      shows: /^\(502, 'ok'\)$/,
    },
    {
      title: `a transaction that the dead cell left alone can be committed (journal mode ${mode})`,
      before: shop(`alone-${mode}.db`, mode),
      after: "db.commit(); db.close(); rows()",
      shows: /^\(1, 'ok'\)$/,
    },
  ]),
  {
    title: "text that waited in a buffer is written once",
    before: py`log = open("log.txt", "w"); log.write("one\n")`,
    dying: py`log.write("two\n"); log.flush()`,
    after: py`log.write("three\n"); log.close(); open("log.txt").read().split()`,
    shows: /^\['one', 'two', 'three'\]$/,
  },
  {
    title: "an old buffer does not overwrite a file that the dead cell wrote anew",
    before: `stale = open("report.txt", "w"); stale.write("draft")`,
    dying: `open("report.txt", "w").write("the final text")`,
    notice: /open them again.*report\.txt/,
    after: `stale.close(); del stale; open("report.txt").read()`,
    shows: /^'the final text'$/,
  },
  {
    title: "an archive that the dead cell finished stays whole",
    before: `import gc, gzip, zipfile\n${ATTEMPT}
archive, packed = zipfile.ZipFile("a.zip", "w"), gzip.open("a.gz", "wt"); archive.writestr("one", "1"); packed.write("one")`,
    dying: `archive.writestr("two", "2"); archive.close(); packed.write("two"); packed.close()`,
    notice: /open them again.*a\.zip.*a\.gz/,
    after: `attempt(archive.close), attempt(packed.close), zipfile.ZipFile("a.zip").namelist(), gzip.open("a.gz").read()`,
    shows: /^\('ValueError', '?\w+'?, \['one', 'two'\], b'onetwo'\)$/,
  },
  {
    title: "a file that is being read goes on from where it stood",
    before: py`open("lines.txt", "w").write("".join(f"{n}\n" for n in range(50_000))); lines = open("lines.txt"); next(lines)`,
    dying: "lines.read()",
    after: "sum(1 for _ in lines)",
    shows: /^49999$/,
  },
  {
    title: "pools of threads and of processes work again",
    before: `import concurrent.futures as futures, multiprocessing.pool as pools
pooled = [futures.ThreadPoolExecutor(2), futures.ProcessPoolExecutor(1), pools.ThreadPool(2), pools.Pool(1)]
def use(): return [list(pool.map(abs, [-1, -2])) for pool in pooled]
use()`,
    dying: "use()",
    after: `print(use())\nfor pool in pooled: pool.shutdown() if hasattr(pool, "shutdown") else pool.terminate()`,
    shows: /^\[(\[1, 2\](, )?){4}\]\n$/,
  },
  {
    title: "work that was under way in a pool raises",
    before: `import time, concurrent.futures as futures\npending = futures.ThreadPoolExecutor(1).submit(time.sleep, 600)`,
    after: "pending.result()",
    shows: /RuntimeError: This work was under way/,
  },
  {
    title: "joblib's processes work again",
    before: `import joblib\ndef spread(): return joblib.Parallel(2)(joblib.delayed(abs)(n) for n in (-1, -2))\nspread()`,
    after: "spread()",
    shows: /^\[1, 2\]$/,
  },
  {
    title: "scipy's solver works again without its threads",
    before: `import scipy.optimize, numpy as np
weights = np.random.default_rng(0).random((16, 30))
def solve():
    limits = scipy.optimize.LinearConstraint(weights[1:], ub=5)
    return scipy.optimize.milp(-weights[0], constraints=limits, integrality=1, options={"threads": 2}).success
solve()`,
    after: "solve()",
    shows: /True$/,
  },
  ...["sqlite3", "dumb"].flatMap((kind) => {
    const open = (name: string, more = "") => `shelve.Shelf(dbm.${kind}.open("${name}-${kind}", "c")${more})`;
    const before = (name: string) =>
      `import dbm.dumb, dbm.${kind}, shelve\ns = ${open(name, ", writeback=True")}; s["a"] = [1]; s["a"].append(2)`;
    const after = (name: string) => `s.close(); sorted(${open(name)}.items())`;
    return [
      ...["sync", "close"].map((ending) => ({
        title: `what the dead cell wrote to a shelf stays there (${kind}, ${ending})`,
        before: before(ending),
        dying: `s["a"].append(3); s["b"] = 4; s.${ending}()`,
        notice: new RegExp(`shelf.*${ending}-${kind}`),
        after: after(ending),
        shows: /^\[\('a', \[1, 2, 3\]\), \('b', 4\)\]$/,
      })),
      {
        title: `a shelf that the dead cell only read keeps its unsynced entries (${kind})`,
        before: before("read"),
        dying: `list(s); s["a"].append(3)`,
        after: after("read"),
        shows: /^\[\('a', \[1, 2\]\)\]$/,
      },
    ];
  }),
  {
    title: "a dbm file keeps the keys that the dead cell added, and not those that it deleted",
    before: `import dbm.dumb\nd = dbm.dumb.open("keys"); d["old"] = d["kept"] = "1"`,
    dying: `del d["old"]; d["new"] = "2"`,
    notice: /dbm file.*keys/,
    after: `d["last"] = "3"; d.close(); sorted(dbm.dumb.open("keys").items())`,
    shows: /^\[\(b'kept', b'1'\), \(b'last', b'3'\), \(b'new', b'2'\)\]$/,
  },
  {
    title: "an event loop works again",
    before: "import asyncio\nawait asyncio.to_thread(abs, -1)",
    dying: "await asyncio.sleep(0)",
    after: "await asyncio.to_thread(abs, -2)",
    shows: /^2$/,
  },
  {
    title: "a lost thread is named, its lock is free, and a wait for it raises",
    before: `import queue, threading, time
lock, results, begun = threading.Lock(), queue.Queue(), threading.Event()
def work():
    with lock: begun.set(); time.sleep(600)
worker = threading.Thread(target=work, name="fetcher"); worker.start(); begun.wait()`,
    notice: /background threads.*fetcher/,
    after: "worker.join()\nwith lock: results.get()",
    shows: /RuntimeError: This would wait for ever/,
  },
  {
    title: "child processes are named as cut off",
    before: `import multiprocessing, subprocess, time
multiprocessing.Process(target=time.sleep, args=(600,)).start()
child = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)`,
    notice: /cut Python off.*: process \d+, process \d+\./,
    after: "child.stdout.read(), child.wait() is not None",
    shows: /^\(b'', True\)$/,
  },
];
