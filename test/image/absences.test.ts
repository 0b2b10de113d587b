import { expect, test } from "vitest";
import { serverForFile } from "../support/server.js";

const server = serverForFile();
const [FULL, BUILD] = ["`--image full`", "`threadbox image build`"];
const sentencesIn = (logs: string): string[] => logs.match(/^\[This sandbox lacks .*\]$/gm) ?? [];

test.each([
  ["import cv2", "cv2", FULL],
  ["from torch.nn import Linear", "torch", BUILD],
  ["try: import nltk\nexcept ImportError as error: print(error)", "nltk", FULL],
  [`!python -c "import polars"`, "polars", FULL],
  ["!soffice --version; seq 50000", "soffice", FULL],
  [`import os; os.system("pdflatex a.tex")`, "pdflatex", BUILD],
  [`import subprocess; subprocess.run(["gs"])`, "gs", BUILD],
  [`import subprocess\ntry: subprocess.run(["pandoc"])\nexcept OSError as error: print(error)`, "pandoc", FULL],
  [`import pandas; pandas.Series([1]).to_hdf("a.h5", key="a")`, "tables", BUILD],
  [`import plotly.graph_objects as go; go.Figure().write_image("a.png")`, "kaleido", FULL],
  [`import imageio, numpy; imageio.mimsave("a.mp4", [numpy.zeros((16, 16, 3), "uint8")])`, "imageio_ffmpeg", FULL],
])("%j is told once where %s can be had", async (code, name, remedy) => {
  const thread = server.client.thread("missing");
  expect(sentencesIn((await thread.run(code)).logs)).toEqual([expect.stringMatching(`lacks ${name}, .*${remedy}`)]);
  expect(sentencesIn((await thread.run(code)).logs)).toEqual([]);
});

test("a bash cell is told too", async () => {
  const { logs } = await server.client.thread("missing").run("tesseract a.png - || true", { language: "bash" });
  expect(sentencesIn(logs)).toEqual([expect.stringContaining("lacks tesseract, ")]);
});

test.each([
  ["an import that is only tried", "try: import geopandas\nexcept ImportError: pass"],
  ["a missing part of a package that is there", "import numpy.nothing"],
  ["an old log about what is there", `print("No module named 'yaml'", "bash: jq: command not found")`],
  ["a missing file", `open("report")`],
  ["a missing working folder", `import subprocess; subprocess.run(["ls"], cwd="out")`],
  ["the user's own module", `import os; open("mine.py", "w").close(); os.chdir("/tmp"); import mine`],
])("%s gets no sentence", async (_, code) => {
  expect(sentencesIn((await server.client.thread("present").run(code)).logs)).toEqual([]);
});
