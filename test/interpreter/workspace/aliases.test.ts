import { expect, test } from "vitest";
import { serverForFile } from "../../support/server.js";

const server = serverForFile();
const [NAME, PLAIN] = ["Shot at 9.00\u202fAM.png", "Shot at 9.00 AM.png"];

test.each(["\u202f", "\u00a0", "\u3000", "\u2009"])(
  "a name with the space %j opens with a plain one",
  async (space) => {
    const thread = server.client.newThread();
    const id = await server.client.upload(`a${space}b.txt`, "text");
    const cell = await thread.run(`!cat "a b.txt"\nopen("/mnt/data/a b.txt").read(), open("a${space}b.txt").read()`, {
      file_ids: [id],
    });
    expect(cell).toMatchObject({ logs: "text\n('text', 'text')", files: [] });
    expect((await thread.annotate("[it](sandbox:/mnt/data/a b.txt)")).file_ids).toEqual([id]);
  },
);

test("Python and the API list such a file once", async () => {
  const thread = server.client.newThread();
  const file_ids = [await server.client.upload(NAME, "x")];
  const code = `import glob, os, pathlib, pickle
here = pathlib.Path("/mnt/data")
with os.scandir(b".") as entries: scanned = [entry.name for entry in entries]
lists = [os.listdir(), glob.glob("*.png"), here.glob("*"), here.rglob("*"), here.iterdir(), next(os.walk(here))[2], scanned]
[sum(".png" in str(name) for name in names) for names in lists], pickle.loads(pickle.dumps(os.listdir)) is os.listdir`;
  expect((await thread.run(code, { file_ids })).logs).toBe("([1, 1, 1, 1, 1, 1, 1], True)");
  expect(await thread.files()).toMatchObject([{ path: `/mnt/data/${NAME}` }]);
});

test("a file that really has the plain name keeps it", async () => {
  const file_ids = [await server.client.upload(NAME, "narrow"), await server.client.upload(PLAIN, "plain")];
  const code = `import glob\nopen("${PLAIN}").read(), len(glob.glob("*.png"))`;
  expect((await server.client.newThread().run(code, { file_ids })).logs).toBe("('plain', 2)");
});

test("a layout makes the link too, and takes it away with its file", async () => {
  const { client, service } = server;
  const thread = client.newThread();
  const ref = { tenant: "default", id: thread.id };
  const file = await service.files.get("default", await client.upload(NAME, "x"));
  const exists = `import os\nos.path.lexists("${PLAIN}"), os.path.exists("${PLAIN}")`;
  await service.interpreter.applyLayout(ref, { files: new Map([[`/mnt/data/${NAME}`, file]]) });
  expect((await thread.run(exists)).logs).toBe("(True, True)");
  await service.interpreter.applyLayout(ref, { files: new Map(), isComplete: true });
  expect((await thread.run(exists)).logs).toBe("(False, False)");
});
