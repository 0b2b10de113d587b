import { expect, onTestFinished } from "vitest";
import { type Client, type Json, parseEvents } from "../../support/client.js";

export const V1 = { "openai-beta": "assistants=v1" };
export const V2 = { "openai-beta": "assistants=v2" };
export const CODE = { type: "code_interpreter" };
export const SEARCH = { type: "file_search" };

const WORKING = ["queued", "in_progress", "cancelling"];

export type Events = ReturnType<typeof parseEvents>;

/** A response's events, in a list that grows as they arrive. */
export function follow(response: Response): { events: Events; ended: Promise<Events> } {
  expect(response.headers.get("content-type")).toBe("text/event-stream");
  const events: Events = [];
  const read = async (): Promise<Events> => {
    let pending = "";
    for await (const text of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
      const blocks = (pending + text).split("\n\n");
      pending = blocks.pop() ?? "";
      events.push(...blocks.flatMap(parseEvents));
    }
    return events;
  };
  return { events, ended: read() };
}

/** The events' names without `thread.`, and with repeats left out. */
export function namesOf(events: Events): string[] {
  return events.map(({ event }) => event.replace("thread.", "")).filter((name, at, all) => name !== all[at - 1]);
}

export function textOf(message: Json): string {
  return message.content.map((part: Json) => part.text?.value ?? "").join("");
}

/** An assistant and a thread, over plain HTTP. */
export class Conversation {
  readonly path: string;

  constructor(
    /** A test that restarts the service puts the new one's client here. */
    public client: Client,
    readonly assistantId: string,
    readonly id: string,
    readonly headers = V2,
  ) {
    this.path = `/threads/${id}`;
  }

  get = (path: string): Promise<Json> => this.client.call("GET", this.path + path, undefined, this.headers);
  post = (path: string, body?: object): Promise<Json> => this.client.call("POST", this.path + path, body, this.headers);
  refusal = (path: string, body?: object) => this.client.refusal("POST", this.path + path, body, this.headers);

  say = (content: Json, more: object = {}) => this.post("/messages", { role: "user", content, ...more });
  start = (options: object = {}) => this.post("/runs", { assistant_id: this.assistantId, ...options });
  cancel = (run: Json) => this.post(`/runs/${run.id}/cancel`);
  steps = async (run: Json): Promise<Json[]> => (await this.get(`/runs/${run.id}/steps?order=asc&limit=100`)).data;
  newest = async (): Promise<Json> => (await this.get("/messages?limit=1")).data[0];
  answer = async (): Promise<string> => textOf(await this.newest());

  /** The run, once it has ended or waits for tool outputs. */
  async settled({ id }: Json): Promise<Json> {
    const read = () => this.get(`/runs/${id}`);
    await expect.poll(async () => WORKING.includes((await read()).status), { interval: 25 }).toBe(false);
    return read();
  }

  async run(options?: object): Promise<Json> {
    return this.settled(await this.start(options));
  }

  async submit(run: Json, tool_outputs: object[]): Promise<Json> {
    return this.settled(await this.post(`/runs/${run.id}/submit_tool_outputs`, { tool_outputs }));
  }

  async stream(body: object = { assistant_id: this.assistantId }, path = "/runs") {
    return follow(await this.client.request("POST", this.path + path, { ...body, stream: true }, this.headers));
  }

  async expectUnlocked(): Promise<void> {
    expect(await this.say("Are you still there?")).toMatchObject({ object: "thread.message" });
  }
}

/** A new assistant, and a thread with one question that is deleted when the test ends. */
export async function converse(client: Client, assistant: object = {}, headers = V2): Promise<Conversation> {
  const { id: assistantId } = await client.call("POST", "/assistants", { model: "gpt-4o", ...assistant }, headers);
  const { id } = await client.call("POST", "/threads", { messages: [{ role: "user", content: "Hello" }] }, headers);
  const conversation = new Conversation(client, assistantId, id, headers);
  onTestFinished(async () => void (await conversation.client.request("DELETE", conversation.path).catch(() => {})));
  return conversation;
}
