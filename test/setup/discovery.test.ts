import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { discoverEngine } from "../../src/setup/engine/discover.js";
import { emptyMachine, linkEngine, listenForTest, type Machine, tcpAddressOf, write } from "./machine.js";

async function addressFound(machine: Machine): Promise<string | undefined> {
  return (await discoverEngine(machine))?.address;
}

/** Stores a context as `docker context create` does, and returns the folder for its certificates. */
function addContext(config: string, name: string, address: string): string {
  const id = createHash("sha256").update(name).digest("hex");
  const meta = { Name: name, Metadata: {}, Endpoints: { docker: { Host: address, SkipTLSVerify: false } } };
  write(join(config, "contexts/meta", id, "meta.json"), JSON.stringify(meta));
  return join(config, "contexts/tls", id, "docker");
}

function useContext({ home }: Machine, name: string): void {
  write(join(home, ".docker/config.json"), JSON.stringify({ currentContext: name }));
}

/** A listener that answers a ping over TLS. One self-signed certificate in `folder` plays every role. */
async function tlsAddress(folder: string, { asksWho }: { asksWho: boolean }): Promise<string> {
  mkdirSync(folder, { recursive: true });
  const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=engine -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", `${request} -keyout key.pem -out cert.pem`.split(" "), { cwd: folder, stdio: "ignore" });
  const [key, cert] = [readFileSync(join(folder, "key.pem")), readFileSync(join(folder, "cert.pem"))];
  write(join(folder, "ca.pem"), cert);
  if (!asksWho) for (const name of ["key.pem", "cert.pem"]) rmSync(join(folder, name));
  const server = createServer({ key, cert, ca: cert, requestCert: asksWho }, (_, response) => response.end("OK"));
  return `tcp://127.0.0.1:${await listenForTest(server)}`;
}

describe("the usual sockets", () => {
  test.each([
    "var/run/docker.sock",
    "home/.docker/run/docker.sock",
    "home/.docker/desktop/docker.sock",
    "home/.colima/default/docker.sock",
    "home/.config/colima/default/docker.sock",
    "home/.orbstack/run/docker.sock",
    "home/.rd/docker.sock",
    `run/user/${process.getuid?.()}/docker.sock`,
    "var/lib/threadbox/engine/docker.sock",
    `run/user/${process.getuid?.()}/podman/podman.sock`,
    "run/podman/podman.sock",
    "home/.local/share/containers/podman/machine/podman.sock",
    "tmp/podman/podman-machine-default-api.sock",
  ])("an engine at %s is found", async (path) => {
    const machine = emptyMachine();
    const address = linkEngine(join(machine.root, path));
    const found = await discoverEngine(machine);
    expect(found?.address).toBe(address);
    expect((await found?.docker.version())?.Os).toBe("linux");
  });

  test("a rootless engine is found in XDG_RUNTIME_DIR", async () => {
    const machine = emptyMachine();
    machine.env.XDG_RUNTIME_DIR = join(machine.root, "elsewhere");
    const address = linkEngine(join(machine.root, "elsewhere/docker.sock"));
    expect(await addressFound(machine)).toBe(address);
  });

  test("what a stopped engine left behind is passed over", async () => {
    const machine = emptyMachine();
    write(join(machine.root, "var/run/docker.sock"), "");
    expect(await addressFound(machine)).toBeUndefined();
    const address = linkEngine(join(machine.home, ".colima/default/docker.sock"));
    expect(await addressFound(machine)).toBe(address);
  });

  test("empty variables, the default context and a damaged config.json choose nothing", async () => {
    const machine = emptyMachine({ DOCKER_HOST: "", DOCKER_CONTEXT: "", DOCKER_CONFIG: "" });
    const address = linkEngine(join(machine.root, "var/run/docker.sock"));
    useContext(machine, "default");
    expect(await addressFound(machine)).toBe(address);
    write(join(machine.home, ".docker/config.json"), "{");
    expect(await addressFound(machine)).toBe(address);
  });
});

