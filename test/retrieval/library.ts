import OpenAI, { toFile } from "openai";
import type { Client } from "../support/client.js";

export type Documents = Record<string, string | Uint8Array>;

export function sdkOf({ url, key }: Pick<Client, "url" | "key">): OpenAI {
  return new OpenAI({ baseURL: `${url}/v1`, apiKey: key, maxRetries: 0 });
}

/** A new vector store that has read `documents`, made with the official SDK. */
export async function libraryOf(
  client: Client,
  documents: Documents,
  settings: Partial<OpenAI.VectorStores.FileBatchCreateParams> = {},
) {
  const openai = sdkOf(client);
  const { id } = await openai.vectorStores.create({});
  const ids: Record<string, string> = {};
  for (const [name, content] of Object.entries(documents)) {
    const file = await toFile(Buffer.from(content), name);
    ids[name] = (await openai.files.create({ file, purpose: "assistants" })).id;
  }
  const batch = await openai.vectorStores.fileBatches.createAndPoll(id, { file_ids: Object.values(ids), ...settings });
  const idOf = (name: string): string => ids[name] ?? name;
  const inStore = { vector_store_id: id };
  const search = async (query: string | string[], options: Partial<OpenAI.VectorStoreSearchParams> = {}) =>
    (await openai.vectorStores.search(id, { query, ...options })).data;
  return {
    id,
    batch,
    idOf,
    inStore,
    search,
    /** The names of the files that a search finds, the best first. */
    find: async (...args: Parameters<typeof search>) => (await search(...args)).map(({ filename }) => filename),
    entry: (name: string) => openai.vectorStores.files.retrieve(idOf(name), inStore),
    text: async (name: string) => (await openai.vectorStores.files.content(idOf(name), inStore)).data[0]?.text ?? "",
  };
}

export type Library = Awaited<ReturnType<typeof libraryOf>>;
