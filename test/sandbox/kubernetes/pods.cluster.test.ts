import { randomBytes } from "node:crypto";
import { beforeAll, expect, test } from "vitest";
import { specifySandbox } from "../../../src/sandbox/kubernetes/specification.js";
import { DEFAULT_SANDBOX_LIMITS } from "../../../src/sandbox/limits.js";
import { sandboxImageName } from "../../../src/setup/image/build.js";
import { MiB } from "../../../src/sizes.js";
import { expectRollbackFromFullMemory, TIGHT } from "../../interpreter/cells/full-memory.js";
import { HOG, LIMITS } from "../../interpreter/cells/limit-cases.js";
import { apply, kubectl } from "../../support/cluster/cluster.js";
import { namespaceForTest, useCluster } from "../../support/cluster/engine.js";
import { podsIn } from "../../support/cluster/namespaces.js";
import { startServeCommand } from "../../support/command.js";
import { temporaryFolder } from "../../support/folders.js";
import { serverForFile, serverForTest } from "../../support/server.js";

const place = useCluster();
const server = serverForFile(LIMITS);

// The last test looks at this pod, which has a long wait before it.
beforeAll(async () => {
  const owner = { id: "gone", group: "another", isAlive: async () => false };
  const { metadata, spec } = specifySandbox(
    { image: sandboxImageName(), settings: {}, owner, avoid: [] },
    { limits: DEFAULT_SANDBOX_LIMITS, preload: false, listener: { host: "127.0.0.1", port: 1 } },
  );
  await apply({ apiVersion: "v1", kind: "Pod", metadata: { ...metadata, ...place }, spec });
  expect(await podsIn(place.namespace, "threadbox.owner=gone")).toHaveLength(1);
});

test("a cell has a user with a name, no token, and no word of the cluster", async () => {
  const { logs } = await server.client.newThread().run(`import os, pwd
pwd.getpwuid(os.getuid()).pw_name, os.path.exists("/var/run/secrets"), [n for n in os.environ if "KUBE" in n]`);
  expect(logs).toBe("('sandbox', False, [])");
});

test("/mnt/data is the cell's own, so a folder can be copied onto it with its mode and times", async () => {
  const code = "import os, shutil\nos.mkdir('/tmp/a'); shutil.copytree('/tmp/a', '/mnt/data', dirs_exist_ok=True)";
  expect((await server.client.newThread().run(code)).logs).toBe("'/mnt/data'");
});

test("a cell can write to neither the node's log nor its termination log, nor reach the supervisor's stream", async () => {
  const cell = await server.client.newThread().run(`import glob, os, socket
opened = []
for path in ["/dev/termination-log", "/root/termination-log", *glob.glob("/proc/1/task/*/fd/*"), "/proc/1/fd/1"]:
    try: open(path, "w").close(); opened.append(path)
    except OSError: pass
for path in glob.glob("/proc/[0-9]*/fd/*"):
    try: os.write(os.open(path, os.O_WRONLY | os.O_NONBLOCK), b" ") if "pipe" in os.readlink(path) else None
    except OSError: pass
opened, socket.socket(socket.AF_UNIX).connect_ex("\\0threadbox-attach") != 0`);
  expect(cell.logs.trim()).toBe("([], True)");
  const [pod] = await server.service.launcher.containers();
  expect(await kubectl("logs", "--namespace", place.namespace, pod?.id ?? "")).toBe("");
});

test("a cell that kills every process it can, the stream's command too, leaves the sandbox working", async () => {
  const thread = server.client.newThread();
  await thread.run("import os, time\nopen('kept', 'w').close()");
  const cell = await thread.run("for number in (2, 15, 9): os.kill(1, number)\nos.kill(-1, 9); time.sleep(3); 'alive'");
  expect(cell).toMatchObject({ logs: "'alive'", variables: "kept" });
  expect(await thread.run("os.listdir()")).toMatchObject({ logs: "['kept']", variables: "kept" });
});

test("an idle sandbox's processes stand still, and one that a cell had stopped stays stopped after it", async () => {
  const thread = server.client.newThread();
  await thread.run(`import signal, subprocess
busy, held = subprocess.Popen(["sh", "-c", "timeout 120 sha1sum /dev/zero"]), subprocess.Popen(["sleep", "120"])
held.send_signal(signal.SIGSTOP)`);
  const [pod] = await server.service.launcher.containers();
  await expect.poll(() => pod?.state()).toBe("paused");
  const before = await pod?.usage();
  await new Promise((resolve) => setTimeout(resolve, 1000));
  expect((await pod?.usage())?.cpuSeconds).toBeCloseTo(before?.cpuSeconds ?? 0, 1);
  expect((await server.client.call("GET", `${thread.path}/sandbox`)).usage.memory_bytes).toBeGreaterThan(20 * MiB);
  const states = "[open(f'/proc/{child.pid}/stat').read().split()[2] == 'T' for child in (busy, held)]";
  expect((await thread.run(states)).logs).toBe("[False, True]");
});

