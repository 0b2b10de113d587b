import type OpenAI from "openai";
import { expect, onTestFinished } from "vitest";
import { sdkOf } from "../../retrieval/library.js";
import type { Client, Json } from "../../support/client.js";
import { code, type ScriptedModel, type ScriptedReply } from "../../support/model.js";

export const INTERPRETER = { type: "code_interpreter", container: { type: "auto" } } as const;
export const WEATHER = {
  type: "function",
  name: "weather",
  parameters: { type: "object", properties: { city: { type: "string" } } },
  strict: false,
} as const;

export const running = (source: string): ScriptedReply => ({ calls: [code(source)] });
export const weatherIn = (city: string) => ({ name: "weather", arguments: { city } });
export const typesOf = (list: Json[]): string[] => list.map(({ type }) => type);

/** The roles and contents of the newest request to the model, less its instructions. */
export function toldTo(model: ScriptedModel): Json[][] {
  const messages: Json[] = model.requests.at(-1).messages;
  return messages.filter(({ role }) => role !== "system").map(({ role, content }) => [role, content]);
}

/** Frees the sandboxes of a test's containers when it ends. */
export function deleteContainersAfter(client: Client): void {
  onTestFinished(async () => {
    for await (const { id } of sdkOf(client).containers.list({ limit: 100 })) await sdkOf(client).containers.delete(id);
  });
}

/** The official SDK's Responses, with the model's name filled in. */
export function responsesOf(client: Client) {
  const openai = sdkOf(client);
  const model = "scripted";
  return {
    openai,
    create: (params: Json, options?: OpenAI.RequestOptions): Promise<Json> =>
      openai.responses.create({ model, ...params }, options),
    get: (id: string, query?: Json): Promise<Json> => openai.responses.retrieve(id, query),
    /** Through the SDK's helper, which throws at an event that does not fit what came before. */
    async stream(params: Json) {
      const stream = openai.responses.stream({ model, ...params });
      const events: Json[] = [];
      for await (const event of stream) events.push(structuredClone(event));
      expect(events.map((event) => event.sequence_number)).toEqual([...events.keys()]);
      const response: Json = await stream.finalResponse();
      return { events, response };
    },
    download: ({ container_id, file_id }: Json) => openai.containers.files.content.retrieve(file_id, { container_id }),
  };
}
