import type { Api } from "../api/client.js";
import type { RunStep } from "./types.js";

const WITH_TEXT = "include[]=step_details.tool_calls[*].file_search.results[*].content";

export interface Passage {
  callId: string;
  fileId: string;
  filename: string;
  text: string;
}

/** What the searches in `steps` found. The API sends the text only when it is asked for. */
export async function readPassages(api: Api, steps: RunStep[]): Promise<Passage[]> {
  const searches = ({ step_details: details }: RunStep) =>
    details.type === "tool_calls" ? details.tool_calls.filter((call) => call.type === "file_search") : [];
  const whole = await Promise.all(
    steps
      .filter((step) => searches(step).length > 0)
      .map(({ thread_id, run_id, id }) =>
        api.get<RunStep>(`/threads/${thread_id}/runs/${run_id}/steps/${id}?${WITH_TEXT}`),
      ),
  );
  return whole.flatMap(searches).flatMap(({ id, file_search }) =>
    (file_search.results ?? []).map(({ file_id, file_name, content = [] }) => ({
      callId: id,
      fileId: file_id,
      filename: file_name,
      text: content.map(({ text }) => text).join("\n"),
    })),
  );
}
