import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { KiB, MiB } from "../../src/sizes.js";
import type { Thread } from "../support/client.js";
import { containersOfServer } from "../support/engine.js";
import { blobsIn } from "../support/folders.js";
import { serverForFile } from "../support/server.js";

const STAND_IN = readFileSync(new URL("stand_in.py", import.meta.url), "utf8");

let isNextForged = false;
const server = serverForFile({
  memory: 256 * MiB,
  storage: 4 * MiB,
  maxFiles: 20,
  maxOutput: 16 * KiB,
  maxImages: 2,
  maxSandboxes: 2,
  adjust(specification) {
    if (isNextForged) specification.Cmd = ["python", "-I", "-c", STAND_IN];
    isNextForged = false;
  },
});

let neighbour: Thread;
let untouched: { blobs: string[]; containers: string[] };

async function survey(): Promise<typeof untouched> {
  return { blobs: blobsIn(server.dataDir), containers: (await containersOfServer(server)).map(({ Id }) => Id) };
}

beforeAll(async () => {
  neighbour = (await server.clientOf("neighbour")).thread("neighbour");
  await neighbour.run("mark = 'safe'\nopen('own.txt', 'w').write(mark)");
  untouched = await survey();
});

/** A thread whose first sandbox has the stand-in for a supervisor. */
function forgingThread(): Thread {
  isNextForged = true;
  return server.client.newThread();
}

async function expectOnlyThatSandboxGone(): Promise<void> {
  await expect.poll(survey).toEqual(untouched);
  expect(await neighbour.run("mark, open('own.txt').read()")).toMatchObject({
    logs: "('safe', 'safe')",
    variables: "kept",
  });
}

test("the stand-in is believed while it keeps to the protocol", async () => {
  const cell = await forgingThread().run("send('log', b'hi'); ended(); file('/mnt/data/a.txt'); done()");
  expect(cell).toMatchObject({ outcome: "ok", logs: "hi", paths: ["/mnt/data/a.txt"] });
});

const NOT_ALLOWED = "a message that the protocol does not allow";
const OUTSIDE = ["/etc/passwd", "/mnt/data/../x", "/mnt/database", "/mnt/data", "/mnt/data//x", "x", "/mnt/data/a\\0b"];

test.each([
  ["text that is no frame", "raw(b'Traceback (most recent call last)')", "an oversized frame"],
  ["a frame that is not JSON", "raw(struct.pack('>II', 3, 0) + b'{{{')", "a frame that is not JSON"],
  ["deeply nested JSON", "raw(struct.pack('>II', 400000, 0) + b'[' * 200000 + b']' * 200000)", NOT_ALLOWED],
  ["a message of 4 GiB", "raw(struct.pack('>II', 2**32 - 1, 0))", "an oversized frame"],
  ["a body one byte too long", "send('log', bytes(256 * 1024 + 1))", "an oversized frame"],
  ["endless displays", "endlessly(frame('display') + frame('end'))", "more displays than its limit allows"],
  ["endless forms", "send('display'); endlessly(frame('data', bytes(1 << 18)))", "more bytes than its limits allow"],
  ["the end of no display", "send('displayed')", "the end of a display that had not begun"],
  ["an unknown message", "send('exec', command='id')", NOT_ALLOWED],
  ["a negative duration", "ended(duration_ms=-1)", NOT_ALLOWED],
  ["a second greeting", "send('hello', manifest={'python': '3', 'packages': {}})", '"hello" in the middle of a cell'],
  ["a file before the cell's end", "file('/mnt/data/a')", '"file" in the middle of a cell'],
  [
    "logs inside a file",
    "ended(); send('file', path='/mnt/data/a', executable=False); send('log')",
    '"log" in the middle of a file',
  ],
  ["endless logs", "endlessly(frame('log', b'x' * 65536))", "more output than its limit allows"],
  ["endless empty frames", "endlessly(frame('log') * 100)", "endless frames"],
  ["endless images", "endlessly(frame('image') + frame('end'))", "more images than its limit allows"],
  ["an endless image", "send('image'); endlessly(frame('data', bytes(65536)))", "more bytes than its limits allow"],
  [
    "an endless file",
    "ended(); send('file', path='/mnt/data/a', executable=False); endlessly(frame('data', bytes(65536)))",
    "more bytes than its limits allow",
  ],
  ["endless files", "ended()\nfor n in range(1000): file(f'/mnt/data/{n}')", "more files than its limit allows"],
  ["endless removals", "ended(); endlessly(frame('removed', path='/mnt/data/a'))", "more files than its limit allows"],
  ["endless diagnostics", "for _ in range(200): sys.stderr.write('x' * 65536)", "endless diagnostics"],
  ...OUTSIDE.map((path) => [`a file at ${path}`, `ended(); file('/mnt/data/fine'); file('${path}')`, NOT_ALLOWED]),
  ["a folder outside /mnt/data", "ended(); send('directory', path='/tmp/x')", NOT_ALLOWED],
  ["a link outside /mnt/data", "ended(); send('symlink', path='/tmp/x', target='y')", NOT_ALLOWED],
  ["a removal outside /mnt/data", "ended(); send('removed', path='/mnt/data/..')", NOT_ALLOWED],
])("%s ends that sandbox and nothing else", async (_, script, what) => {
  const thread = forgingThread();
  const cell = await thread.run(script);
  expect(cell).toMatchObject({ status: "completed", outcome: "crashed", variables: "lost", files: [] });
  expect(cell.logs).toContain(`The sandbox sent ${what}.`);
  expect(cell.logs.length).toBeLessThan(17 * KiB);
  expect(await thread.files()).toEqual([]);
  await expectOnlyThatSandboxGone();
});

