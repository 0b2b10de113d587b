import { ThreadboxError } from "../../errors.js";
import type { CodeTool, SearchTool } from "../../model/conversation.js";
import { clip } from "../../model/fitting.js";
import { hasExpired } from "../../retrieval/records.js";
import { AUTOMATIC, bytesOf } from "../containers/containers.js";
import type { LiveContainer } from "../containers/records.js";
import type { History } from "./history.js";
import { containerIdIn, fileIdsIn, type Item } from "./items.js";
import type { ResponseRequest, ResponsesContext } from "./request.js";

const param = "tools";
const NOTES_TOKENS = 200;
const FRESH_SANDBOX = "The sandbox is new. The variables and files that earlier code made are gone.";

function unlessRefused(error: unknown): undefined {
  if (error instanceof ThreadboxError && ["not_found", "invalid_request"].includes(error.code)) return undefined;
  throw error;
}

/** The container that the request names, or the conversation's own while it lives, or else a new one. */
export async function openCodeTool(
  { containers, files, interpreter }: ResponsesContext,
  { tenant, container: wanted }: ResponseRequest,
  history: History,
  input: Item[],
): Promise<(CodeTool & { note?: string }) | undefined> {
  if (wanted === undefined) return undefined;
  const items = [...history.items, ...input];
  const lastCallId = containerIdIn(items);
  const fileIds = typeof wanted === "string" ? [] : [...(wanted.fileIds ?? [])];
  // A file of an earlier message may have been deleted since.
  for (const id of new Set(fileIdsIn(items))) if (await files.get(tenant, id).catch(unlessRefused)) fileIds.push(id);
  let container: LiveContainer | undefined;
  if (typeof wanted === "string") {
    container = await containers.use(tenant, wanted, param);
  } else {
    const earlierId = history.containerId ?? lastCallId;
    const { memoryLimit } = wanted;
    container = earlierId ? await containers.use(tenant, earlierId).catch(unlessRefused) : undefined;
    if (!container || (memoryLimit && container.memory !== bytesOf(memoryLimit))) {
      container = await containers.create(tenant, { name: AUTOMATIC, fileIds, memoryLimit });
    }
  }
  const attached = fileIds.length > 0 ? [...(await interpreter.attach(container, fileIds)).values()] : [];
  return { thread: container, attached, note: lastCallId && lastCallId !== container.id ? FRESH_SANDBOX : undefined };
}

export async function openSearchTool(
  { retrieval }: ResponsesContext,
  { tenant, search }: ResponseRequest,
): Promise<SearchTool | undefined> {
  if (!search) return undefined;
  const { storeIds, ...options } = search;
  for (const id of storeIds) {
    if (hasExpired(await retrieval.stores.get(tenant, id, param))) {
      throw new ThreadboxError("invalid_request", `Vector store ${id} has expired.`, { param });
    }
  }
  const scope = { tenant, storeIds };
  const unreadable = (await retrieval.whenReady(scope, { timeoutMs: 0 })).flatMap(({ filename, error }) =>
    error ? [`${JSON.stringify(filename)} cannot be read: ${error.message}`] : [],
  );
  let ready: Promise<unknown> | undefined;
  return {
    notes: clip(unreadable.join("\n"), NOTES_TOKENS),
    async search(query, signal) {
      ready ??= retrieval.whenReady(scope, { signal });
      await ready;
      return retrieval.search(scope, { ...options, queries: [query], signal });
    },
  };
}
