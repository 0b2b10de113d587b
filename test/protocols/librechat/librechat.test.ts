import { generateKeyPairSync, type KeyObject } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type JWTPayload, SignJWT } from "jose";
import { beforeEach, expect, test } from "vitest";
import { MiB } from "../../../src/sizes.js";
import type { Json } from "../../support/client.js";
import { temporaryFolder } from "../../support/folders.js";
import { isPng, LOAD, OVERRUN, REPORT, SALES, TOTALS } from "../../support/scenario.js";
import { type Server, serverForFile, serverForTest } from "../../support/server.js";
import { agents, conversation, host, type Reference } from "./client.js";

const server = serverForFile({ storage: 4 * MiB, maxSandboxes: 3 });
const librechat = () => host(server.url, server.key);
const baseUrlOf = ({ url, key }: Server): string => `${url.replace("//", `//librechat:${key}@`)}/librechat`;
const named = (files: Reference[], pattern: RegExp) => files.find(({ name }) => pattern.test(name)) as Reference;

beforeEach(() => {
  process.env.LIBRECHAT_CODE_BASEURL = baseUrlOf(server);
});

test("with only its base URL set, LibreChat's tool reads an upload, keeps a variable, and gets a chart and a file", async () => {
  const chat = conversation(await librechat().upload({ "sales.csv": SALES }));
  expect((await chat.run(LOAD)).files).toEqual([]);
  const { text, files } = await chat.run(REPORT);
  expect(text).toMatch(/^stdout:\n17\n/);
  expect(text).toContain("2 persisted file(s) are available in /mnt/data, including 1 image(s)");
  for (const { id, storage_session_id } of files)
    expect(`${storage_session_id}/${id}`).toMatch(/^[\w-]{21}\/[\w-]{21}$/);
  expect(isPng(await (await librechat().download(named(files, /png$/))).arrayBuffer())).toBe(true);
  expect(await (await librechat().download(named(files, /^totals.csv$/))).text()).toBe(TOTALS);

  const saved = await chat.run("totals.plot.bar().figure.savefig('chart.png')");
  expect(saved.files.map(({ name }) => name)).toEqual(["chart.png"]);
  const script = "import matplotlib.pyplot as plt; plt.plot([1]); plt.savefig('line.png')";
  const inBash = await chat.bash(`tail -1 totals.csv; python3 -c "${script}"`);
  expect(inBash.text).toContain("South,5");
  expect(inBash.files.map(({ name }) => name)).toEqual(["line.png"]);
});

test("a timeout is a readable result", async () => {
  const chat = conversation([], { baseUrl: baseUrlOf(await serverForTest({ timeout: 1 })) });
  expect((await chat.run(OVERRUN)).text).toMatch(/stderr:\n.*timed out.*time limit of 1 second/s);
});

test("an exception, a failed command, another language and a file that is gone are all told in stderr", async () => {
  const gone = { id: "x".repeat(21), name: "gone.csv", storage_session_id: "y".repeat(21) };
  const chat = conversation([], { statefulSessions: true, runtimeSessionHint: "failures" });
  expect((await chat.run("print('first')\n1 / 0")).text).toMatch(
    /^stdout:\nfirst\n\nstderr:\nTraceback.*ZeroDivisionError/s,
  );
  expect((await chat.bash("cat absent")).text).toMatch(/stderr:\ncat: absent: No such file/);
  expect((await chat.run("1", { lang: "rs" })).text).toMatch(/stderr:\n.*only Python/);
  expect((await conversation([gone]).run("1")).text).toMatch(/stderr:\n.*"gone.csv" is no longer stored/);
  const large = await librechat().upload({ "large.txt": "x".repeat(5 * MiB) });
  expect((await conversation(large).run("1")).text).toMatch(/stderr:\n.*cannot fit/);
});

test("arguments reach Python and bash as they were written", async () => {
  const chat = conversation([], { statefulSessions: true, runtimeSessionHint: "arguments" });
  const args = ["it's", '"$(id)" \\ é😀'];
  const expected = `stdout:\n${args.join("|")}|`;
  expect((await chat.run("import sys\nprint(*sys.argv[1:], '', sep='|')", { args })).text).toBe(expected);
  expect((await chat.bash(`printf '%s|' "$@"`, { args })).text).toBe(expected);
});

test("a stateful session keeps variables with no file at all, and apart for each user", async () => {
  const as = (user_id: string) => conversation([], { statefulSessions: true, runtimeSessionHint: "chat-1", user_id });
  await as("first").run("secret = 41");
  expect((await as("first").run("secret + 1")).text).toContain("42");
  expect((await as("second").run("secret")).text).toContain("NameError");
});

test.each([{ kind: "agent", id: "agent_1" }, { entity_id: "agent_1" }])(
  "conversations that share a file uploaded with %j share nothing else",
  async (fields) => {
    const files = await librechat().upload({ "guide.txt": "shared" }, fields as Json);
    const params = { session_id: files[0]?.storage_session_id };
    const first = conversation(files, params);
    await first.run("secret = 41\nopen('private.txt', 'w').write('mine')");
    const { text } = await conversation(files, params).run("import os\nprint(os.listdir(), 'secret' in dir())");
    expect(text).toBe("stdout:\n['guide.txt'] False");
    expect((await first.run("secret + 1")).text).toContain("42");
  },
);

