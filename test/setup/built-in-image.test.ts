import { appendFileSync, cpSync, existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { describe, expect, onTestFinished, test } from "vitest";
import { agentVersion, IMAGE_SOURCE, sandboxImageName } from "../../src/setup/image/build.js";
import { hostSettingsFiles, proxyArguments } from "../../src/setup/image/host-settings.js";
import { followProgress } from "../../src/setup/image/progress.js";
import { temporaryFolder } from "../support/folders.js";
import { expectNoTrace } from "./images.js";
import { emptyMachine, write } from "./machine.js";

function copyOfSource(): string {
  const folder = temporaryFolder();
  cpSync(IMAGE_SOURCE, folder, { recursive: true });
  return folder;
}

describe("the image's tag", () => {
  test.each([
    ["Dockerfile", false],
    ["requirements.txt", false],
    ["threadbox_agent/worker/shell.py", true],
    ["threadbox_agent/new.py", true],
  ])("it follows %s", (file, isAgent) => {
    const source = copyOfSource();
    appendFileSync(join(source, file), "#");
    expect(sandboxImageName(source)).not.toBe(sandboxImageName());
    expect(agentVersion(source) !== agentVersion()).toBe(isAgent);
  });

  test.each(["full.Dockerfile", "full-requirements.txt", "nltk-requirements.txt", "fetch_nltk_data.py"])(
    "only the full one follows %s",
    (file) => {
      const source = copyOfSource();
      appendFileSync(join(source, file), "#");
      expect(sandboxImageName(source)).toBe(sandboxImageName());
      expect(sandboxImageName(source, "full")).not.toBe(sandboxImageName(IMAGE_SOURCE, "full"));
    },
  );

  test("it follows a file's name", () => {
    const source = copyOfSource();
    renameSync(join(source, "threadbox_agent/oom.py"), join(source, "threadbox_agent/oom2.py"));
    expect(sandboxImageName(source)).not.toBe(sandboxImageName());
  });

  test("it ignores where the files are, their dates, and what Python and macOS leave among them", () => {
    const source = copyOfSource();
    for (const name of ["__pycache__/oom.cpython-313.pyc", "._oom.py", ".DS_Store"]) {
      write(join(source, "threadbox_agent", name), "litter");
    }
    expect(sandboxImageName(source)).toBe(sandboxImageName());
  });
});

describe("the host's settings", () => {
  async function settingsOf(env: NodeJS.ProcessEnv): Promise<string[]> {
    const files = await hostSettingsFiles(emptyMachine({ PATH: process.env.PATH, HOME: process.env.HOME, ...env }));
    return files.map(({ content }) => content.toString());
  }

  test("the built-in image holds none of them", async () => {
    await expectNoTrace(sandboxImageName(), "PIP_CERT");
  });

  test("pip's variables come before its [install] section, and that before [global]", async () => {
    const conf = "[global]\nindex-url = global\nproxy = global\ntrusted-host =\n a\n b\n[install]\nindex-url = install";
    const PIP_CONFIG_FILE = write(join(temporaryFolder(), "pip.conf"), conf);
    const [script] = await settingsOf({ PIP_CONFIG_FILE, PIP_PROXY: "it's $set" });
    expect(script).toContain("export PIP_INDEX_URL='install'\n");
    expect(script).toContain("export PIP_PROXY='it'\\''s $set'\n");
    expect(script).toMatch(/PIP_TRUSTED_HOST=' ?a b'/);
  });

  test("a company's authority is added to the usual ones, and a folder or a missing file is passed over", async () => {
    const folder = temporaryFolder();
    const NODE_EXTRA_CA_CERTS = write(join(folder, "company.pem"), "the company's own");
    const env = { NODE_EXTRA_CA_CERTS, REQUESTS_CA_BUNDLE: folder, SSL_CERT_FILE: join(folder, "gone") };
    const [, bundle] = await settingsOf(env);
    expect(bundle).toContain("the company's own");
    expect(bundle).toContain("BEGIN CERTIFICATE");
  });

  test("reading them does not run a pip.py in the current folder", async () => {
    const [folder, before] = [temporaryFolder(), process.cwd()];
    write(join(folder, "pip.py"), "open(__file__ + '.ran', 'w')");
    process.chdir(folder);
    onTestFinished(() => process.chdir(before));
    await settingsOf({});
    expect(existsSync(join(folder, "pip.py.ran"))).toBe(false);
  });

  test("a proxy is passed on in both spellings", () => {
    const passed = proxyArguments(emptyMachine({ https_proxy: "", HTTPS_PROXY: "proxy" }));
    expect(passed).toEqual({ https_proxy: "proxy", HTTPS_PROXY: "proxy" });
  });
});

test("a failure outside a build step is reported in the engine's words", async () => {
  const events = [{ status: "Pulling from library/debian" }, { errorDetail: { message: "no space left on device" } }];
  const stream = Readable.from(events.map((event) => `${JSON.stringify(event)}\r\n`));
  await expect(followProgress(emptyMachine(), stream)).rejects.toThrow("could not be made: no space left on device");
});
