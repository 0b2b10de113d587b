import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { DockerContainer } from "../../../src/sandbox/docker/container.js";
import { startServeCommand } from "../../support/command.js";
import { containersOfProcess, sharedEngine } from "../../support/engine.js";
import { blobsIn, temporaryFolder } from "../../support/folders.js";
import { expectToSurvive, startLongCell } from "./scene.js";

test("after kill -9 of the service, nothing acknowledged is lost and every thread carries on", async () => {
  const engine = await sharedEngine();
  await expectToSurvive({ engine, dockerHost: engine.address }, async (service) => {
    await service.stop("SIGKILL");
    await service.start();
  });
});

test("after its container is removed, nothing acknowledged is lost and every thread carries on", async () => {
  const engine = await sharedEngine();
  await expectToSurvive({ engine, dockerHost: engine.address }, async (service) => {
    await Promise.all((await service.containers()).map(({ Id }) => new DockerContainer(engine.docker, Id).remove()));
  });
});

test("a kill from outside that came just before a cell is not taken for that cell's doing", async () => {
  const { docker, image } = await sharedEngine();
  // Process 1 ignores the signal, so the test decides when it ends.
  const Cmd = ["sh", "-c", "read line; exit 3"];
  const made = await docker.createContainer({
    Image: image,
    Cmd,
    OpenStdin: true,
    HostConfig: { NetworkMode: "none" },
  });
  const container = new DockerContainer(docker, made.id);
  onTestFinished(async () => void (await container.remove()));
  await container.start();
  await made.kill({ signal: "SIGHUP" });
  const cellBegan = Date.now() + 1;
  const { stream } = await container.attach();
  stream.end("\n");
  await made.wait();
  expect((await container.causeOfEnd(cellBegan)).kind).toBe("removed");
});

test("a running cell ends with the service that was killed, with no new start to tidy up", async () => {
  const engine = await sharedEngine();
  const { client, child } = await startServeCommand(temporaryFolder());
  await startLongCell(client, "busy", "");
  expect(await containersOfProcess(engine, child.pid)).toHaveLength(1);
  child.kill("SIGKILL");
  await expect.poll(() => containersOfProcess(engine, child.pid)).toEqual([]);
});

test("half an upload that a killed service left is removed after the next start", async () => {
  const dataDir = temporaryFolder();
  const first = await startServeCommand(dataDir);
  const head = '--cut\r\ncontent-disposition: form-data; name="file"; filename="half.txt"\r\n\r\n';
  const body = new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from(head + "x".repeat(100_000))) });
  const headers = { authorization: `Bearer ${first.client.key}`, "content-type": "multipart/form-data; boundary=cut" };
  const upload = fetch(`${first.url}/v1/files`, { method: "POST", headers, body, duplex: "half" }).catch(
    () => "broken",
  );
  await expect.poll(() => blobsIn(dataDir)).toHaveLength(1);
  first.child.kill("SIGKILL");
  expect(await upload).toBe("broken");

  const { client } = await startServeCommand(dataDir);
  await expect.poll(() => readdirSync(join(dataDir, "blobs", "incoming"))).toHaveLength(1);
  expect([blobsIn(dataDir), (await client.call("GET", "/files")).data]).toEqual([[], []]);
});
