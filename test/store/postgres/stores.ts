import { onTestFinished } from "vitest";
import { openBlobs } from "../../../src/store/blobs/open.js";
import { openPostgres, type PostgresOptions } from "../../../src/store/postgres/backend.js";
import { Store } from "../../../src/store/store.js";
import { temporaryFolder } from "../../support/folders.js";
import type { Postgres } from "../../support/postgres.js";

/** A new database and data folder, and a way to open one replica's store on them after another. */
export function clusterOn(postgres: Postgres) {
  const [url, folder] = [postgres.createDatabase(), temporaryFolder()];
  const open = async (options?: PostgresOptions, via = url): Promise<Store> => {
    const backend = await openPostgres(folder, via, options);
    onTestFinished(() => backend.close());
    return new Store(backend, await openBlobs(backend.blobHost, {}));
  };
  return { url, folder, open };
}

export function addThread(store: Store, id: string, tenant = "a"): Promise<unknown> {
  const row = { tenant, id, created_at: 0, touched_at: 0, revision: "" };
  return store.write((db) => db.insertInto("threads").values(row).execute(), { tenant });
}

export async function threadsIn({ db }: Store): Promise<string[]> {
  return (await db.selectFrom("threads").select("id").orderBy("key").execute()).map(({ id }) => id);
}

/** Something to wait for inside a write, and a way to know that the write has got there. */
export function gate() {
  let [open, arrive] = [(): void => {}, (): void => {}];
  const opened = new Promise<void>((resolve) => (open = resolve));
  const reached = new Promise<void>((resolve) => (arrive = resolve));
  onTestFinished(() => open());
  const pass = (): Promise<void> => {
    arrive();
    return opened;
  };
  return { open, reached, pass };
}
