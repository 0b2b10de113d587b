import { expect } from "vitest";
import type { Client, Json } from "../../support/client.js";
import { code, FOREVER, type Line, type ScriptedModel, search } from "../../support/model.js";
import { serverForTest } from "../../support/server.js";
import { CODE, Conversation, converse, type Events, follow, SEARCH, V1 } from "./api.js";
import { WARRANTY, WEATHER_TOOL, weather, weatherOutputs } from "./flows.js";

const CELL = "from PIL import Image\nprint(1)\nopen('a.txt', 'w').close()\nImage.new('RGB', (2, 2))";
const ASSISTANT = {
  model: "gpt-4o",
  tools: [CODE, { ...SEARCH, file_search: { max_num_results: 3 } }, WEATHER_TOOL],
  response_format: { type: "json_schema", json_schema: { name: "answer", schema: { type: "object" } } },
  metadata: { a: "1" },
};
const WITH_CONTENT = "include[]=step_details.tool_calls[*].file_search.results[*].content";

/** The events of runs that use every tool, and end in every way but by expiring. */
async function runEveryWay(
  model: ScriptedModel,
  client: Client,
  assistantId: string,
  message: object,
  headers: typeof V1,
) {
  model.script({ text: "Wait.", calls: [code(CELL), search("warranty"), weather("Oslo")] });
  const body = { assistant_id: assistantId, thread: { messages: [message] }, tool_choice: "required", stream: true };
  const events: Events = await follow(await client.request("POST", "/threads/runs", body, headers)).ended;
  const waiting = events.at(-2)?.data;
  const talk = new Conversation(client, assistantId, waiting.thread_id, headers);
  const stream = (line: Line, ...args: Parameters<Conversation["stream"]>) => {
    model.script(line);
    return talk.stream(...args);
  };
  const submit = `/runs/${waiting.id}/submit_tool_outputs`;
  const limited = { assistant_id: assistantId, max_completion_tokens: 256, tool_choice: SEARCH };
  for (const start of [
    () => stream("See sandbox:/mnt/data/a.txt 【0†source】", { tool_outputs: weatherOutputs(waiting) }, submit),
    () => stream({ text: "Cut", finish: "length" }, limited),
    () => stream({ text: "Broken", breaks: "body" }),
  ]) {
    events.push(...(await (await start()).ended));
  }
  const stalled = await stream({ text: "Stalled", until: FOREVER });
  await expect.poll(() => stalled.events.at(-1)?.event).toBe("thread.message.delta");
  await talk.cancel(stalled.events[0]?.data);
  return { talk, events: [...events, ...(await stalled.ended)] };
}

/** Calls every route of a dialect, and returns each object and event that came back. */
export async function tour(model: ScriptedModel, client: Client, headers: typeof V1): Promise<Json[]> {
  const samples: Json[] = [];
  const keep = async (method: string, path: string, body?: object): Promise<Json> => {
    const reply = await client.call(method, path, body, headers);
    samples.push(...(reply.data ?? [reply]));
    return reply.data ?? reply;
  };
  /** Each object of a list must be the same when it is fetched alone. */
  const list = async (path: string, query = ""): Promise<Json[]> => {
    const listed = await keep("GET", `${path}?${query}`);
    for (const one of listed) expect(await keep("GET", `${path}/${one.id}?${query}`)).toEqual(one);
    return listed;
  };
  const file_id = await client.upload("terms.txt", WARRANTY);
  const { id: assistantId } = await keep("POST", "/assistants", { ...ASSISTANT, file_ids: [file_id] });
  const assistant = `/assistants/${assistantId}`;
  const image = { type: "image_url", image_url: { url: "data:image/gif;base64,R0lGOA==" } };
  const question = { role: "user", content: [image], attachments: [{ file_id, tools: [CODE, SEARCH] }] };
  const { talk, events } = await runEveryWay(model, client, assistantId, question, headers);

  model.script({ until: FOREVER });
  const hasty = await converse((await serverForTest({ modelUrl: model.url, runExpiry: 1 })).client, {}, headers);
  events.push(...(await (await hasty.stream()).ended));

  await list("/assistants");
  const runs = (await list(`${talk.path}/runs`)).map(({ id }) => `${talk.path}/runs/${id}`);
  for (const run of runs) await list(`${run}/steps`, WITH_CONTENT);
  const message = `${talk.path}/messages/${(await list(`${talk.path}/messages`)).at(-1).id}`;
  for (const path of [assistant, talk.path, message, ...runs]) {
    await keep("POST", path, { metadata: { path: "changed" } });
    expect((await keep("GET", path)).metadata).toEqual({ path: "changed" });
  }
  if (headers === V1) {
    await list(`${message}/files`);
    await list(`${assistant}/files`);
    await keep("DELETE", `${assistant}/files/${file_id}`);
    await keep("POST", `${assistant}/files`, { file_id });
  } else await keep("DELETE", message);
  await keep("DELETE", talk.path);
  await keep("DELETE", assistant);
  return [...samples, ...events.filter(({ event }) => event !== "done")];
}
