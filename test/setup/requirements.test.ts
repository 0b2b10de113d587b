import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { IMAGE_SOURCE } from "../../src/setup/image/build.js";
import { checkAptPackage, checkImageName } from "../../src/setup/image/names.js";
import { linesOf, meaningOf } from "../../src/setup/image/requirement-lines.js";
import { type Requirements, readRequirements } from "../../src/setup/image/requirements.js";
import { temporaryFolder } from "../support/folders.js";
import { write } from "./machine.js";

const SAVED_AS: Record<string, (text: string) => Buffer> = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a byte-order mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16 from PowerShell": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16 with no mark": (text) => Buffer.from(text, "utf16le"),
  "big-endian UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "Latin-1": (text) => Buffer.from(text, "latin1"),
};

function read(content: string | Buffer, env: NodeJS.ProcessEnv = {}): Promise<Requirements> {
  return readRequirements([write(join(temporaryFolder(), "requirements.txt"), content)], env);
}

test.each(Object.entries(SAVED_AS))("a file saved as %s gives the same lines, whatever ends them", (_, save) => {
  const requirement = fc.stringMatching(/^[a-z]{1,8}(==\d\.\d)?$/);
  const padding = fc.constantFrom("", " ", "\t", " # für später");
  const lines = fc.array(fc.tuple(requirement, padding), { minLength: 1 });
  const property = fc.property(lines, fc.constantFrom("\n", "\r\n", "\r"), (lines, end) => {
    const text = lines.map((parts) => parts.join("")).join(end + end);
    expect(linesOf(save(text))).toEqual(lines.map(([text], index) => ({ number: 2 * index + 1, text })));
  });
  fc.assert(property, { seed: 7 });
});

test("any bytes give single, trimmed lines that are either understood or refused", () => {
  const property = fc.property(fc.uint8Array({ maxLength: 200 }), (bytes) => {
    for (const { text } of linesOf(bytes)) {
      expect(text).toMatch(/^\S(.*\S)?$/);
      if (meaningOf(text).kind === "install") expect(text).toMatch(/^[ -~]+$/);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 500 });
});

test.each([
  "ruamel.yaml",
  "Typing_Extensions >= 4, < 5",
  "dask[array, dataframe]~=2025.1",
  "torch==2.7.0+cpu",
  "six (==1.*)",
  'pywin32==310 ; sys_platform == "win32"',
  "ours @ git+https://example.invalid/ours.git@v1#subdirectory=python",
  "https://example.invalid/ours-1-py3-none-any.whl",
  "--extra-index-url https://example.invalid/simple",
  "-i https://example.invalid/simple --trusted-host example.invalid",
  "-f https://example.invalid/wheels",
  "--only-binary=:all:",
])("`%s` is passed to pip as it is", async (line) => {
  expect((await read(line)).requirements).toEqual([line]);
});

test("a locked file keeps every hash", async () => {
  const { requirements } = await readRequirements([join(IMAGE_SOURCE, "requirements.txt")], {});
  expect(requirements.find((line) => line.startsWith("pandas=="))).toMatch(/^\S+( --hash=sha256:\w{64}){2,}$/);
});

test.each([
  ["numpy=2.0", "is not a requirement"],
  ["pip install polars", "is not a requirement"],
  ["polars, duckdb", "is not a requirement"],
  ["polars 1.30.0", "is not a requirement"],
  ["$(id)", "is not a requirement"],
  ["pölars", "is not a requirement"],
  ["-e .", "needs files on this machine"],
  ["ours-1-py3-none-any.whl", "needs files on this machine"],
  ["certifi @ file:///croot/certifi/work", "needs files on this machine"],
  ["--target /", "is not an option"],
])("`%s` is refused with its line number", async (line, reason) => {
  await expect(read(`# ours\nsix\n${line}\n`)).rejects.toThrow(`requirements.txt, line 3: "${line}" ${reason}`);
});

test("included files are found beside the file that names them, and are read once", async () => {
  const folder = temporaryFolder();
  write(join(folder, "more/base.txt"), "duckdb\n-r ../main.txt\n--constraint=pins.txt");
  write(join(folder, "more/pins.txt"), "duckdb<2");
  const main = write(join(folder, "main.txt"), "-r more/base.txt\npolars");
  expect(await readRequirements([main], {})).toEqual({ requirements: ["duckdb", "polars"], constraints: ["duckdb<2"] });
});

test("a variable is filled in, and its value is never quoted in an error", async () => {
  const line = `-i https://\${TOKEN}@example.invalid`;
  expect((await read(line, { TOKEN: "secret" })).requirements).toEqual(["-i https://secret@example.invalid"]);
  await expect(read(line)).rejects.toThrow("needs TOKEN to be set");
  await expect(read(line, { TOKEN: "two\nlines" })).rejects.toThrow(`"${line}" is not an option`);
});

test("a missing file and a huge one are refused", async () => {
  await expect(read("-r gone.txt")).rejects.toThrow("gone.txt cannot be read: there is no such file");
  await expect(read(Buffer.alloc(5 << 20, "a"))).rejects.toThrow("is over 4");
});

test("only Debian's package names reach apt-get", () => {
  for (const name of ["g++", "libxml2", "python3.13-dev", "jq=1.7.1-6+deb13u1"]) checkAptPackage(name);
  for (const name of ["", "jq,bc", "jq bc", "jq;id", "-o", "python3-", "jq=1-", "lib*", "./a.deb", "Jq", "jq\n"]) {
    expect(() => checkAptPackage(name), name).toThrow("is not a Debian package name");
  }
});

test("only Docker's image names reach the engine", () => {
  for (const name of ["ours", "ours:V1.2", "localhost:5000/a/b_c:2", `a/b@sha256:${"0".repeat(64)}`]) {
    checkImageName(name);
  }
  for (const name of ["", "Ours", "a b", "a/../b", "a?b", "a:", "-a", "a".repeat(300)]) {
    expect(() => checkImageName(name), name).toThrow("is not an image name");
  }
});