test("a call finds just the files that it lists, so a repeated answer delivers its file again", async () => {
  const files = await librechat().upload({ "sales.csv": SALES });
  const code = "import os\nprint(os.listdir())\nopen('out.txt', 'w').write('same');";
  for (const chat of [conversation(files), conversation(files)]) {
    const result = await chat.run(code);
    expect(result.text).toContain("['sales.csv']");
    expect(result.files.map(({ name }) => name)).toEqual(["out.txt"]);
  }
});

test("files keep their folders, a changed one stays changed, and a removed one stays removed", async () => {
  const files = await librechat().upload({ "skills/a/SKILL.md": "skill", "../../notes.txt": "old" }, { kind: "skill" });
  expect(files.map(({ name }) => name)).toEqual(["skills/a/SKILL.md", "notes.txt"]);
  const chat = conversation(files);
  const first = await chat.bash("mkdir out; mv skills/a/SKILL.md out/; echo new > notes.txt");
  expect(first.artifact.deleted_files).toEqual(["skills/a/SKILL.md"]);
  const list = "grep -r '' . | sort";
  const expected = "stdout:\n./notes.txt:new\n./out/SKILL.md:skill";
  expect((await chat.bash(list)).text).toBe(expected);
  const later = conversation([...first.files, named(files, /notes/)], { user_id: "with-no-thread-yet" });
  expect((await later.bash(list)).text).toBe(expected);
});

test("a stored file can be listed, dated and deleted, but not by another tenant", async () => {
  const [file] = (await librechat().upload({ "é a.csv": SALES })) as [Reference];
  const { id, storage_session_id: session } = file;
  expect(await agents.fetchSessionFiles(baseUrlOf(server), session)).toMatchObject([file]);
  const [summary]: Json = await (await librechat().request(`/files/${session}?detail=summary`)).json();
  expect(summary.name).toBe(`${session}/${id}`);
  const { lastModified }: Json = await (await librechat().request(`/sessions/${session}/objects/${id}`)).json();
  expect(Date.now() - Date.parse(lastModified)).toBeLessThan(3_600_000);

  const other = host(server.url, (await server.clientOf("other")).key);
  expect((await other.download(file)).status).toBe(404);
  expect((await other.request(`/files/${session}/${id}`, { method: "DELETE" })).status).toBe(404);
  expect((await librechat().request(`/files/${session}/${id}`, { method: "DELETE" })).status).toBe(200);
  expect((await librechat().download(file)).status).toBe(404);
});

test.each([
  ["POST", "/exec"],
  ["POST", "/upload"],
  ["GET", "/download/a/b"],
  ["GET", "/files/a"],
])("%s %s wants a right key", async (method, path) => {
  expect((await fetch(`${server.url}/librechat${path}`, { method })).status).toBe(401);
  expect((await host(server.url, "wrong").request(path, { method })).status).toBe(401);
});

test.each([
  ["EdDSA", () => generateKeyPairSync("ed25519")],
  ["RS256", () => generateKeyPairSync("rsa", { modulusLength: 2048 })],
])("a token signed with %s stands for a tenant and a user, and no other token does", async (alg, generate) => {
  const { publicKey, privateKey } = generate();
  const librechatPublicKey = join(temporaryFolder(), "public.pem");
  writeFileSync(librechatPublicKey, publicKey.export({ type: "spki", format: "pem" }));
  const own = await serverForTest({ librechatPublicKey, librechatTenant: "chat" });
  const headers = async (claims: JWTPayload = {}, key: KeyObject = privateKey) => {
    const payload = { iss: "librechat", aud: "codeapi", sub: "first", exp: Date.now() / 1000 + 300, ...claims };
    return { Authorization: `Bearer ${await new SignJWT(payload).setProtectedHeader({ alg }).sign(key)}` };
  };
  const params = {
    baseUrl: `${own.url}/librechat`,
    statefulSessions: true,
    runtimeSessionHint: "chat",
    user_id: "first",
  };
  const as = (sub: string) => conversation([], { ...params, authHeaders: () => headers({ sub }) });
  await as("first").run("secret = 41");
  expect((await as("first").run("secret + 1")).text).toContain("42");
  expect((await as("second").run("secret")).text).toContain("NameError");
  expect((await (await own.clientOf("chat")).call("GET", "/threads")).data).toHaveLength(2);

  const status = async (url: string, headers: Record<string, string>) => (await fetch(url, { headers })).status;
  const refused = [{ iss: "other" }, { aud: "other" }, { exp: 1 }, { exp: undefined }].map((claims) => headers(claims));
  for (const wrong of [...refused, headers({}, generate().privateKey)]) {
    expect(await status(`${own.url}/librechat/files/a`, await wrong)).toBe(401);
  }
  expect(await status(`${server.url}/librechat/files/a`, await headers())).toBe(401);
  expect(await status(`${own.url}/v1/files`, await headers())).toBe(401);
});
