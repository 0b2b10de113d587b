import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { hasImage, provideBaseImage } from "../../src/setup/image/base.js";
import { AGENT_LABEL, sandboxImageName } from "../../src/setup/image/build.js";
import { buildImage } from "../../src/setup/image/builder.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { runCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { serverForTest } from "../support/server.js";
import { expectNoTrace, newImageName, removeImage } from "./images.js";
import { engine, write } from "./machine.js";

const BUILD_TIMEOUT_MS = 900_000;

function build(tag: string, requirements: string | Buffer, args: string[] = [], env?: NodeJS.ProcessEnv) {
  const file = write(join(temporaryFolder(), "requirements.txt"), requirements);
  return runCommand(["image", "build", "--requirements", file, "--tag", tag, ...args], { env });
}

describe("an image with more packages", () => {
  const image = newImageName();
  const secret = `secret-${randomUUID()}.invalid`;
  afterAll(() => removeImage(image));

  test("it is built from a file that PowerShell saved", { timeout: BUILD_TIMEOUT_MS }, async () => {
    // The built-in image has a later tabulate, in which this one module is a package.
    const text = `\ufeff--trusted-host ${secret}\r\nhumanize==4.12.3  # new\r\ntabulate==0.8.10\r\n`;
    const { NO_PROXY, no_proxy = NO_PROXY, PIP_TRUSTED_HOST } = process.env;
    const env = {
      no_proxy: [no_proxy, secret].filter(Boolean).join(","),
      PIP_TRUSTED_HOST: [PIP_TRUSTED_HOST, secret].filter(Boolean).join(" "),
      SSL_CERT_FILE: write(join(temporaryFolder(), "ca.pem"), `# ${secret}`),
    };
    const { status, stdout, stderr } = await build(image, Buffer.from(text, "utf16le"), ["--apt", "jq", "dc"], env);
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: `${image}\n` });
    expect(stderr).toContain(`threadbox serve --image ${image}`);
  });

  test("cells can use its packages, and its manifest names them", async () => {
    const { client, service } = await serverForTest({ image });
    const code = [
      "import humanize, os, pandas, tabulate",
      "print(humanize.intword(2_000_000), tabulate.__version__, os.getuid())",
      "!echo '[6, 7]' | jq -r 'join(\" \") + \"*p\"' | dc",
      "!ls /opt/python/lib/*/site-packages | grep -c 'tabulate.*dist-info'",
      "pandas.Series([1, 2]).plot();",
    ];
    const { logs, images } = await client.newThread().run(code.join("\n"));
    expect(logs.replaceAll("\r", "")).toBe("2.0 million 0.8.10 1000\n42\n1\n");
    expect(images).toHaveLength(1);
    expect(service.launcher.manifest).toMatchObject({
      packages: { humanize: "4.12.3", tabulate: "0.8.10", pandas: expect.any(String) },
      apt: ["dc", "jq"],
    });
  });

  test("it holds none of the host's settings, nor the requirements file", async () => {
    await expectNoTrace(image, secret);
  });

  test("it does not hold the built-in packages a second time", async () => {
    const sizeOf = async (name: string): Promise<number> => (await engine.docker.getImage(name).inspect()).Size;
    expect((await sizeOf(image)) / (await sizeOf(sandboxImageName()))).toBeLessThan(1.05);
  });
});

describe("a build that cannot work", () => {
  test.each([
    ["a bad Debian name", "six", ["--apt", "jq;id"], '"jq;id" is not a Debian package name'],
    ["a bad requirement", "six=1", [], 'line 1: "six=1" is not a requirement'],
    ["an empty file", "# none\n", [], "There is nothing to add"],
    ["a bad tag", "six", ["--tag", "My Image"], '"My Image" is not an image name'],
    ["the full image's name", "six", ["--tag", "full"], "cannot be named full"],
    ["the built-in image's name", "six", ["--tag", "threadbox-sandbox:1"], "cannot be named threadbox-sandbox:1"],
  ])("%s is refused before an engine is asked", async (_, requirements, args, message) => {
    const env = { DOCKER_HOST: `unix://${temporaryFolder()}/none.sock` };
    const { status, stderr } = await build("ours", requirements, args, env);
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining(message) });
  });

  test("a version that does not exist fails in pip's words, and leaves no image", async () => {
    const image = newImageName();
    const { status, stderr } = await build(image, "humanize==999");
    expect(status).toBe(1);
    expect(stderr).toMatch(/could not be made:\n.*No matching distribution found for humanize==999\n$/s);
    expect(await hasImage(engine, image)).toBe(false);
  });
});

describe("serve --image", () => {
  async function refusalOf(image: string): Promise<string> {
    const args = ["serve", "--port", "0", "--data-dir", temporaryFolder(), "--image", image];
    const { status, stderr } = await runCommand(args);
    expect(status).toBe(1);
    return stderr;
  }

  test("an image that is not a sandbox image is refused", async () => {
    const base = await provideBaseImage(engine, terminalHost());
    expect(await refusalOf(base)).toMatch(/is not a threadbox sandbox image\. Build one with `threadbox image build/);
  });

  test("an image with another version of the agent is refused, with the command that rebuilds it", async () => {
    const name = newImageName();
    onTestFinished(() => removeImage(name));
    const files = [{ name: "Dockerfile", content: Buffer.from("ARG BASE\nFROM $BASE") }];
    const labels = { [AGENT_LABEL]: "earlier", "threadbox.apt": "bc jq" };
    await buildImage(engine, { ...terminalHost(), report() {} }, { name, base: sandboxImageName(), files, labels });
    expect(await refusalOf(name)).toContain(
      `another version of threadbox. Rebuild it with \`threadbox image build --tag ${name} --requirements FILE --apt bc jq\``,
    );
  });
});
