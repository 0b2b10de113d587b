import { messageOf } from "../../errors.js";
import { type Api, ifMissing } from "../api/client.js";
import type { List } from "../api/types.js";
import type { Assistant, AssistantTool } from "./types.js";

/** A stored file's id, or a file that is yet to be uploaded. */
export type DraftFile = string | File;

/** An assistant as its form holds it. */
export interface Draft {
  name: string;
  model: string;
  instructions: string;
  usesCode: boolean;
  usesSearch: boolean;
  usesFunctions: boolean;
  codeFiles: DraftFile[];
  searchFiles: DraftFile[];
  hasOlderSearchFiles: boolean;
  /** A JSON list of function definitions. */
  functions: string;
}

/** A vector store may hold thousands. */
const SHOWN_FILES = 50;

const SAMPLE_FUNCTION = {
  name: "get_exchange_rate",
  description: "Today's rate of a currency, in US dollars.",
  parameters: { type: "object", properties: { currency: { type: "string" } }, required: ["currency"] },
};

/** The vector store of an assistant or a thread. */
export function storeOf(holder: Pick<Assistant, "tool_resources"> | undefined): string | undefined {
  return holder?.tool_resources?.file_search?.vector_store_ids?.[0];
}

export async function draftOf(api: Api, assistant: Assistant | undefined): Promise<Draft> {
  const tools = assistant?.tools ?? [{ type: "code_interpreter" }];
  const functions = tools.flatMap((tool) => (tool.type === "function" ? [tool.function] : []));
  const store = storeOf(assistant);
  const newest = `/vector_stores/${store}/files?limit=${SHOWN_FILES}`;
  const searched = store ? await api.get<List<{ id: string }>>(newest).catch(ifMissing(undefined)) : undefined;
  return {
    name: assistant?.name ?? "",
    model: assistant?.model ?? "",
    instructions: assistant?.instructions ?? "",
    usesCode: tools.some(({ type }) => type === "code_interpreter"),
    usesSearch: tools.some(({ type }) => type === "file_search"),
    usesFunctions: functions.length > 0,
    codeFiles: assistant?.tool_resources?.code_interpreter?.file_ids ?? [],
    searchFiles: searched?.data.map(({ id }) => id).toReversed() ?? [],
    hasOlderSearchFiles: searched?.has_more ?? false,
    functions: JSON.stringify(functions.length > 0 ? functions : [SAMPLE_FUNCTION], null, 2),
  };
}

function functionTools(json: string): AssistantTool[] {
  try {
    // Definitions are often pasted with their tool's wrapper around them.
    return [JSON.parse(json)].flat().map((given) => ({ type: "function", function: given.function ?? given }));
  } catch (cause) {
    throw new Error(`The functions are not a JSON list of definitions: ${messageOf(cause)}`, { cause });
  }
}

async function idsOf(api: Api, files: DraftFile[]): Promise<string[]> {
  const ids: string[] = [];
  for (const file of files) ids.push(typeof file === "string" ? file : await api.uploadOnce(file));
  return ids;
}

/** Makes a vector store hold `wanted`. Only files that the form showed are ever taken out of it. */
async function fillStore(api: Api, store: string, shown: DraftFile[], wanted: string[]): Promise<void> {
  const path = `/vector_stores/${store}/files`;
  for (const file_id of wanted) if (!shown.includes(file_id)) await api.post(path, { file_id });
  for (const id of shown) if (!wanted.includes(id as string)) await api.delete(`${path}/${id}`).catch(ifMissing(null));
}

/** Creates an assistant, or changes `existing`, whose draft began as `first`. */
export async function saveDraft(api: Api, draft: Draft, first: Draft, existing?: Assistant): Promise<Assistant> {
  const builtIn = (type: "code_interpreter" | "file_search") =>
    existing?.tools.find((tool) => tool.type === type) ?? { type };
  const tools = [
    ...(draft.usesCode ? [builtIn("code_interpreter")] : []),
    ...(draft.usesSearch ? [builtIn("file_search")] : []),
    ...(draft.usesFunctions ? functionTools(draft.functions) : []),
  ];
  const tool_resources = { ...existing?.tool_resources };
  if (draft.usesCode) tool_resources.code_interpreter = { file_ids: await idsOf(api, draft.codeFiles) };
  const searched = draft.usesSearch ? await idsOf(api, draft.searchFiles) : undefined;
  const store = storeOf(existing);
  const newStore =
    !store && searched?.length
      ? await api.post<{ id: string }>("/vector_stores", { name: draft.name || "Playground", file_ids: searched })
      : undefined;
  if (newStore) tool_resources.file_search = { vector_store_ids: [newStore.id] };

  const { name, model, instructions } = draft;
  const body = { name: name || null, model, instructions, tools, tool_resources };
  const saved = await api
    .post<Assistant>(`/assistants${existing ? `/${existing.id}` : ""}`, body)
    .catch(async (error) => {
      if (newStore) await api.delete(`/vector_stores/${newStore.id}`).catch(() => {});
      throw error;
    });
  if (store && searched) await fillStore(api, store, first.searchFiles, searched);
  return saved;
}
