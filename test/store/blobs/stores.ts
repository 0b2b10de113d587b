import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { describeFile } from "../../../src/files/files.js";
import type { Database } from "../../../src/store/schema.js";
import { Store } from "../../../src/store/store.js";

export async function storeForTest(...args: Parameters<typeof Store.open>): Promise<Store> {
  const store = await Store.open(...args);
  onTestFinished(() => store.close());
  return store;
}

/** Stores a File. `also` runs last in its transaction. */
export async function addFile(
  store: Store,
  content: string | Buffer[],
  also?: (db: Database) => Promise<unknown>,
  tenant = "default",
) {
  const blob = await store.blobs.stage(typeof content === "string" ? [Buffer.from(content)] : content);
  const file = describeFile(tenant, blob, { filename: "a.bin", purpose: "assistants" });
  const insert = async (db: Database): Promise<void> => {
    await db.insertInto("files").values(file).execute();
    await also?.(db);
  };
  await store.write(insert, { blobs: [blob], tenant });
  return file;
}

export async function deleteFile(store: Store, { id, tenant }: { id: string; tenant: string }): Promise<void> {
  await store.write((db) => db.deleteFrom("files").where("id", "=", id).execute(), { tenant });
}

export async function textOf(store: Store, { blob }: { blob: string }): Promise<string> {
  return (await buffer(await store.blobs.open(blob))).toString();
}

/** Brings all that is due nearer. The clock itself must stay, since S3 checks it. */
export async function passMinutes(store: Store, minutes: number): Promise<void> {
  await store.db
    .updateTable("blob_objects")
    .set((eb) => ({ due_at: eb("due_at", "-", minutes * 60) }))
    .execute();
}

/** Holds the next call of a method until `release`. `reached` resolves when that call has come. */
export function holdNext<Name extends string>(
  object: Record<Name, (...args: never[]) => Promise<unknown>>,
  name: Name,
  when: "before" | "after",
) {
  const original = object[name];
  let [arrive, release] = [() => {}, () => {}];
  const reached = new Promise<void>((resolve) => {
    arrive = resolve;
  });
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  object[name] = async function (this: unknown, ...args) {
    object[name] = original;
    const result = when === "after" ? await original.apply(this, args) : undefined;
    arrive();
    await released;
    return when === "after" ? result : original.apply(this, args);
  };
  return { reached, release };
}
