import type { FileObject } from "../protocols/files/schemas.js";
import { type Connection, segment } from "./connection.js";

/** A `Blob` from `fs.openAsBlob` is sent without being read into memory. */
export type FileContent = string | Uint8Array | Blob;

/** The tenant's Files: uploads, generated files and images. */
export class FilesClient {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  upload(name: string, content: FileContent): Promise<FileObject> {
    const body = new FormData();
    body.set("purpose", "assistants");
    body.set("file", content instanceof Blob ? content : new Blob([content]), name);
    return this.#connection.json("POST", "/files", { body });
  }

  get(id: string): Promise<FileObject> {
    return this.#connection.json("GET", `/files/${segment(id)}`);
  }

  /** The bytes as a `Response`: read them with `text()` or `arrayBuffer()`, or stream its `body`. */
  download(id: string): Promise<Response> {
    return this.#connection.send("GET", `/files/${segment(id)}/content`);
  }

  async delete(id: string): Promise<void> {
    await this.#connection.json("DELETE", `/files/${segment(id)}`);
  }
}
