import { type ClientOptions, Connection } from "./connection.js";
import { FilesClient } from "./files.js";
import { Thread } from "./thread.js";

/** A client of a running service. */
export class Threadbox {
  readonly files: FilesClient;
  readonly #connection: Connection;

  constructor(options: ClientOptions) {
    this.#connection = new Connection(options);
    this.files = new FilesClient(this.#connection);
  }

  /** `id` is your own name for a conversation: 1 to 128 letters, digits or _ . : - */
  thread(id: string): Thread {
    return new Thread(this.#connection, id);
  }
}
