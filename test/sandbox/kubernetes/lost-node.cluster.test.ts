import { expect, onTestFinished, test } from "vitest";
import { killNode, type NodeName, startNode } from "../../support/cluster/cluster.js";
import { useCluster } from "../../support/cluster/engine.js";
import { podsIn } from "../../support/cluster/namespaces.js";
import { serverForTest } from "../../support/server.js";

const place = useCluster();
const LOST: NodeName = "node2";

test("threads on a lost node go on elsewhere with their files, and their lost variables are named", async () => {
  let pinned = true;
  const { client } = await serverForTest({
    adjustPod({ spec }) {
      if (pinned) spec.nodeName = LOST;
    },
  });
  const [busy, idle] = [client.thread("busy"), client.thread("idle")];
  for (const thread of [idle, busy]) await thread.run("value = 1; open('kept', 'w').close()");
  pinned = false;
  const running = busy.run("import time; time.sleep(100)");
  await expect.poll(idle.state).toBe("frozen");
  onTestFinished(() => startNode(LOST));
  await killNode(LOST);

  const look = "print(__import__('os').listdir())";
  // No cell is sent to a frozen sandbox that does not answer, so that thread has no failed step.
  expect(await idle.run(look)).toMatchObject({
    outcome: "ok",
    lost_variables: ["value"],
    logs: expect.stringMatching(/\['kept'\]/),
  });
  expect(await running).toMatchObject({
    status: "failed",
    lost_variables: ["value"],
    logs: expect.stringMatching(/node stopped answering/),
  });
  expect((await busy.run(look)).logs).toMatch(/\['kept'\]/);
  expect((await podsIn(place.namespace)).map(({ spec }) => spec?.nodeName)).toEqual(["node1", "node1"]);

  // This one has not heard of the loss, and neither need the scheduler have.
  let tries = 0;
  const other = await serverForTest({
    adjustPod({ spec }) {
      if (tries++ === 0) spec.nodeName = LOST;
    },
  });
  expect((await other.client.thread("new").run("6 * 7")).logs).toBe("42");
});
