import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Engine } from "../../src/sandbox/docker/engine.js";

function dial({ address }: Engine): Socket {
  const path = /^unix:\/\/(.+)/.exec(address)?.[1];
  if (!path) throw new Error(`The engine must be on a unix socket, and is at ${address}.`);
  return connect({ path, allowHalfOpen: true });
}

/** A way to an engine that can be cut. To a service behind it, that is the engine stopping; others notice nothing. */
export class EngineProxy {
  readonly #folder = mkdtempSync(join(tmpdir(), "threadbox-proxy-"));
  readonly #path = join(this.#folder, "socket");
  readonly #sockets = new Set<Socket>();
  readonly #server;
  /** For `DOCKER_HOST`. */
  readonly address = `unix://${this.#path}`;

  constructor(engine: Engine) {
    this.#server = createServer({ allowHalfOpen: true }, (client) => {
      const upstream = dial(engine);
      this.#forward(client, upstream);
      this.#forward(upstream, client);
    });
  }

  #forward(from: Socket, to: Socket): void {
    this.#sockets.add(from);
    from.on("error", () => to.destroy()).on("close", () => this.#sockets.delete(from));
    from.pipe(to);
  }

  async start(): Promise<void> {
    await once(this.#server.listen(this.#path), "listening");
  }

  /** Drops every connection and refuses new ones. */
  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    for (const socket of this.#sockets) socket.destroy();
    await closed;
  }

  async close(): Promise<void> {
    await this.stop();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