test("a silent cell may run for longer than a lost node is given, and a large file passes both ways", async () => {
  const thread = server.client.newThread();
  const bytes = randomBytes(24 * MiB);
  const code = "import shutil, time\nshutil.copy('in.bin', 'out.bin'); time.sleep(13)";
  const cell = await thread.run(code, { file_ids: [await server.client.upload("in.bin", bytes)] });
  expect(cell).toMatchObject({ outcome: "ok", paths: ["/mnt/data/out.bin"] });
  expect((await server.client.download(cell.files[0]?.id ?? "")).equals(bytes)).toBe(true);
});

test("the supervisor stops a cell before the kernel would, which on cgroup v2 takes the whole pod", async () => {
  const { client, service } = await serverForTest({ ...LIMITS, pool: 1, maxSandboxes: 1 });
  await expect.poll(() => service.pool.gauges.warm).toBe(1);
  expect(await (await service.launcher.containers())[0]?.confinement()).toMatchObject({ memory: LIMITS.memory });
  const thread = client.thread("warm");
  for (const code of [HOG, "b'x' * (1 << 30)", HOG, "import numpy; numpy.ones(1 << 27)", HOG]) {
    expect(await thread.run(code)).toMatchObject({ outcome: "memory_limit", variables: "rolled_back" });
  }
  const kills = "cat /sys/fs/cgroup/memory{.events,/memory.oom_control} 2> /dev/null | grep 'oom_kill '";
  expect((await thread.run(kills, { language: "bash" })).logs).toBe("oom_kill 0\n");
});

test("a file that takes the last memory is rolled back", async () => {
  const { client, service } = await serverForTest(TIGHT);
  await client.thread("full").run("pass");
  expect(await (await service.launcher.containers())[0]?.confinement()).toMatchObject(TIGHT);
  await expectRollbackFromFullMemory(client.thread("full"));
});

test("a pod goes where its settings say, under its RuntimeClass, and is gone when the service has closed", async () => {
  const namespace = await namespaceForTest();
  await apply({ apiVersion: "node.k8s.io/v1", kind: "RuntimeClass", metadata: { name: "second" }, handler: "second" });
  const settings = {
    nodeSelector: { "kubernetes.io/hostname": "node2" },
    tolerations: [{ key: "sandboxes", operator: "Exists" }],
    imagePullSecrets: [{ name: "registry" }],
  };
  const own = await serverForTest({ namespace, runtime: "second", podSettings: JSON.stringify(settings) });
  expect((await own.client.thread("placed").run("6 * 7")).logs).toBe("42");
  const [pod] = await podsIn(namespace);
  expect(pod?.spec).toMatchObject({ nodeName: "node2", runtimeClassName: "second", imagePullSecrets: [{}] });
  expect(pod?.spec?.tolerations).toContainEqual(settings.tolerations[0]);
  expect(pod?.spec?.containers[0]?.resources?.requests).toEqual({ cpu: "20m", memory: "536870912" });
  await own.close();
  expect(await podsIn(namespace, "threadbox.owner")).toEqual([]);
});

test("a pod that is deleted during a cell fails that cell, and the thread goes on with its files", async () => {
  const thread = server.client.newThread();
  await thread.run("value = 1; open('kept', 'w').close()");
  const [pod] = await server.service.launcher.containers();
  const running = thread.run("import time; time.sleep(100)");
  await expect.poll(thread.state).toBe("running");
  await kubectl("delete", "pod", "--namespace", place.namespace, pod?.id ?? "", "--wait=false");
  expect(await running).toMatchObject({ status: "failed", lost_variables: ["value"] });
  expect((await thread.run("import os; os.listdir()")).logs).toMatch(/\['kept'\]$/);
});

test("after kill -9 of the service its pods end by themselves, frozen or busy, and the next service removes them", async () => {
  const namespace = await namespaceForTest();
  const dataDir = temporaryFolder();
  const { client, child } = await startServeCommand(dataDir, ["--namespace", namespace]);
  await client.thread("frozen").run("1");
  await client.thread("busy").run("1");
  client
    .thread("busy")
    .run("import time; time.sleep(100)")
    .catch(() => {});
  await expect.poll(client.thread("frozen").state).toBe("frozen");
  child.kill("SIGKILL");
  const phases = async () => (await podsIn(namespace)).map(({ status }) => status?.phase);
  await expect.poll(phases, { interval: 1000 }).toEqual(["Succeeded", "Succeeded"]);
  await serverForTest({ namespace, dataDir });
  await expect.poll(phases, { interval: 1000 }).toEqual([]);
});

test("a pod that nobody attaches to ends by itself, and any service removes it", async () => {
  const left = () => podsIn(place.namespace, "threadbox.owner=gone");
  await expect.poll(left, { timeout: 170_000, interval: 2000 }).toEqual([]);
});
