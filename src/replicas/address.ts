import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { networkInterfaces } from "node:os";

const LOOPBACK = "127.0.0.1";

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
}

export function isWildcard(host: string): boolean {
  return ["0.0.0.0", "::"].includes(host);
}

export function urlOf(host: string, port: number): string {
  return `http://${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** The address from which this machine reaches `url`. Connecting a UDP socket sends nothing. */
export async function addressToward(url: string | undefined): Promise<string> {
  const host = URL.parse(url ?? "")?.hostname.replace(/^\[|\]$/g, "");
  const found = host && (await lookup(host).catch(() => undefined));
  if (!found) return LOOPBACK;
  const socket = createSocket(found.family === 6 ? "udp6" : "udp4");
  try {
    socket.connect(9, found.address);
    await once(socket, "connect");
    return socket.address().address;
  } catch {
    return LOOPBACK;
  } finally {
    socket.close();
  }
}

/** Where other replicas are most likely to reach a server that listens on `host`: on the way to the database. */
export async function ownAddress(host: string, databaseUrl: string | undefined): Promise<string> {
  if (!isWildcard(host)) return host;
  const isServed = (address: string): boolean => !isLoopback(address) && (host === "::" || !address.includes(":"));
  const outer = Object.values(networkInterfaces()).flatMap((addresses = []) => addresses);
  const candidates = [await addressToward(databaseUrl), ...outer.filter((a) => !a.scopeid).map((a) => a.address)];
  return candidates.find(isServed) ?? LOOPBACK;
}
