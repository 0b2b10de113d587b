import { expect, test } from "vitest";
import { serverForFile } from "../../support/server.js";

const server = serverForFile({ maxImages: 4 });
const run = (code: string) => server.client.thread("images").run(`import matplotlib.pyplot as plt\n${code}`);

test.each([
  ["shown between two prints", "print(1); plt.plot([1, 2]); plt.show(); print(2)", ["logs", "image", "logs"]],
  ["left open", "plt.plot([1, 2]);", ["image"]],
  ["the last expression", "figure, axes = plt.subplots(); axes.plot([1, 2])\nfigure", ["image"]],
  ["displayed and left open", "plt.plot([1, 2]); display(plt.gcf())", ["image"]],
  ["shown twice", "plt.plot([1, 2]); plt.show(); plt.show()", ["image"]],
  ["shown by its own method", "plt.plot([1, 2]); plt.gcf().show()", ["image"]],
  ["drawn by seaborn", "import seaborn\nseaborn.histplot([1, 2, 2]);", ["image"]],
  ["drawn after the inline magic", "%matplotlib inline\nplt.plot([1, 2]);", ["image"]],
  ["drawn after choosing a backend", "import matplotlib; matplotlib.use('Agg'); plt.plot([1]); plt.show()", ["image"]],
  ["drawn before an error", "plt.plot([1, 2]); 1 / 0", ["logs", "image"]],
])("a figure that is %s appears once", async (_, code, kinds) => {
  const cell = await run(code);
  expect(cell.kinds).toEqual(kinds);
  expect((await server.client.download(cell.images[0] ?? "")).toString("hex", 0, 4)).toBe("89504e47");
  expect((await run("pass")).kinds).toEqual([]);
});

test.each(["plt.figure();", "plt.plot([1]); plt.close()"])("%j shows nothing", async (code) => {
  expect((await run(code)).kinds).toEqual([]);
});

test("drawing after show starts a new figure", async () => {
  const cell = await run("plt.plot([1, 2]); plt.show(); plt.plot([2, 1]); print(len(plt.gca().lines))");
  expect(cell).toMatchObject({ kinds: ["image", "logs", "image"], logs: "1\n" });
});

test("savefig straight after show saves the chart that was shown", async () => {
  const cell = await run(`plt.bar(["a"], [1], color="#ff0000"); plt.show(); plt.savefig("bar.png")
from PIL import Image
(255, 0, 0) in {colour for _, colour in Image.open("bar.png").convert("RGB").getcolors(1 << 24)}`);
  expect(cell).toMatchObject({ kinds: ["image", "logs"], logs: "True", paths: ["/mnt/data/bar.png"] });
});

test.each(["", "import seaborn; seaborn.set_theme()", "plt.rcParams['font.sans-serif'] = ['SimHei']"])(
  "Chinese, Japanese and Korean labels draw without a missing glyph, after %j",
  async (theme) => {
    const code = `import matplotlib.pyplot as plt\n${theme}\nplt.plot([-3, 1]); plt.title("季度利润 りえき 이익"); plt.show()`;
    expect(await server.client.newThread().run(code)).toMatchObject({ kinds: ["image"], logs: "" });
  },
);

test.each([
  ["Image.new('RGB', (8, 8), 'red')", "89504e47"],
  ["display(Image.new('RGBA', (8, 8)))", "89504e47"],
  ...["F", "HSV", "LAB", "PA"].map((mode) => [`Image.new('${mode}', (8, 8))`, "89504e47"]),
  ["Image.new('L', (8, 8)).show()", "89504e47"],
  ["Image.new('RGB', (8, 8)).save('/tmp/p.jpg')\nimport IPython\nIPython.display.Image('/tmp/p.jpg')", "ffd8ffe0"],
])("%j is an image and no text", async (code, signature) => {
  const cell = await run(`from PIL import Image\n${code}`);
  expect(cell.kinds).toEqual(["image"]);
  expect((await server.client.download(cell.images[0] ?? "")).toString("hex", 0, 4)).toBe(signature);
});

test("bytes that only claim to be an image are left out", async () => {
  const cell = await run("display({'image/png': b'<script>'}, raw=True)");
  expect(cell).toMatchObject({ images: [], logs: expect.stringContaining("neither PNG nor JPEG") });
});

test("images past the limit are left out, and the logs say how many", async () => {
  const cell = await run("from PIL import Image\nfor n in range(7): display(Image.new('L', (4, 4), n))");
  expect(cell.images).toHaveLength(4);
  expect(cell).toMatchObject({ truncated: true, logs: expect.stringContaining("3 more were left out") });
});
