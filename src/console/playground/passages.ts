import { type Api, ifMissing } from "../api/client.js";
import type { List } from "../api/types.js";
import { storeOf } from "./draft.js";
import type { Assistant, Message, RunStep } from "./types.js";

const WITH_TEXT = "include[]=step_details.tool_calls[*].file_search.results[*].content";

export interface Passage {
  callId: string;
  fileId: string;
  filename: string;
  text: string;
}

function foundIn({ step_details: details }: RunStep): Passage[] {
  const searches =
    details.type === "tool_calls" ? details.tool_calls.filter((call) => call.type === "file_search") : [];
  return searches.flatMap(({ id, file_search }) =>
    (file_search.results ?? []).map(({ file_id, file_name, content = [] }) => ({
      callId: id,
      fileId: file_id,
      filename: file_name,
      text: content.map(({ text }) => text).join("\n"),
    })),
  );
}

/** What the searches of a step found. The API sends the text only when it is asked for. */
export async function readPassages(api: Api, { thread_id, run_id, id }: RunStep): Promise<Passage[]> {
  return foundIn(await api.get<RunStep>(`/threads/${thread_id}/runs/${run_id}/steps/${id}?${WITH_TEXT}`));
}

async function readWhole(api: Api, fileId: string, { assistant_id, thread_id }: Message): Promise<string[]> {
  for (const holder of [`/assistants/${assistant_id}`, `/threads/${thread_id}`]) {
    const store = storeOf(await api.get<Pick<Assistant, "tool_resources">>(holder).catch(ifMissing(undefined)));
    const path = `/vector_stores/${store}/files/${fileId}/content`;
    const parts = store && (await api.get<List<{ text: string }>>(path).catch(ifMissing(undefined)));
    if (parts) return [parts.data.map(({ text }) => text).join("")];
  }
  return [];
}

/** What the model had of a file that `message` cites: the finds of the last run that had any, or else all of it. */
export async function readSource(api: Api, fileId: string, message: Message, steps: RunStep[]) {
  const isOfFile = (passage: Passage): boolean => passage.fileId === fileId;
  const finds = steps.filter((step) => foundIn(step).some(isOfFile));
  const latest = finds.filter(({ run_id }) => run_id === finds.at(-1)?.run_id);
  if (latest.length === 0) return { isWhole: true, texts: await readWhole(api, fileId, message) };
  const passages = (await Promise.all(latest.map((step) => readPassages(api, step)))).flat().filter(isOfFile);
  return { isWhole: false, texts: [...new Set(passages.map(({ text }) => text))] };
}
