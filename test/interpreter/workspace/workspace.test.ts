import { expect, test } from "vitest";
import { MiB } from "../../../src/sizes.js";
import { serverForFile } from "../../support/server.js";

const server = serverForFile({ storage: 8 * MiB });
const text = async (id = "") => String(await server.client.download(id));

test("a CSV goes in, and a chart and the file behind an annotation come out", async () => {
  const thread = server.client.newThread();
  const id = await server.client.upload("fruit.csv", "kind,kilos\npear,2\nplum,1\npear,3\n");
  const code = `import pandas as pd
kilos = pd.read_csv("/mnt/data/fruit.csv").groupby("kind").kilos.sum()
print(kilos.max()); kilos.to_csv("sum.csv"); kilos.plot.bar();`;
  const cell = await thread.run(code, { file_ids: [id] });
  expect(cell).toMatchObject({ kinds: ["logs", "image"], logs: "5\n", paths: ["/mnt/data/sum.csv"] });
  const { annotations } = await thread.annotate("🍐 [Sum](sandbox:/mnt/data/sum.csv)");
  expect(annotations).toMatchObject([{ type: "file_path", start_index: 8, end_index: 33 }]);
  expect(await text(annotations[0].file_path.file_id)).toBe("kind,kilos\npear,5\nplum,1\n");
});

test("attachments stay, by name and by id; a second of one name is numbered; attaching again changes nothing", async () => {
  const thread = server.client.newThread();
  const [one, two] = [await server.client.upload("a.txt", "one"), await server.client.upload("a.txt", "two")];
  expect((await thread.run("pass", { file_ids: [one, two, one] })).files).toEqual([]);
  const cell = await thread.run(`[open(name).read() for name in ["a.txt", "a (2).txt", "${two}"]]`, {
    file_ids: [two],
  });
  expect(cell.logs).toBe("['one', 'two', 'two']");
  expect(await thread.files()).toEqual([
    { id: two, path: "/mnt/data/a (2).txt", bytes: 3 },
    { id: one, path: "/mnt/data/a.txt", bytes: 3 },
  ]);
});

test("a changed file gets a new id, the old id keeps the old bytes, and links lead to the newest", async () => {
  const thread = server.client.newThread();
  const upload = await server.client.upload("log.txt", "1");
  const first = await thread.run("with open('log.txt', 'a') as f: f.write('2')", { file_ids: [upload] });
  const sameSizeAndTime = `import os
before = os.stat("log.txt")
with open("log.txt", "r+") as f: f.write("9")
os.utime("log.txt", ns=(before.st_atime_ns, before.st_mtime_ns))`;
  const second = await thread.run(sameSizeAndTime);
  const ids = [upload, first.files[0]?.id, second.files[0]?.id];
  expect(await Promise.all(ids.map(text))).toEqual(["1", "12", "92"]);
  expect((await thread.annotate("sandbox:/mnt/data/log.txt")).file_ids).toEqual([ids[2]]);
  expect((await thread.run("with open('log.txt', 'w') as f: f.write('92')")).files).toEqual([]);
});

test("a change through a memory map is noticed", async () => {
  const thread = server.client.newThread();
  await thread.run("import numpy as np\ngrid = np.memmap('grid.bin', 'uint8', 'w+', shape=4); grid[:] = 65");
  const { files } = await thread.run("grid[:] = 66; grid.flush()");
  expect(await text(files[0]?.id)).toBe("BBBB");
});

test("files at any depth, empty ones and those of a failed cell are registered; moves and removals follow", async () => {
  const thread = server.client.newThread();
  const cell = await thread.run("!mkdir -p a/b && printf x > a/b/c.txt && touch .empty\n1 / 0");
  expect(cell).toMatchObject({ outcome: "error", paths: ["/mnt/data/.empty", "/mnt/data/a/b/c.txt"] });
  expect(await server.client.call("GET", `/files/${cell.files.find(({ bytes }) => bytes)?.id}`)).toMatchObject({
    purpose: "assistants_output",
    filename: "/mnt/data/a/b/c.txt",
  });
  expect((await thread.run("!mv a z && rm .empty")).paths).toEqual(["/mnt/data/z/b/c.txt"]);
  expect(await thread.files()).toMatchObject([{ path: "/mnt/data/z/b/c.txt" }]);
  expect((await thread.annotate("sandbox:/mnt/data/.empty")).unresolved).toEqual(["sandbox:/mnt/data/.empty"]);
});

