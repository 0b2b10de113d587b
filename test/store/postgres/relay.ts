import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** Ends a connection at the next message that holds `at`. */
interface Cut {
  at: string;
  loses: "request" | "answer";
}

/** A way to the test's own database that can stall, as a frozen replica's would, or break at a chosen message. */
export async function relayTo(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const port = Number(url.port);
  const sockets = new Set<Socket>();
  const state = { isFrozen: false, cuts: [] as Cut[] };
  const server = createServer((client) => {
    const database = connect(port, "127.0.0.1");
    let isCut = false;
    client.on("data", (bytes) => {
      const cut = state.cuts[0] && bytes.includes(state.cuts[0].at) ? state.cuts.shift() : undefined;
      isCut ||= cut?.loses === "answer";
      if (cut?.loses === "request") client.destroy();
      else database.write(bytes);
    });
    database.on("data", (bytes) => (isCut ? client.destroy() : client.write(bytes)));
    for (const [socket, other] of [
      [client, database],
      [database, client],
    ] as const) {
      sockets.add(socket.setNoDelay());
      socket.on("error", () => {}).on("close", () => sockets.delete(socket) && other.destroy());
      if (state.isFrozen) socket.pause();
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  url.port = String((server.address() as AddressInfo).port);
  const setFrozen = (isFrozen: boolean): void => {
    state.isFrozen = isFrozen;
    for (const socket of sockets) socket[isFrozen ? "pause" : "resume"]();
  };
  return {
    url: url.href,
    freeze: () => setFrozen(true),
    thaw: () => setFrozen(false),
    /** The cuts that are still to be made, in order. */
    cuts: state.cuts,
  };
}
