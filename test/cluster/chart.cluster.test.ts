// The service as the chart installs it: requests spread over two replicas, and sandboxes over two nodes.
import { rmSync } from "node:fs";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFailed, onTestFinished, test, vi } from "vitest";
import { MiB } from "../../src/sizes.js";
import { CODE, converse } from "../protocols/assistants/api.js";
import { Client } from "../support/client.js";
import { killNode, NODES, startNode } from "../support/cluster/cluster.js";
import { podsIn } from "../support/cluster/namespaces.js";
import { postgresForFile } from "../support/database.js";
import { makeFolder } from "../support/folders.js";
import { code, lastContent, modelForFile } from "../support/model.js";
import { s3ForFile } from "../support/s3.js";
import { KEY } from "../support/server.js";
import { faultScenarios, LONG } from "./faults.js";
import { SpreadClient, startLoad } from "./load.js";
import { install, type Release } from "./release.js";

/** The cases of other files take their server from here. */
const server = vi.hoisted(() => ({}) as { client: Client });
vi.mock("../support/server.js", async (original) => ({ ...(await original<object>()), serverForFile: () => server }));

/** The second and third are what those cases ask of their server. */
const FLAGS = { memory: "512m", storage: "8m", "max-images": 4, pool: 1 };
const [postgres, s3, model] = [postgresForFile(), s3ForFile(), modelForFile()];
const release = {} as Release;

beforeAll(async () => {
  const folder = makeFolder();
  Object.assign(release, await install({ postgres, s3, modelUrl: model.url, flags: FLAGS, folder }));
  server.client = new SpreadClient(release.url, KEY);
  await release.replicas();
  return () => rmSync(folder, { recursive: true });
}, 2_400_000);
afterAll(() => release.remove?.());
beforeEach(() =>
  onTestFailed(async () => {
    const logs = await release
      .kubectl("logs", "--selector=app.kubernetes.io/name=threadbox", "--tail=200", "--prefix")
      .catch(String);
    console.error(logs.replace(/^.*"msg":"execution".*\n/gm, ""));
  }),
);

describe("logs", async () => void (await import("../interpreter/output/logs.test.js")));
describe("images", async () => void (await import("../interpreter/output/images.test.js")));
describe("files", async () => void (await import("../interpreter/workspace/workspace.test.js")));

describe("the release", () => {
  test("either replica runs a cell on any thread, and both nodes hold sandboxes", async () => {
    const clients = (await release.replicas()).map(({ url }) => new Client(url, KEY));
    for (const order of [clients, clients.toReversed()]) {
      const { id } = server.client.newThread();
      await order[0]?.thread(id).run("x = 41");
      expect(await order[1]?.thread(id).run("x + 1")).toMatchObject({ logs: "42", variables: "kept" });
    }
    for (const pods of [await release.pods(), await podsIn(release.namespace)]) {
      expect(new Set(pods.map(({ spec }) => spec?.nodeName))).toEqual(new Set(NODES));
    }
  });

  test("a cell that passes a limit is stopped, and costs no variable", async () => {
    const thread = server.client.newThread();
    await thread.run("x = 1");
    for (const { spec } of await podsIn(release.namespace)) {
      expect(spec?.containers[0]?.resources?.limits?.memory).toMatch(new RegExp(`^(512Mi|${512 * MiB})$`));
      expect(spec?.volumes?.[0]).toMatchObject({
        name: "mnt-data",
        emptyDir: { sizeLimit: expect.stringMatching(/^(8Mi|8388608)$/) },
      });
    }
    const cases = [
      ["sum(range(10 ** 11))", 3, { outcome: "timeout", variables: "rolled_back" }],
      ["hog = [b'x' * (16 << 20) for _ in range(64)]", 100, { outcome: "memory_limit", variables: "rolled_back" }],
      ["import ctypes; ctypes.string_at(0)", 100, { outcome: "crashed", variables: "rolled_back" }],
      ["open('big', 'wb').write(bytes(9 << 20))", 100, { logs: expect.stringContaining("No space left") }],
    ] as const;
    for (const [source, timeout_seconds, expected] of cases) {
      expect(await thread.run(source, { timeout_seconds })).toMatchObject(expected);
    }
    expect((await thread.run("x")).logs).toBe("1");
  });

  test("an assistant's run streams, with a cell in it", async () => {
    const talk = await converse(server.client, { tools: [CODE] });
    model.script({ calls: [code("6 * 7")] }, (request) => `It is ${lastContent(request)}.`);
    const events = await (await talk.stream()).ended;
    const deltas = events.filter(({ event }) => event === "thread.message.delta");
    expect(deltas.map(({ data }) => data.delta.content[0].text.value).join("")).toBe("It is 42.");
    expect(events.slice(-2).map(({ event }) => event)).toEqual(["thread.run.completed", "done"]);
  });

  test("its account may not read secrets, nor change a pod or a policy", async () => {
    const account = `--as=system:serviceaccount:${release.namespace}:threadbox`;
    const may = (action: string) =>
      release.kubectl("auth", "can-i", account, ...action.split(" ")).then(
        () => true,
        () => false,
      );
    const actions = ["create pods", "get secrets", "patch pods", "delete networkpolicies", "list nodes"];
    expect(await Promise.all(actions.map(may))).toEqual([true, false, false, false, false]);
  });
});

describe("faults", () => {
  faultScenarios(release);

  test(
    "after the loss of a node its threads go on, on the other, and lose nothing that was acknowledged",
    LONG,
    async () => {
      const { expectProgress, finish } = await startLoad(release.url, await release.replicas());
      onTestFinished(() => startNode("node2"));
      await killNode("node2");
      // Until Kubernetes gives the node up, after about 50 seconds, the Service sends half of all requests there.
      await expectProgress(50 + release.recoverySeconds);
      await startNode("node2");
      await expectProgress(release.recoverySeconds);
      expect((await finish()).lost).toContain("v0");
    },
  );
});
