import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { connect } from "../../src/setup/engine/connect.js";
import { type EngineInfo, inspectEngine } from "../../src/setup/engine/fitness.js";
import { buildImage } from "../../src/setup/image/builder.js";
import { readBuildKitStatus } from "../../src/setup/image/buildkit-status.js";
import { hostSettingsFiles, proxyArguments } from "../../src/setup/image/host-settings.js";
import { buildNetworkOf } from "../../src/setup/image/network.js";
import { emptyMachine, engine, tcpAddressOf } from "./machine.js";

const plain: EngineInfo = { ...(await inspectEngine(engine)), product: "Docker", OperatingSystem: "Debian" };

function networkOf(change: Partial<EngineInfo>, platform = "linux", address = "unix:///run/docker.sock") {
  return buildNetworkOf({ address }, { ...plain, SecurityOptions: [], ...change }, platform);
}

describe("a build's network", () => {
  test.each<[Partial<EngineInfo>, string, RegExp]>([
    [{}, "host", /^$/],
    [{ product: "Podman", SecurityOptions: ["name=rootless"] }, "host", /^$/],
    [{ SecurityOptions: ["name=rootless"] }, "host", /Rootless Docker/],
    [{ SecurityOptions: ["name=userns"] }, "default", /remaps users/],
  ])("with %j it is %s, and what is in the way of loopback matches %s", (change, mode, obstacle) => {
    expect({ obstacle: "", ...JSON.parse(JSON.stringify(networkOf(change))) }).toEqual({
      mode,
      obstacle: expect.stringMatching(obstacle),
    });
  });

  test("an engine on another machine cannot reach this one's loopback", () => {
    expect(networkOf({}, "darwin", "ssh://me@builder.invalid").obstacle).toMatch(/another address/);
  });

  test.each([
    ["http://localhost:3128", "http://host.docker.internal:3128"],
    ["127.0.0.1:3128", "host.docker.internal:3128"],
    [
      "http://me:word@[::1]/simple http://127.0.1.1",
      "http://me:word@host.docker.internal/simple http://host.docker.internal",
    ],
    ["http://localhost.invalid/localhost/", "http://localhost.invalid/localhost/"],
    ["http://localhost:word@proxy.invalid", "http://localhost:word@proxy.invalid"],
  ])("an engine in a virtual machine is given %s as %s", (setting, translated) => {
    expect(networkOf({ OperatingSystem: "Docker Desktop" }).translate(setting)).toBe(translated);
    expect(networkOf({}, "darwin").translate(setting)).toBe(translated);
    expect(networkOf({}).translate(setting)).toBe(setting);
  });

  test("the proxy, its exceptions and the indexes are translated alike", async () => {
    const env = {
      http_proxy: "http://localhost:1",
      no_proxy: "a.invalid,localhost",
      PIP_INDEX_URL: "http://localhost:2",
      CONDA_CHANNEL_ALIAS: "http://localhost:3",
    };
    const { translate } = networkOf({}, "darwin");
    expect(proxyArguments(emptyMachine(env), translate)).toMatchObject({
      HTTP_PROXY: "http://host.docker.internal:1",
      no_proxy: "a.invalid,host.docker.internal",
    });
    const [script] = await hostSettingsFiles(emptyMachine(env), translate);
    expect(String(script?.content)).toContain("PIP_INDEX_URL='http://host.docker.internal:2'");
    expect(String(script?.content)).toContain("CONDA_CHANNEL_ALIAS='http://host.docker.internal:3'");
  });

  test.each([
    ["darwin", "a.invalid host.docker.internal:1 host.docker.internal:3"],
    ["linux", "a.invalid"],
  ])(
    "on %s pip trusts %j: a renamed index on plain HTTP stays in use, and no other is added",
    async (platform, hosts) => {
      const machine = emptyMachine({
        PIP_INDEX_URL: "http://me:word@localhost:1/simple",
        PIP_EXTRA_INDEX_URL: "https://localhost:2 http://127.0.0.1:3 http://b.invalid",
        PIP_TRUSTED_HOST: "a.invalid",
      });
      const [script] = await hostSettingsFiles(machine, networkOf({}, platform).translate);
      expect(String(script?.content)).toContain(`PIP_TRUSTED_HOST='${hosts}'`);
    },
  );
});

test("where a proxy of the socket refuses BuildKit's session, the classic builder does the build", async () => {
  const asked: string[] = [];
  const address = await tcpAddressOf((request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? "", "http://engine.invalid");
    asked.push(pathname + (searchParams.get("version") ?? ""));
    if (pathname === "/session") return void response.writeHead(403).end("Forbidden");
    const reply = pathname === "/info" ? { ServerVersion: "28.5.2" } : { stream: "Step 1/1 : FROM base" };
    request.resume().on("end", () => response.end(JSON.stringify(reply)));
  });
  const machine = emptyMachine();
  const guarded = { docker: connect({ address }, machine), address };
  await buildImage(guarded, machine, { name: "built", base: "base", files: [] });
  expect(asked).toEqual(["/info", "/session", "/build"]);
  expect(machine.reported).toEqual([expect.stringContaining("classic builder"), "  Step 1/1 : FROM base"]);
});

describe("BuildKit's reports", () => {
  const varint = (value: number): number[] => (value < 128 ? [value] : [(value % 128) + 128, ...varint(value >> 7)]);
  function field(number: number, ...parts: (Buffer | string)[]): Buffer {
    const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
    return Buffer.concat([Buffer.from([number * 8 + 2, ...varint(content.length)]), content]);
  }

  test("running steps and output are read back, whatever their length", () => {
    const words = fc.string({ unit: "grapheme", maxLength: 300, size: "max" });
    const property = fc.property(words, fc.array(words), (name, logs) => {
      const report = Buffer.concat([
        field(1, field(3, "waiting")),
        field(1, field(3, name), field(5)),
        field(1, field(3, "done"), field(5), field(6)),
        ...logs.map((log) => field(3, Buffer.from([3 * 8, ...varint(300)]), field(4, log))),
      ]);
      expect(readBuildKitStatus(report)).toEqual({ running: [name], output: logs.join("") });
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test("any bytes are read without an error", () => {
    const property = fc.property(fc.uint8Array({ maxLength: 400, size: "max" }), (bytes) => {
      expect(readBuildKitStatus(Buffer.from(bytes)).output).toBeTypeOf("string");
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
