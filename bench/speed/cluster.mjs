// Two replicas of a running installation, beside a service on one machine.
import { alternate, smallCells, warmUp } from "./sampling.mjs";
import { IMPORTS, onNewThread } from "./scenarios.mjs";
import { reachThreadbox } from "./threadbox.mjs";

const against = "one machine";

export async function* cluster({ threadbox }, urls) {
  const [holder, other] = urls.map((url) => reachThreadbox(url, process.env.THREADBOX_API_KEY));
  const alone = await threadbox(["--pool", "1"]);
  await Promise.all([holder.poolReady(1), alone.poolReady(1)]);
  const [near, local] = [await warmUp(holder.newThread()), await warmUp(alone.newThread())];
  const far = await warmUp(other.thread(near.path));
  await Promise.all([holder.poolReady(1), alone.poolReady(1)]);
  const beside = (thread) => alternate(10, smallCells(thread, 20, 30), smallCells(local, 20, 30));
  yield { name: "print(1), 30 ms apart, at the thread's holder", against, must: 2, ...(await beside(near)) };
  yield { name: "print(1), 30 ms apart, at another replica", against, must: 2.5, ...(await beside(far)) };
  await near.close();
  const first = (service) => () => onNewThread(service, (thread) => thread.run(IMPORTS), 1);
  yield { name: "First cell, pool ready", against, ...(await alternate(6, first(holder), first(alone))) };
}
