import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export type Relay = Awaited<ReturnType<typeof startRelay>>;

/** Passes connections on to a server of the test's own on loopback. `alter` may change a chunk, or cut the line. */
export async function startRelay(port: number | (() => number), host = "127.0.0.1") {
  const sockets = new Set<Socket>();
  let isFrozen = false;
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: typeof port === "number" ? port : port(), host: "127.0.0.1", noDelay: true });
    for (const [from, to, way] of [
      [near, far, "up"],
      [far, near, "down"],
    ] as const) {
      sockets.add(from);
      from.on("error", () => {}).on("close", () => sockets.delete(from) && to.end());
      to.on("drain", () => from.resume()).on("close", () => from.destroy());
      from.on("data", (chunk: Buffer) => {
        const passed = relay.alter ? relay.alter(chunk, way, near) : chunk;
        if (passed === "cut") to.destroy();
        else if (!to.write(passed)) from.pause();
      });
      if (isFrozen) from.pause();
    }
  });
  await once(server.listen(0, host), "listening");
  const relay = {
    port: (server.address() as AddressInfo).port,
    alter: undefined as ((chunk: Buffer, way: "up" | "down", line: Socket) => Buffer | "cut") | undefined,
    /** While frozen, connections stay open and nothing passes. */
    setFrozen(frozen: boolean): void {
      isFrozen = frozen;
      for (const socket of sockets) socket[frozen ? "pause" : "resume"]();
    },
    close(): void {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  return relay;
}
