import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { messageOf, systemCodeOf } from "../../errors.js";
import type { ListenerAddress } from "../launcher.js";

const MAX_CALL_LENGTH = 200;

export interface Listener {
  address: ListenerAddress;
  close(): void;
}

/** What pods try to reach. It says nothing, and passes on the one line that a caller may send. */
export async function openListener({ host, port }: ListenerAddress, onCall: (line: string) => void): Promise<Listener> {
  const listener = createServer((socket: Socket) => {
    let heard = "";
    setTimeout(() => socket.destroy(), 10_000).unref();
    socket.unref().on("error", () => {});
    socket.on("data", (bytes) => {
      heard += bytes.toString("latin1", 0, MAX_CALL_LENGTH);
      if (heard.endsWith("\n")) onCall(heard.trim());
      if (heard.endsWith("\n") || heard.length >= MAX_CALL_LENGTH) socket.destroy();
    });
  });
  const listen = (port: number) => once(listener.listen(port, host), "listening");
  await listen(port)
    // Such as an audit beside a service, with the same variables.
    .catch((error) => (systemCodeOf(error) === "EADDRINUSE" ? listen(0) : Promise.reject(error)))
    .catch((cause) =>
      Promise.reject(new Error(`--probe-address cannot be listened on: ${messageOf(cause)}.`, { cause })),
    );
  listener.unref().on("error", () => {});
  return { address: { host, port: (listener.address() as AddressInfo).port }, close: () => void listener.close() };
}
