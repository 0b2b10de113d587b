import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { type Connection, DRIVER_PATH } from "./driver.js";

const CHECKPOINT = `import("node:worker_threads").then(async ({ workerData: { driver, path } }) => {
  const { createRequire } = await import("node:module");
  const sqlite = new (createRequire(driver)(driver))(path, { fileMustExist: true });
  sqlite.pragma("wal_checkpoint(PASSIVE)");
  sqlite.close();
})`;

/**
 * A commit that leaves a long log also copies the log into the database and flushes both, while nothing else runs.
 * After a large write, another thread does that.
 */
export class Checkpoints {
  readonly #sqlite: Connection;
  readonly #usualPages: unknown;
  #running: Promise<void> | undefined;

  constructor(sqlite: Connection) {
    this.#sqlite = sqlite;
    this.#usualPages = sqlite.pragma("wal_autocheckpoint", { simple: true });
  }

  async commitLarge(commit: () => Promise<void>): Promise<void> {
    // The log starts over only once all of it is copied, which the other thread may never catch up with.
    if (this.#running) return this.#running.then(commit);
    this.#sqlite.pragma("wal_autocheckpoint = 0");
    await commit().finally(() => {
      this.#running = this.#inWorker()
        .catch(() => {})
        .then(() => {
          this.#running = undefined;
          this.#sqlite.pragma(`wal_autocheckpoint = ${this.#usualPages}`);
        });
    });
  }

  /** If it fails, a later commit does the work. */
  async #inWorker(): Promise<void> {
    const workerData = { driver: DRIVER_PATH, path: this.#sqlite.name };
    await once(new Worker(CHECKPOINT, { eval: true, workerData }), "exit");
  }

  async settled(): Promise<void> {
    await this.#running;
  }
}
