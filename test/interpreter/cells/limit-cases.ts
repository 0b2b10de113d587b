import { beforeAll, expect, test } from "vitest";
import { KiB, MiB } from "../../../src/sizes.js";
import { provideRuntime } from "../../support/engine.js";
import { type ServerOptions, serverForFile, serverForTest } from "../../support/server.js";

export const LIMITS = { memory: 512 * MiB, storage: 64 * MiB, processes: 64 };
const DEAF_SLEEP = "import signal, time\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\ntime.sleep(60)";
export const HOG = "hog = [b'x' * (16 << 20) for _ in range(64)]";
const SEGFAULT = "import ctypes\nctypes.string_at(0)";
const BAD_CELLS = [
  ["a timeout that ignores the interrupt", DEAF_SLEEP, 3, "timeout", /timed out/],
  ["a timeout inside C code", "sum(range(10 ** 11))", 3, "timeout", /timed out/],
  ["running out of memory", HOG, 100, "memory_limit", /out of memory/],
  ["a segfault", SEGFAULT, 100, "crashed", /segmentation fault/],
  ["os._exit", "import os\nos._exit(7)", 100, "crashed", /status 7/],
  ["killing its own process group", "import os\nos.killpg(0, 9)", 100, "crashed", /crashed/],
  [
    "a SIGTERM to every Python process",
    "import os\nos.system('pkill -f threadbox_agent.[w]orker')",
    100,
    "crashed",
    /signal 15/,
  ],
] as const;

export function testLimitsUnder(runtime: string): void {
  beforeAll(() => provideRuntime(runtime), 900_000);

  test("a new thread takes a warm sandbox", async () => {
    const { client, service } = await serverForTest({ runtime, pool: 1, maxSandboxes: 1 });
    await expect.poll(() => service.pool.gauges.warm).toBe(1);
    expect((await client.thread("new").run("1 + 1")).logs).toBe("2");
    expect(service.pool.gauges.warm).toBe(0);
  });

  testLimitCases({ runtime }, { countsFiles: runtime === "runc" });
}

