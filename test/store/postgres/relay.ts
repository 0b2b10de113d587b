import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** A way to the test's own database that can stall, as a frozen replica's would, or lose the answer to a commit. */
export async function relayTo(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const port = Number(url.port);
  const sockets = new Set<Socket>();
  const state = { isFrozen: false, losesNextCommit: false };
  const server = createServer((client) => {
    const database = connect(port, "127.0.0.1");
    let isCut = false;
    client.on("data", (bytes) => {
      if (state.losesNextCommit && bytes.includes("COMMIT\0")) [isCut, state.losesNextCommit] = [true, false];
      database.write(bytes);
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
    loseNextCommit(): void {
      state.losesNextCommit = true;
    },
  };
}
