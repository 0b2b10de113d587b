import type { Sandbox } from "../../sandbox/sandbox.js";
import type { Blobs } from "../../store/blobs/blobs.js";
import { asUnavailable } from "../threads/thread-sandbox.js";
import { cannotFit } from "./attachments.js";
import { type Entry, placementOf } from "./entries.js";

/** Puts entries into the sandbox, if there is one, and has `record` store them. If either fails, both are undone. */
export async function placeAndRecord<T>(
  sandbox: Sandbox | undefined,
  blobs: Blobs,
  entries: Entry[],
  record: () => Promise<T>,
): Promise<T> {
  const target = entries.length > 0 ? sandbox : undefined;
  try {
    const placements = entries.map((entry) => placementOf(entry, blobs));
    const [failure] = (await target?.place(placements, { atomic: true })) ?? [];
    if (failure) throw cannotFit(`${failure.path}: ${failure.reason}`);
    return await record();
  } catch (error) {
    // A folder goes after its content.
    if (target?.isAlive) await target.remove(entries.map(({ path }) => path).reverse()).catch(() => {});
    throw asUnavailable(error);
  }
}