describe("DOCKER_HOST", () => {
  test("it comes before a context, even a missing one, and before the usual sockets", async () => {
    const machine = emptyMachine({ DOCKER_CONTEXT: "gone" });
    linkEngine(join(machine.root, "var/run/docker.sock"));
    machine.env.DOCKER_HOST = linkEngine(join(machine.root, "chosen.sock"));
    expect(await addressFound(machine)).toBe(machine.env.DOCKER_HOST);
  });

  test("no other engine stands in when it does not answer", async () => {
    const machine = emptyMachine();
    linkEngine(join(machine.root, "var/run/docker.sock"));
    machine.env.DOCKER_HOST = `unix://${machine.root}/none.sock`;
    await expect(discoverEngine(machine)).rejects.toThrow(/none\.sock \(DOCKER_HOST\).*Start it, or change/);
  });

  test("it may be a TCP address, with or without tcp://", async () => {
    const address = await tcpAddressOf((request, response) => response.end(request.url === "/_ping" ? "OK" : ""));
    for (const DOCKER_HOST of [address, address.replace("tcp://", "")]) {
      expect(await addressFound(emptyMachine({ DOCKER_HOST }))).toBe(DOCKER_HOST);
    }
  });

  test("a web server is not taken for an engine", async () => {
    const DOCKER_HOST = await tcpAddressOf((_, response) => response.end("<html>"));
    await expect(discoverEngine(emptyMachine({ DOCKER_HOST }))).rejects.toThrow("something else answers there");
  });

  test.each(["fd://", "unix://", "tcp://", "/a/path.sock", "tcp://a b"])("%s is refused", async (DOCKER_HOST) => {
    await expect(discoverEngine(emptyMachine({ DOCKER_HOST }))).rejects.toThrow("should be unix://PATH");
  });

  test("DOCKER_CERT_PATH proves both sides, and an engine with another certificate is refused", async () => {
    const machine = emptyMachine({ DOCKER_TLS_VERIFY: "1" });
    machine.env.DOCKER_CERT_PATH = join(machine.root, "ours");
    machine.env.DOCKER_HOST = await tlsAddress(machine.env.DOCKER_CERT_PATH, { asksWho: true });
    expect(await addressFound(machine)).toBe(machine.env.DOCKER_HOST);
    machine.env.DOCKER_HOST = await tlsAddress(join(machine.root, "theirs"), { asksWho: false });
    await expect(discoverEngine(machine)).rejects.toThrow(/certificate/);
  });
});

describe("Docker contexts", () => {
  test("the current context comes before the usual sockets, and DOCKER_CONTEXT before both", async () => {
    const machine = emptyMachine();
    linkEngine(join(machine.root, "var/run/docker.sock"));
    for (const name of ["current", "named"]) {
      addContext(join(machine.home, ".docker"), name, linkEngine(join(machine.root, `${name}.sock`)));
    }
    useContext(machine, "current");
    expect(await addressFound(machine)).toMatch(/current\.sock$/);
    machine.env.DOCKER_CONTEXT = "named";
    expect(await addressFound(machine)).toMatch(/named\.sock$/);
  });

  test("a context in DOCKER_CONFIG may have a certificate authority and no key of its own", async () => {
    const machine = emptyMachine({ DOCKER_CONTEXT: "remote" });
    const config = join(machine.root, "config");
    machine.env.DOCKER_CONFIG = config;
    const address = await tlsAddress(addContext(config, "remote", ""), { asksWho: false });
    addContext(config, "remote", address);
    expect(await addressFound(machine)).toBe(address);
  });

  test("a context that is missing or stopped is named, and no other engine stands in", async () => {
    const machine = emptyMachine();
    linkEngine(join(machine.root, "var/run/docker.sock"));
    useContext(machine, "colima");
    await expect(discoverEngine(machine)).rejects.toThrow(/context "colima" is not in .*docker context use/);
    addContext(join(machine.home, ".docker"), "colima", `unix://${machine.root}/none.sock`);
    await expect(discoverEngine(machine)).rejects.toThrow(/No Docker engine answers .*context "colima"/);
  });
});
