import { ThreadboxError } from "../errors.js";
import { formatSize, KiB, MiB } from "../sizes.js";

const MAX_A_THREAD = 256;
const MAX_TENANT_BYTES = 64 * MiB;
/** About what a request holds while it waits, besides its body. */
const REQUEST_BYTES = 8 * KiB;

function add(counts: Map<string, number>, key: string, amount: number): void {
  const count = (counts.get(key) ?? 0) + amount;
  if (count > 0) counts.set(key, count);
  else counts.delete(key);
}

function overloaded(what: string): ThreadboxError {
  return new ThreadboxError("overloaded", `${what} waiting. Try again shortly.`);
}

/** Bounds the requests that are held in memory until their thread is free: by number, and by a tenant's bytes. */
export class Backlog {
  readonly #requests = new Map<string, number>();
  readonly #bytes = new Map<string, number>();

  /** Throws at once if there is no room, and otherwise counts the request until `work` ends. */
  admit<T>({ tenant, id }: { tenant: string; id: string }, bodyBytes: number, work: () => Promise<T>): Promise<T> {
    const [thread, bytes] = [`${tenant}/${id}`, bodyBytes + REQUEST_BYTES];
    if ((this.#requests.get(thread) ?? 0) >= MAX_A_THREAD) throw overloaded(`This thread has ${MAX_A_THREAD} requests`);
    if ((this.#bytes.get(tenant) ?? 0) + bytes > MAX_TENANT_BYTES) {
      throw overloaded(`This tenant has ${formatSize(MAX_TENANT_BYTES)} of requests`);
    }
    const ending = work();
    add(this.#requests, thread, 1);
    add(this.#bytes, tenant, bytes);
    return ending.finally(() => {
      add(this.#requests, thread, -1);
      add(this.#bytes, tenant, -bytes);
    });
  }
}
