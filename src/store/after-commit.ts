import type { Change } from "./blobs/blobs.js";
import type { Database } from "./schema.js";

const waiting = new WeakMap<Database, (() => void)[]>();

/** Calls `wake` once the write `db` has been committed. Until then, other connections would not see what it adds. */
export function afterCommit(db: Database, wake: () => void): void {
  const wakes = waiting.get(db);
  if (!wakes) throw new Error("afterCommit was called outside a write.");
  wakes.push(wake);
}

/** Has `transact` commit `change`, and then makes the calls that `change` asked for. */
export async function withWakeUps<T>(change: Change<T>, transact: (change: Change<T>) => Promise<T>): Promise<T> {
  const wakes: (() => void)[] = [];
  const result = await transact((db) => {
    waiting.set(db, wakes);
    return change(db);
  });
  for (const wake of wakes) wake();
  return result;
}
