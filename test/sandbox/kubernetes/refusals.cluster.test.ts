import { expect, test, vi } from "vitest";
import { agentVersion } from "../../../src/setup/image/build.js";
import { GiB } from "../../../src/sizes.js";
import { apply, kubectl } from "../../support/cluster/cluster.js";
import { namespaceForTest, useCluster } from "../../support/cluster/engine.js";
import { DENY_ALL, podsIn } from "../../support/cluster/namespaces.js";
import { type Server, type ServerOptions, serverForTest } from "../../support/server.js";

vi.mock("../../../src/setup/image/build.js", { spy: true });

useCluster();

function refusalBy({ client }: Server, thread = "refused") {
  return client.refusal("POST", `/threads/${thread}/executions`, { code: "1" });
}

async function expectRefusal(options: ServerOptions & { namespace: string }, message: RegExp): Promise<void> {
  const refusal = await refusalBy(await serverForTest(options));
  expect(refusal).toMatchObject({ status: 503, message: expect.stringMatching(message) });
  expect(await podsIn(options.namespace, "threadbox.owner")).toEqual([]);
}

test("no cell runs on a cluster that does not enforce the policy", async () => {
  const namespace = await namespaceForTest({ policyDelay: Number.POSITIVE_INFINITY });
  await expectRefusal({ namespace }, /can reach the network in spite of its policy/);
});

test("no cell runs where no pod at all could reach the listener, since that proves nothing", async () => {
  const namespace = await namespaceForTest({ policies: { all: { ...DENY_ALL, podSelector: {} } } });
  // A pod's own loopback, so that no moment before the policy lets it through.
  await expectRefusal({ namespace, probeAddress: "127.0.0.1" }, /not shut in cannot reach 127.0.0.1 port \d+ either/);
});

test("the service does not start without a policy, or with one that lets sandboxes reach something else", async () => {
  const none = await namespaceForTest({ policies: {} });
  await expect(serverForTest({ namespace: none, pool: 1 })).rejects.toThrow(/No NetworkPolicy denies sandboxes/);
  const dns = { podSelector: {}, policyTypes: ["Egress"], egress: [{ ports: [{ port: 53 }] }] };
  const namespace = await namespaceForTest({ policies: { sandboxes: DENY_ALL, dns } });
  await expectRefusal({ namespace }, /The NetworkPolicy dns allows sandboxes some egress/);
});

test("the first cell waits for a policy that is late, and a sandbox ends when its policy is removed", async () => {
  const namespace = await namespaceForTest({ policyDelay: 8 });
  const { client, service } = await serverForTest({ namespace });
  const { host, port } = (await service.launcher.listener?.()) ?? {};
  const thread = client.thread("late");
  const cell = await thread.run(`import socket, time\nsocket.create_connection(("${host}", ${port}), 2)`);
  expect(cell.logs).toMatch(/TimeoutError/);
  const running = thread.run("time.sleep(100)");
  await kubectl("delete", "networkpolicy", "sandboxes", "--namespace", namespace);
  expect(await running).toMatchObject({ status: "failed", logs: expect.stringMatching(/no longer cut off/) });
});

test.each<[string, ServerOptions, RegExp]>([
  // A node's own loopback, where nothing listens.
  [
    "an image that cannot be pulled",
    { image: "127.0.0.1:1/missing:1" },
    /missing:1 cannot be run. (ErrImage|ImagePull)/,
  ],
  ["an image without the agent", { image: "threadbox.invalid/pause:1" }, /not a sandbox image.*"python"/],
  ["a RuntimeClass that does not exist", { runtime: "absent" }, /RuntimeClass "absent" not found/],
  ["a RuntimeClass that the nodes lack", { runtime: "unhandled" }, /lacks the RuntimeClass unhandled/],
])("%s is named in the error", async (_, options, message) => {
  await apply({ apiVersion: "node.k8s.io/v1", kind: "RuntimeClass", metadata: { name: "unhandled" }, handler: "none" });
  await expectRefusal({ namespace: await namespaceForTest(), ...options }, message);
});

test("an image with the agent of another version is refused", async () => {
  const namespace = await namespaceForTest();
  vi.mocked(agentVersion).mockReturnValueOnce("0123456789abcdef");
  await expectRefusal({ namespace }, /is not a sandbox image of this version of threadbox. \(/);
});

async function roomForOneByQuota(namespace: string): Promise<ServerOptions> {
  await apply({
    apiVersion: "v1",
    kind: "ResourceQuota",
    metadata: { name: "one", namespace },
    spec: { hard: { pods: 1 } },
  });
  await kubectl("wait", "--namespace", namespace, "quota/one", "--for=jsonpath={.status.hard.pods}");
  return {};
}

async function roomForOneOnNodes(): Promise<ServerOptions> {
  const node = JSON.parse(await kubectl("get", "node", "node1", "-o", "json"));
  const memory = Math.ceil(Number.parseInt(node.status.allocatable.memory, 10) * 1024 * 0.51);
  const settings = { nodeSelector: { "kubernetes.io/hostname": "node1" }, requests: { memory } };
  return { memory: memory + GiB, podSettings: JSON.stringify(settings) };
}

test.each([
  ["a ResourceQuota", roomForOneByQuota, /exceeded quota/],
  ["the nodes", roomForOneOnNodes, /Insufficient memory/],
])(
  "with no room in %s an idle thread gives way and is restored, and otherwise it is a 429",
  async (_, fill, reason) => {
    const namespace = await namespaceForTest();
    const server = await serverForTest({ namespace, pool: 1, ...(await fill(namespace)) });
    const [first, second] = [server.client.thread("first"), server.client.thread("second")];
    await first.run("value = 1");
    expect((await second.run("2")).logs).toBe("2");
    expect(await first.run("value")).toMatchObject({ logs: "1", variables: "restored" });
    const running = first.run("import time; time.sleep(100)");
    await expect.poll(first.state).toBe("running");
    expect(await refusalBy(server, "second")).toMatchObject({ status: 429, message: expect.stringMatching(reason) });
    await server.client.call("POST", `${first.path}/interrupt`);
    await running;
  },
);
