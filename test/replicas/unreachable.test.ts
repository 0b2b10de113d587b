import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { startServeCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";

test("on a data folder, a holder that cannot be reached costs its variables, and the step names them", async () => {
  const stranger = createServer((_, response) => response.writeHead(404).end());
  await once(stranger.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void stranger.close());
  const dataDir = temporaryFolder();
  const url = `http://127.0.0.1:${(stranger.address() as AddressInfo).port}`;
  const one = await startServeCommand(dataDir, ["--advertise-url", url]);
  const other = await startServeCommand(dataDir);
  await one.client.thread("t").run("x = 1");
  expect(await other.client.thread("t").run("2")).toMatchObject({ variables: "lost", lost_variables: ["x"] });
});
