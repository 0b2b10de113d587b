import { expect, test } from "vitest";
import { serverForTest } from "../../support/server.js";
import { testRollbacks } from "./rollbacks.js";

testRollbacks();

test("a rollback does not repeat what the one before it said", async () => {
  const thread = (await serverForTest()).client.thread("t");
  await thread.run(`import os; stale = open("a.txt", "w")`);
  expect((await thread.run(`open("a.txt", "w").write("new"); os.abort()`)).logs).toMatch(/open them again/);
  expect((await thread.run("os.abort()")).logs).not.toMatch(/open them again/);
});

test("a pool whose processes a timeout has ended raises, and an older pool goes on", async () => {
  const thread = (await serverForTest()).client.thread("t");
  await thread.run("import multiprocessing, time; older = multiprocessing.Pool(1)");
  const slow = "pool = multiprocessing.Pool(2)\ntry: pool.map(time.sleep, [600])\nfinally: time.sleep(0.2)";
  expect(await thread.run(slow, { timeout_seconds: 1 })).toMatchObject({ outcome: "timeout", variables: "kept" });
  const cell = await thread.run("print(older.map(abs, [-1])); pool.map(abs, [-1])");
  expect(cell.logs).toMatch(/^\[1\]\n.*ValueError: Pool not running/s);
});

test("a package whose import timed out can be imported again, with all its parts", async () => {
  const thread = (await serverForTest()).client.thread("t");
  await thread.run(`import os, pathlib
os.makedirs("shop/tax")
for name in "tax/__init__", "tax/rates", "cart": pathlib.Path(f"shop/{name}.py").write_text("VAT = 20")
pathlib.Path("shop/__init__.py").write_text("""import os, time, shop.tax.rates
from .cart import VAT
while not os.path.exists("ready"): time.sleep(0.1)""")`);
  expect(await thread.run("import shop", { timeout_seconds: 2 })).toMatchObject({ outcome: "timeout" });
  const cell = await thread.run(`open("ready", "w").close(); import shop; shop.tax.rates.VAT, shop.cart.VAT`);
  expect(cell.logs).toBe("(20, 20)");
});

test.each(["numpy._core.numeric", "pandas._libs.lib", "pandas.io.api"])(
  "a library whose import was interrupted at %s can be imported again",
  async (module) => {
    const thread = (await serverForTest()).client.thread("t");
    await thread.run(`import os, sys, time
def stall(event, arguments):
    if event == "import" and arguments[0] == "${module}" and not os.path.exists("stalled"):
        open("stalled", "w").close(); os.kill(os.getpid(), 2); time.sleep(0.1)
sys.addaudithook(stall)`);
    expect((await thread.run("import pandas")).logs).toMatch(/KeyboardInterrupt/);
    const cell = await thread.run("import pandas; pandas.Series([1, 2]).sum()");
    expect(cell.logs).toBe("np.int64(3)");
  },
);