export function testLimitCases(flags: ServerOptions, { countsFiles }: { countsFiles: boolean }): void {
  const server = serverForFile({ ...LIMITS, maxOutput: 8 * KiB, maxFiles: 100, ...flags });

  /** A thread whose limits the engine has confirmed. Every cell here is bounded even without them. */
  async function limitedThread(code = "pass") {
    await expect.poll(() => server.service.pool.gauges.warm, { timeout: 300_000 }).toBe(flags.pool ?? 0);
    const thread = server.client.newThread();
    expect(await thread.run(code)).toMatchObject({ outcome: "ok" });
    const containers = await server.service.launcher.containers();
    expect(containers).toHaveLength(1);
    const { memory, processes, storage } = { ...LIMITS, ...flags };
    expect(await containers[0]?.confinement()).toMatchObject({ memory, processes, folders: { "/mnt/data": storage } });
    return thread;
  }

  test("the supervisor takes no notice of the process 0 that gVisor lists while another one ends", async () => {
    const code = `import os, unittest.mock
from threadbox_agent.supervisor import processes
with unittest.mock.patch("os.listdir", return_value=["0", *os.listdir("/proc")]): found = processes.running()
min(found)`;
    expect((await server.client.newThread().run(code)).logs).toBe("1");
  });

  test("a cell that times out while the spare is still being made costs no variable", async () => {
    const thread = server.client.newThread();
    await thread.run(`import os, threading, time
threading.Thread(target=time.sleep, args=[60], daemon=True).start()
delays = [1.5]
os.register_at_fork(before=lambda: delays and time.sleep(delays.pop()))`);
    expect((await thread.run("time.sleep(60)", { timeout_seconds: 0.1 })).outcome).toBe("timeout");
    expect((await thread.run("delays")).logs).toBe("[]");
  });

  test.each(BAD_CELLS)("%s is rolled back, twice in a row", async (_, code, timeout_seconds, outcome, notice) => {
    const thread = await limitedThread(
      "import threading\nlock = threading.Lock(); letters = (c for c in 'abc'); next(letters); state = ['before']",
    );
    for (const attempt of [1, 2]) {
      const cell = await thread.run(`state.append(${attempt}); fresh = 1; print("begun")\n${code}`, {
        timeout_seconds,
      });
      expect(cell).toMatchObject({ status: "completed", outcome, variables: "rolled_back", lost_variables: [] });
      expect(cell.logs).toMatch(/^begun\n.*rolled back/s);
      expect(cell.logs).toMatch(notice);
    }
    const after = await thread.run("state, next(letters), lock.locked(), 'fresh' in globals()");
    expect(after).toMatchObject({ logs: "(['before'], 'b', False, False)", variables: "kept" });
  });

  test("a timeout that heeds the interrupt keeps output and variables, and ends the cell's processes", async () => {
    const thread = await limitedThread("import subprocess, time\nolder = subprocess.Popen(['sleep', '600'])");
    const code =
      "child = subprocess.Popen(['env', '--ignore-signal', 'sleep', '600'], start_new_session=True); print('begun'); time.sleep(60)";
    const cell = await thread.run(code, { timeout_seconds: 3 });
    expect(cell).toMatchObject({ status: "completed", outcome: "timeout", variables: "kept" });
    expect(cell.logs).toMatch(/^begun\n.*time limit of 3 seconds/s);
    expect((await thread.run("child.wait(30), older.poll()")).logs).toBe("(-9, None)");
  });

  test("files written by a cell that is rolled back stay", async () => {
    const thread = await limitedThread();
    expect((await thread.run(`open("kept.txt", "w").close()\n${SEGFAULT}`)).paths).toEqual(["/mnt/data/kept.txt"]);
  });

  test("numpy, pandas, scikit-learn and matplotlib work after a rollback, from the same random state", async () => {
    const work = `table = pd.DataFrame(np.arange(3000.0).reshape(-1, 3) @ np.eye(3))
groups = len(set(KMeans(2, n_init=1, random_state=0).fit(table).labels_))
table.plot(); plt.show()`;
    const thread = await limitedThread(`import random, numpy as np, pandas as pd, matplotlib.pyplot as plt
from sklearn.cluster import KMeans
${work}
random.seed(1); np.random.seed(1)`);
    expect((await thread.run(`random.random(); np.random.rand()\n${HOG}`)).variables).toBe("rolled_back");
    const cell = await thread.run(`${work}\ngroups, round(random.random(), 4), round(np.random.rand(), 4)`);
    expect(cell).toMatchObject({ kinds: ["image", "logs"], logs: "(2, 0.1344, 0.417)" });
  });

  test("the spare gives way to a cell that fits without it", async () => {
    const thread = await limitedThread("import numpy as np\nbig = np.ones(280 << 20, dtype=np.uint8)");
    expect(await thread.run("big += 1\nint(big[-1])")).toMatchObject({ logs: "2", outcome: "ok" });
    expect(await thread.run("del big\nbig = np.full(280 << 20, 5, dtype=np.uint8)")).toMatchObject({ outcome: "ok" });
    expect((await thread.run(HOG)).variables).toBe("rolled_back");
    expect((await thread.run("int(big[0])")).logs).toBe("5");
  });

  test("a step reports the most memory that its cell held", async () => {
    const thread = await limitedThread();
    const cell = await thread.run("import time\nblock = b'x' * (200 << 20); time.sleep(0.5); del block");
    expect(cell.peak_memory_bytes).toBeGreaterThan(200 * MiB);
    expect((await thread.run("1")).peak_memory_bytes).toBeLessThan(200 * MiB);
  });

  test("writing past the storage limit is an OSError, and deleting makes room", async () => {
    const thread = await limitedThread();
    const cell = await thread.run("with open('big', 'wb') as f:\n    for _ in range(80): f.write(bytes(1 << 20))");
    expect(cell).toMatchObject({ outcome: "error", logs: expect.stringMatching(/OSError.*No space left/) });
    const next = await thread.run("import os; os.remove('big'); open('small', 'w').write('ok')");
    expect(next).toMatchObject({ logs: "2", paths: ["/mnt/data/small"] });
  });

  test("no more files are stored than the limit allows", async () => {
    const thread = await limitedThread();
    const cell = await thread.run("for n in range(150): open(f'f{n}', 'w').close()");
    // gVisor and Podman cannot count files, so there the service leaves the extra ones out.
    expect(cell.logs).toMatch(countsFiles ? /OSError/ : /more files than the limit/);
    expect(await thread.files()).toHaveLength(100);
  });

  test("starting processes past the limit is an OSError, and the thread carries on", async () => {
    const thread = await limitedThread("import subprocess\nchildren = []");
    const cell = await thread.run(`try:
    for _ in range(100): children.append(subprocess.Popen(["sleep", "60"]))
except OSError:
    print(40 < len(children) < 64)`);
    expect(cell.logs).toBe("True\n");
    expect((await thread.run("for child in children: child.kill(); child.wait()")).outcome).toBe("ok");
  });

  test("printing more than the memory limit does not use up memory", async () => {
    const thread = await limitedThread();
    const cell = await thread.run("for n in range(600): print(str(n % 10) * (1 << 20))");
    expect(cell).toMatchObject({ outcome: "ok", truncated: true });
  });

  test("output past the limit keeps its start and end, and states the cut", async () => {
    const thread = await limitedThread();
    const cell = await thread.run("for n in range(200_000): print(n)");
    expect(cell).toMatchObject({ outcome: "ok", truncated: true });
    expect(cell.logs).toMatch(/^0\n1\n.*\[Output truncated: [^\]]+\].*\n199999\n$/s);
    expect(cell.logs.length).toBeLessThanOrEqual(8 * KiB);
  });
}
