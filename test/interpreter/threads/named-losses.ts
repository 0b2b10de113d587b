import { expect, test } from "vitest";
import { evict } from "../../../bench/differential/eviction.js";
import { serverForFile } from "../../support/server.js";

export function testNamedLosses(runtime?: string): void {
  const server = serverForFile(runtime ? { runtime } : {});

  async function acrossEviction(before: string, after: string) {
    const thread = server.client.newThread();
    const first = await thread.run(before);
    expect(first.outcome, first.logs).toBe("ok");
    await evict(server.service, thread.id);
    return thread.run(after);
  }

  test("values that will not load, however large, or that kill Python as they are saved, cost only themselves", async () => {
    const cell = await acrossEviction(
      `import ctypes, os, numpy as np
class Unloadable:
    def __reduce__(self): return int, ("no number",)
class Fatal:
    def __reduce__(self): os._exit(1)
class FatalToLoad:
    def __reduce__(self): return ctypes.string_at, (0,)
first = np.ones(4_000_000)
report = {"data": first, "more": np.zeros(4_000_000), "bad": Unloadable()}
fatal, fatal_to_load, last = Fatal(), FatalToLoad(), [first]`,
      "int(first.sum()), last[0] is first",
    );
    expect(cell.lost_variables).toEqual(["report", "fatal", "fatal_to_load"]);
    expect(cell.logs).toMatch(/\n\(4000000, True\)$/);
  });

  test("a value that loads only in its old sandbox costs only itself and those that hold it", async () => {
    const cell = await acrossEviction(
      `import datetime, os, numpy as np
open("/tmp/cache", "w").close(); open("kept", "w").close(); os.mkdir("/tmp/empty")
class Cached:
    def __init__(self, path): self.path = path
    def __setstate__(self, state): check(state["path"]); vars(self).update(state)
shared = [1]
broken = {"early": shared, "cache": Cached("/tmp/cache"), "late": [datetime.date(2024, 1, 2), np.arange(2)]}
sound = [Cached("kept"), shared, datetime.date(2024, 1, 3), np.arange(3), "late"]
holder = [Cached("kept"), broken]
second = Cached("/tmp/cache")
last = [Cached("kept"), sound]
def check(path): open(path).close()`,
      "sound[1] is shared, last[1] is sound, sound[2:]",
    );
    expect(cell.lost_variables).toEqual(["broken", "holder", "second"]);
    expect(cell.logs).toMatch(/files in \/tmp are gone: \/tmp\/cache, \/tmp\/empty\./);
    expect(cell.logs).toMatch(/\n\(True, True, \[datetime.date\(2024, 1, 3\), array\(\[0, 1, 2\]\), 'late'\]\)$/);
  });

  test("a module from /mnt/data gets one sentence, and keeps what cells assigned to it", async () => {
    const cell = await acrossEviction(
      `open("prices.py", "w").write("VAT = 1\\nclass Price: pass")
import prices
prices.VAT = 20; price = prices.Price()`,
      "prices.VAT, isinstance(price, prices.Price)",
    );
    expect(cell.logs).toMatch(/^\[[^\n]*their state may differ: prices\.\]\n\(20, True\)$/);
  });

  test("background work and an open transaction are named, and buffered text reaches its file", async () => {
    const cell = await acrossEviction(
      `import concurrent.futures, sqlite3, subprocess, threading, time
threading.Thread(target=time.sleep, args=(600,), name="poller").start(); subprocess.Popen(["sleep", "600"])
db = sqlite3.connect("a.db"); db.execute("create table t(a)"); db.execute("insert into t values (1)")
pending = concurrent.futures.Future()
notes = (line for line in [open("notes.txt", "w")]); file = next(notes); file.write("unflushed"); del file`,
      `open("notes.txt").read(), sqlite3.connect("a.db").execute("select * from t").fetchall()`,
    );
    expect(cell.lost_variables).toEqual(["db", "pending", "notes"]);
    expect(cell.logs).toMatch(/background: poller, sleep\..*uncommitted changes to: \/mnt\/data\/a\.db\./s);
    expect(cell.logs).toMatch(/\n\('unflushed', \[\]\)$/);
  });
}
