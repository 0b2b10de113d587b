// Libraries with threads of their own, which a fork leaves behind. Two CPUs make them start some.
import { expect, test } from "vitest";
import { evict } from "../../bench/differential/eviction.js";
import type { Server } from "../support/server.js";

/** `look` must show the same before, after a rollback, and after an eviction. */
export type Threaded = [library: string, before: string, dying: string, look: string, shows: string];

export const CRASH = "import os; os.abort()";

export function testThreaded(server: Server, cases: Threaded[]): void {
  test.each(cases)("%s works after a rollback and after an eviction", async (_, before, dying, look, logs) => {
    const thread = server.client.newThread();
    expect((await thread.run(`${before}\n${look}`)).logs).toBe(logs);
    // First, since a rollback may leave a library with fewer threads.
    await evict(server.service, thread.id);
    expect(await thread.run(look)).toMatchObject({ variables: "restored", lost_variables: [], logs });
    for (let round = 0; round < 2; round++) {
      expect(await thread.run(`${dying}\n${CRASH}`)).toMatchObject({ outcome: "crashed", variables: "rolled_back" });
      expect((await thread.run(look)).logs).toBe(logs);
    }
    await evict(server.service, thread.id);
    expect(await thread.run(look)).toMatchObject({ variables: "restored", lost_variables: [], logs });
  });
}