test.each([
  ["every byte.bin", Buffer.from(Array.from({ length: 256 }, (_, n) => n))],
  ["売上 (día 1).csv", Buffer.from("\ufeffa;b\r\n1;2\r\n", "utf16le")],
  ['it\'s "$(quoted)" 100%.txt', Buffer.from("caf\xe9\r", "latin1")],
  ["-empty", Buffer.alloc(0)],
])("%s keeps its name and bytes, into a sandbox and back", async (name, bytes) => {
  const file_ids = [await server.client.upload(name, bytes)];
  const code = `import shutil\nshutil.copy(${JSON.stringify(name)}, ${JSON.stringify(`copy ${name}`)});`;
  const { files } = await server.client.newThread().run(code, { file_ids });
  expect(files).toMatchObject([{ path: `/mnt/data/copy ${name}` }]);
  expect(await server.client.download(files[0]?.id ?? "")).toEqual(bytes);
});

test.each([
  ["a named pipe", "os.mkfifo('pipe')"],
  ["a socket", "import socket; s = socket.socket(socket.AF_UNIX); s.bind('socket')"],
  ["links that loop or lead outside", "os.symlink('a', 'a'); os.symlink('/', 'b'); os.symlink('/etc/passwd', 'c')"],
  ["a name that is not UTF-8", "open(b'\\xff', 'w').close()"],
  ["a sparse file of a terabyte", "with open('sparse', 'w') as f: f.truncate(1 << 40)"],
  ["folders a thousand deep", "for _ in range(1000): os.mkdir('deep'); os.chdir('deep')\nos.chdir('/mnt/data')"],
  ["a folder that nobody may read", "os.mkdir('shut', 0)"],
  ["no permission on the folder itself", "os.chmod('/mnt/data', 0)"],
])("a cell that leaves %s returns, and later cells run there and in a new sandbox", async (_, code) => {
  const thread = server.client.newThread();
  expect(await thread.run(`import os\n${code}`)).toMatchObject({ outcome: "ok", files: [] });
  expect((await thread.run("open('next.txt', 'w').close()")).paths).toEqual(["/mnt/data/next.txt"]);
  await server.client.call("DELETE", `${thread.path}/sandbox`);
  expect((await thread.run("open('next.txt').read()")).outcome).toBe("ok");
});

test("an attachment that cannot fit is refused, with those beside it, and no step is made", async () => {
  const thread = server.client.newThread();
  await thread.run("pass");
  const file_ids = [await server.client.upload("a", "a"), await server.client.upload("big", Buffer.alloc(9 * MiB))];
  const refusal = await server.client.refusal("POST", `${thread.path}/executions`, { code: "1", file_ids });
  expect(refusal).toMatchObject({ status: 400, message: expect.stringContaining("storage limit is 8 MiB") });
  expect(await thread.steps()).toHaveLength(1);
  expect((await thread.run("import os; os.listdir()")).logs).toBe("[]");
});

test("deleting a File leaves the thread its copy; deleting the thread takes only what it generated", async () => {
  const { client } = server;
  const thread = client.newThread();
  const [gone, kept] = [await client.upload("gone.txt", "copy"), await client.upload("kept.txt", "upload")];
  const code = "from PIL import Image\nopen('made.txt', 'w').close(); Image.new('L', (1, 1))";
  const { files, images } = await thread.run(code, { file_ids: [gone, kept] });
  await client.call("DELETE", `/files/${gone}`);
  await client.call("DELETE", `${thread.path}/sandbox`);
  expect((await thread.run("open('gone.txt').read()")).logs).toBe("'copy'");
  await client.call("DELETE", thread.path);
  for (const id of [files[0]?.id, images[0]]) expect((await client.refusal("GET", `/files/${id}`)).status).toBe(404);
  expect(await text(kept)).toBe("upload");
});
