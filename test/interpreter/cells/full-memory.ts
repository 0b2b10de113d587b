import { expect } from "vitest";
import { MiB } from "../../../src/sizes.js";
import type { Thread } from "../../support/client.js";

export const TIGHT = { memory: 384 * MiB };
const FILL =
  "import tempfile\nwith tempfile.TemporaryFile(dir='.') as file:\n    for _ in range(180): file.write(bytes(1 << 20))";

/** A file's pages count toward no process, so the worker is no larger than its spare, and only their scores differ. */
export async function expectRollbackFromFullMemory(thread: Thread): Promise<void> {
  expect(await thread.run("held = b'x' * (250 << 20)")).toMatchObject({ outcome: "ok" });
  // The file has no name, so its memory comes back with the worker's.
  expect(await thread.run(FILL)).toMatchObject({ outcome: "memory_limit", variables: "rolled_back" });
  expect((await thread.run("len(held) >> 20")).logs).toBe("250");
}