test("a frame that never ends is cut off at the deadline, and the thread gets a sound sandbox next", async () => {
  const thread = forgingThread();
  const script = "raw(struct.pack('>II', 1000, 0))\nfor _ in range(500): raw(b' '); time.sleep(0.2)";
  expect(await thread.run(script, { timeout_seconds: 0.5 })).toMatchObject({ outcome: "timeout", variables: "lost" });
  await expectOnlyThatSandboxGone();
  expect((await thread.run("1 + 1")).logs).toMatch(/2$/);
});

test("a sandbox that speaks between cells is ended", async () => {
  expect((await forgingThread().run("ended(); done(); time.sleep(0.5); endlessly(frame('log'))")).outcome).toBe("ok");
  await expectOnlyThatSandboxGone();
});

test("an answer that is sent ahead is not taken for the next cell's", async () => {
  const thread = forgingThread();
  const answer = "frame('ended', **ENDED) + frame('done', variables='kept')";
  await thread.run(`raw(${answer} + frame('log', b'sent ahead') + ${answer})`);
  await expectOnlyThatSandboxGone();
  expect((await thread.run("1 + 1")).logs).not.toContain("sent ahead");
});

test("a link to a path of the host's is kept as a link, and never followed by the service", async () => {
  const thread = forgingThread();
  const link = `send('symlink', path='/mnt/data/db', target='${server.dataDir}/threadbox.db')`;
  expect(await thread.run(`ended(); ${link}; done()`)).toMatchObject({ outcome: "ok", files: [] });
  expect(await thread.annotate("[x](sandbox:/mnt/data/db)")).toMatchObject({ annotations: [], file_ids: [] });
  expect(blobsIn(server.dataDir)).toEqual(untouched.blobs);
});

test("a sandbox cannot make its thread gather files without end, a cell at a time", async () => {
  const thread = forgingThread();
  const twentyMore = (prefix: string) => `ended()\nfor n in range(20): file(f'/mnt/data/${prefix}{n}')\ndone()`;
  for (const prefix of ["a", "b"]) expect((await thread.run(twentyMore(prefix))).files).toHaveLength(20);
  const refused = await thread.run(twentyMore("c"));
  expect(refused).toMatchObject({ status: "failed", files: [], logs: expect.stringContaining("--max-files") });
  expect(await thread.files()).toHaveLength(40);
});

test("an endless snapshot is not kept, and does not hold up the thread that needs the sandbox", async () => {
  const thread = forgingThread();
  await thread.run(`on_save = "send('snapshot'); endlessly(frame('data', bytes(65536)))"; ended(names=['x']); done()`);
  await neighbour.run("mark");
  const next = server.client.newThread();
  expect((await next.run("1 + 1")).logs).toBe("2");
  await server.client.call("DELETE", next.path);
  await expectOnlyThatSandboxGone();
  expect(await thread.run("1")).toMatchObject({ variables: "lost", lost_variables: ["x"] });
});
