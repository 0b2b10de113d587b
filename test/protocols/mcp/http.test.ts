import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { expect, test } from "vitest";
import { MiB } from "../../../src/sizes.js";
import { temporaryFolder } from "../../support/folders.js";
import { SALES } from "../../support/scenario.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { connect, expectAnalysis, expectProgressAndCancellation } from "./client.js";

const server = serverForFile({ storage: 8 * MiB, maxSandboxes: 3 });

function transport({
  url = server.url,
  key = server.key,
  query = "",
  sessionId = undefined as string | undefined,
} = {}) {
  const requestInit = { headers: { authorization: `Bearer ${key}` } };
  return new StreamableHTTPClientTransport(new URL(`${url}/mcp${query}`), { requestInit, sessionId });
}

test("the SDK's client puts a CSV in, keeps a variable, gets a chart and a file, and can read a timeout", async () => {
  const mcp = await connect(transport());
  expect(await mcp.tools()).toEqual(["list_files", "put_file", "reset", "run_code"]);
  expect((await mcp.call("put_file", { name: "sales.csv", text: SALES })).text).toBe(
    "Put /mnt/data/sales.csv (40 bytes).",
  );
  await expectAnalysis(mcp);
  expect((await mcp.client.listResources()).resources.map(({ name }) => name)).toEqual(["sales.csv", "totals.csv"]);
  await mcp.call("reset");
  expect((await mcp.run("totals")).text).toContain("NameError");
  expect((await mcp.run("echo *", { language: "bash" })).text).toBe("sales.csv totals.csv");
  expect(mcp.faults).toEqual([]);
});

test("progress and cancellation work over HTTP", async () => {
  await expectProgressAndCancellation(await connect(transport()));
});

test("sessions share nothing but named threads, which are the execution API's", async () => {
  const [first, second] = [await connect(transport()), await connect(transport())];
  await first.run("x = 1");
  expect((await second.run("x")).text).toContain("NameError");
  await first.run("y = 2", { thread: "named" });
  expect((await second.run("y", { thread: "named" })).text).toBe("2");
  expect((await (await connect(transport({ query: "?thread=named" }))).run("y")).text).toBe("2");
  expect((await server.client.thread("named").run("y")).logs.trim()).toBe("2");
  expect(await first.run("1", { thread: "~scratch" })).toMatchObject({ isError: true });
});

test("put_file replaces a file in a running sandbox, makes folders, and takes bytes or a File", async () => {
  const mcp = await connect(transport());
  await mcp.run("kept = 1\nopen('data', 'w').write('in the way')");
  await mcp.call("put_file", { name: "data/a.bin", text: "old" });
  await mcp.call("put_file", { name: "/mnt/data/data/a.bin", base64: "AP8=" });
  await mcp.call("put_file", { file_id: await server.client.upload("b.txt", "b") });
  const read = await mcp.run("print(kept, open('data/a.bin', 'rb').read(), open('b.txt').read())");
  expect(read.text).toBe("1 b'\\x00\\xff' b");
  const { text, links } = await mcp.call("list_files");
  expect(text).toBe("/mnt/data/b.txt (1 bytes)\n/mnt/data/data/a.bin (2 bytes)");
  expect(await mcp.read(links[1]?.uri)).toMatchObject({ blob: "AP8=" });
  await mcp.call("put_file", { name: "data", text: "a file again" });
  expect((await mcp.run("print(open('data').read())")).text).toBe("a file again");
});

test.each([
  [{ name: "a" }, "exactly one"],
  [{ name: "a", text: "a", base64: "YQ==" }, "exactly one"],
  [{ text: "a" }, "`name`"],
  [{ name: "..", text: "a" }, "empty"],
  [{ name: "a", base64: "not base64!" }, "not valid base64"],
  [{ file_id: "file-unknown" }, "No such File"],
  [{ path: "package.json" }, "exactly one"],
])("put_file refuses %j and stores nothing", async (given, reason) => {
  const mcp = await connect(transport());
  const before = await server.client.call("GET", "/files");
  expect(await mcp.call("put_file", given)).toMatchObject({ isError: true, text: expect.stringContaining(reason) });
  expect(await server.client.call("GET", "/files")).toEqual(before);
  expect((await mcp.call("list_files")).text).toBe("/mnt/data is empty.");
});

test("a file that cannot fit leaves the one of its name, and one too large for a message says where to get it", async () => {
  const mcp = await connect(transport());
  await mcp.call("put_file", { name: "a.txt", text: "x".repeat(6 * MiB) });
  expect((await mcp.call("put_file", { name: "a.txt", text: "x".repeat(9 * MiB) })).text).toContain("cannot fit");
  const { text, links } = await mcp.call("list_files");
  expect(text).toBe("/mnt/data/a.txt (6 MiB)");
  await expect(mcp.read(links[0]?.uri)).rejects.toThrow(/Download it from \/v1\/files\/file-\w+\/content/);
});

test("ending a session deletes its thread with what was put there", async () => {
  const session = transport();
  const mcp = await connect(session);
  await mcp.call("put_file", { name: "a.txt", text: "a" });
  const thread = server.client.thread(session.sessionId ?? "");
  const [{ id }] = await thread.files();
  await session.terminateSession();
  expect(await server.client.refusal("GET", `${thread.path}/files`)).toMatchObject({ status: 404 });
  expect(await server.client.refusal("GET", `/files/${id}`)).toMatchObject({ status: 404 });
});

test("a key is needed, and another tenant reaches nothing with a session's id or its links", async () => {
  await expect(connect(transport({ key: "wrong" }))).rejects.toMatchObject({ code: 401 });
  const session = transport();
  const mcp = await connect(session);
  await mcp.call("put_file", { name: "a.txt", text: "a" });
  const other = await connect(transport({ key: (await server.clientOf("other")).key, sessionId: session.sessionId }));
  expect((await other.call("list_files")).text).toBe("/mnt/data is empty.");
  await expect(other.read((await mcp.call("list_files")).links[0]?.uri)).rejects.toThrow("No such File");
});

test("a session keeps its variables through a restart of the service", async () => {
  const dataDir = temporaryFolder();
  const before = await serverForTest({ dataDir });
  const session = transport(before);
  await (await connect(session)).run("x = 42");
  await before.close();
  const { url } = await serverForTest({ dataDir });
  expect((await (await connect(transport({ url, sessionId: session.sessionId }))).run("x")).text).toBe("42");
});
