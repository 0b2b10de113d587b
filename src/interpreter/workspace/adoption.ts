import type { Store } from "../../store/store.js";
import type { ThreadRef } from "../cells/step.js";
import { getThread } from "../threads/records.js";

/** Makes an upload part of a thread: like the files that it generates, it is deleted with the thread. */
export async function adoptFile(store: Store, ref: ThreadRef, fileId: string): Promise<void> {
  await store.write(
    async (db) => {
      const { key } = await getThread(db, ref);
      await db.updateTable("files").set({ thread_key: key }).where("id", "=", fileId).execute();
    },
    { tenant: ref.tenant },
  );
}
