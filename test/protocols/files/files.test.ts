import { once } from "node:events";
import { request } from "node:http";
import OpenAI, { toFile } from "openai";
import { expect, test } from "vitest";
import { KiB } from "../../../src/sizes.js";
import { blobsIn } from "../../support/folders.js";
import { type Server, serverForTest } from "../../support/server.js";

const FORM = { "content-type": "multipart/form-data; boundary=edge" };
const PURPOSE = '--edge\r\ncontent-disposition: form-data; name="purpose"\r\n\r\nassistants\r\n';
const END = "--edge--\r\n";

function filePart(name: string, content: string): string {
  const disposition = `form-data; name="file"; filename*=UTF-8''${encodeURIComponent(name)}`;
  return `--edge\r\ncontent-disposition: ${disposition}\r\ncontent-type: application/octet-stream\r\n\r\n${content}\r\n`;
}

async function expectNothingStored({ client, dataDir }: Server) {
  await expect.poll(() => blobsIn(dataDir)).toEqual([]);
  expect((await client.call("GET", "/files")).data).toEqual([]);
}

test("the official SDK uploads, pages through, downloads and deletes files", async () => {
  const { url, key } = await serverForTest();
  const { files } = new OpenAI({ baseURL: `${url}/v1`, apiKey: key });
  const ids: string[] = [];
  for (const [n, purpose] of (["assistants", "vision", "assistants"] as const).entries()) {
    ids.push((await files.create({ file: await toFile(Buffer.from(`№${n}`), `${n}.txt`), purpose })).id);
  }
  const [first = ""] = ids;
  expect(await files.waitForProcessing(first)).toMatchObject({ object: "file", filename: "0.txt", bytes: 4 });
  const listed: string[] = [];
  for await (const file of files.list({ limit: 2, order: "asc" })) listed.push(file.id);
  expect(listed).toEqual(ids);
  expect((await files.list({ purpose: "vision" })).data).toMatchObject([{ id: ids[1] }]);
  expect(await (await files.content(first)).text()).toBe("№0");
  expect(await files.delete(first)).toEqual({ id: first, object: "file", deleted: true });
  await expect(files.retrieve(first)).rejects.toBeInstanceOf(OpenAI.NotFoundError);
});

test("equal files share one blob, which goes with the last of them", async () => {
  const server = await serverForTest();
  const ids = [await server.client.upload("a", "same"), await server.client.upload("b", "same")];
  expect(blobsIn(server.dataDir)).toHaveLength(1);
  await server.client.call("DELETE", `/files/${ids[0]}`);
  expect(String(await server.client.download(ids[1] ?? ""))).toBe("same");
  await server.client.call("DELETE", `/files/${ids[1]}`);
  await expectNothingStored(server);
});

test("a download is an attachment that a browser will not run", async () => {
  const { client } = await serverForTest();
  const id = await client.upload('a"; é.html', "<script>alert(1)</script>");
  expect(Object.fromEntries((await client.request("GET", `/files/${id}/content`)).headers)).toMatchObject({
    "content-type": "application/octet-stream",
    "content-disposition": `attachment; filename="a__ _.html"; filename*=UTF-8''a%22%3B%20%C3%A9.html`,
    "content-security-policy": "default-src 'none'; sandbox",
    "x-content-type-options": "nosniff",
  });
});

test.each([
  ["../../etc/passwd", "passwd"],
  ["C:\\Users\\data.csv", "data.csv"],
  ["..", "file"],
  ["a\0b\n.txt", "a_b_.txt"],
  [`${"x".repeat(300)}.csv`, `${"x".repeat(236)}.csv`],
])("an upload named %j gets a safe name", async (given, filename) => {
  const { client } = await serverForTest();
  expect(await client.call("POST", "/files", PURPOSE + filePart(given, "x") + END, FORM)).toMatchObject({ filename });
});

test.each([
  ["has no file", PURPOSE + END, 400, /'file'/],
  ["has no purpose", filePart("a", "x") + END, 400, /'purpose'/],
  ["has two files", PURPOSE + filePart("a", "x") + filePart("b", "y") + END, 400, /at most 1/],
  ["ends too early", PURPOSE + filePart("a", "x"), 400, /not complete/],
  ["is past the limit", PURPOSE + filePart("a", "x".repeat(KiB + 1)) + END, 413, /--max-upload/],
  ["is far past the limit", PURPOSE + filePart("a", "x".repeat(2000 * KiB)) + END, 413, /--max-upload/],
])("an upload that %s is refused and leaves nothing", async (_, body, status, cause) => {
  const server = await serverForTest({ maxUpload: KiB });
  const refusal = await server.client.refusal("POST", "/files", body, FORM);
  expect(refusal).toMatchObject({ status, message: expect.stringMatching(cause) });
  await expectNothingStored(server);
});

test("an upload that is cut off leaves nothing", async () => {
  const server = await serverForTest();
  const headers = { ...FORM, authorization: `Bearer ${server.key}`, "content-length": 900 * KiB };
  const upload = request(`${server.url}/v1/files`, { method: "POST", headers }).on("error", () => {});
  upload.write(PURPOSE + filePart("half.bin", "x".repeat(450 * KiB)));
  await expect.poll(() => blobsIn(server.dataDir)).toHaveLength(1);
  upload.destroy();
  await expectNothingStored(server);
});

test("a tenant at its quota is refused until it deletes a file, and others are not", async () => {
  const { client, clientOf } = await serverForTest({ maxTenantStorage: 10 });
  const id = await client.upload("a", "12345678");
  const refusal = await client.refusal("POST", "/files", PURPOSE + filePart("b", "12345") + END, FORM);
  expect(refusal).toMatchObject({ status: 413, code: "quota_exceeded" });
  await (await clientOf("other")).upload("b", "12345");
  await client.call("DELETE", `/files/${id}`);
  await client.upload("b", "12345");
});

test("many files in one request are held to the quota together, before any is stored", async () => {
  const server = await serverForTest({ maxTenantStorage: 500 * KiB });
  const body = ["a", "b", "c", "d"].map((name) => filePart(name, name.repeat(400 * KiB))).join("");
  const headers = { ...FORM, "x-api-key": server.key };
  const upload = request(`${server.url}/librechat/upload/batch`, { method: "POST", headers }).on("error", () => {});
  upload.write(body);
  const [response] = await once(upload, "response");
  upload.destroy();
  expect(response.statusCode).toBe(413);
  await expectNothingStored(server);
});
