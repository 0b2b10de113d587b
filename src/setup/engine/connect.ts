import { existsSync, readFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import Docker from "dockerode";
import type { Host } from "../host.js";

export interface Endpoint {
  /** In the form of `DOCKER_HOST`. */
  address: string;
  /** A folder with ca.pem and, for an engine that asks who is calling, cert.pem and key.pem. */
  certificates?: string;
}

function readCertificates(folder: string): Pick<Docker.DockerOptions, "ca" | "cert" | "key"> {
  const read = (name: string): Buffer => readFileSync(join(folder, `${name}.pem`));
  return { ca: read("ca"), ...(existsSync(join(folder, "cert.pem")) && { cert: read("cert"), key: read("key") }) };
}

export function connect({ address, certificates }: Endpoint, { env }: Host): Docker {
  const socketPath = /^(?:unix|npipe):\/\/(.+)/.exec(address)?.[1];
  // The explicit `host` keeps dockerode from mixing in what it reads from this process's environment.
  if (socketPath) return new Docker({ socketPath, host: undefined });
  const text = address.includes("://") ? address : `tcp://${address}`;
  if (!/^(tcp|ssh):\/\/[^/]/.test(text) || !URL.canParse(text)) {
    throw new Error("the address should be unix://PATH, tcp://HOST:PORT or ssh://USER@HOST");
  }
  const { protocol, hostname, port, username } = new URL(text);
  if (protocol === "ssh:") {
    return new Docker({
      protocol: "ssh",
      host: hostname,
      port: port || 22,
      username: username || userInfo().username,
      sshOptions: { agent: env.SSH_AUTH_SOCK },
    });
  }
  // dockerode reads `host` as a URL, and would take a bare IPv6 address for a path.
  if (!certificates) return new Docker({ protocol: "http", host: `http://${hostname}`, port: port || 2375 });
  const tls = readCertificates(certificates);
  return new Docker({ protocol: "https", host: `https://${hostname}`, port: port || 2376, ...tls });
}
