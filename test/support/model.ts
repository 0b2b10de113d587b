import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import type { Json } from "./client.js";

export interface ScriptedCall {
  name: string;
  /** A string is sent as it is, so it need not be JSON. */
  arguments: object | string;
  /** Null sends none. */
  id?: string | null;
}

/** An answer in any server's own form: a stream of events that ends in `[DONE]`, or one body. A string is sent as it is. */
export type Raw = { events: (object | string)[] } | { status?: number; body: unknown };

export interface ScriptedReply {
  /** Sent first, as `reasoning_content`. */
  reasoning?: string;
  text?: string;
  calls?: ScriptedCall[];
  finish?: string;
  /** 10 prompt and 5 completion tokens unless given. Null sends none. */
  usage?: { prompt_tokens: number; completion_tokens: number } | null;
  /** Answers with this HTTP error instead. */
  error?: { status: number; message?: string; code?: string };
  /** Answers with this instead. */
  raw?: Raw;
  /** Stops before the reply's end: by dropping the connection, or by ending the body as if all were well. */
  breaks?: "socket" | "body";
  /** Answers with one JSON object, as if `stream` had not been asked for. */
  isWhole?: boolean;
  /** After the text and calls, waits for this before finishing. */
  until?: Promise<unknown>;
}

/** A string is a text reply. A function is given the request. */
export type Line = string | ScriptedReply | ((request: Json) => string | ScriptedReply | Promise<ScriptedReply>);

export const code = (source: string): ScriptedCall => ({ name: "code_interpreter", arguments: { code: source } });
export const search = (query: string): ScriptedCall => ({ name: "file_search", arguments: { query } });
/** For `until`: a reply that never ends. */
export const FOREVER = new Promise<never>(() => {});
/** The content of a request's last message, which after a call is its result. */
export const lastContent = (request: Json): string => request.messages.at(-1).content;

const NAME = /^[\w-]{1,64}$/;

function isJsonObject(text: string): boolean {
  try {
    return JSON.parse(text).constructor === Object;
  } catch {
    return false;
  }
}

function toolsProblem({ tools, tool_choice, parallel_tool_calls }: Json): string | undefined {
  if (!tools) return (tool_choice ?? parallel_tool_calls) === undefined ? undefined : "Tool options need 'tools'.";
  const names = tools.map((tool: Json) => tool.type === "function" && tool.function.name);
  if (names.length === 0 || !names.every((name: Json) => name && NAME.test(name))) return "Invalid 'tools'.";
  if (new Set(names).size < names.length) return "Two tools have one name.";
  if (tool_choice?.function && !names.includes(tool_choice.function.name)) return "Invalid 'tool_choice'.";
  return undefined;
}

/** What OpenAI, vLLM or llama.cpp would refuse in a request. */
function problemWith(request: Json): string | undefined {
  if (!request.model || !request.messages?.length) return "'model' and 'messages' are required.";
  if (request.max_tokens < 1) return "'max_tokens' must be at least 1.";
  const seen = new Set<string>();
  const unanswered = new Set<string>();
  for (const { role, content, tool_calls, tool_call_id } of request.messages) {
    if (!["system", "user", "assistant", "tool"].includes(role)) return `Unknown role '${role}'.`;
    if (role === "tool" && !unanswered.delete(tool_call_id)) return "A tool message answers no preceding call.";
    if (role !== "tool" && unanswered.size > 0) break;
    const hasParts = role !== "tool" && Array.isArray(content) && content.length > 0;
    if (typeof content !== "string" && !hasParts && !tool_calls) return `A ${role} message has no content.`;
    if (tool_calls?.length === 0) return "'tool_calls' is empty.";
    for (const { id, function: called } of tool_calls ?? []) {
      if (!id || id.length > 40 || seen.has(id)) return `The tool call id '${id}' is missing, too long or repeated.`;
      if (!NAME.test(called.name) || !isJsonObject(called.arguments)) return `The tool call '${id}' is malformed.`;
      seen.add(id);
      unanswered.add(id);
    }
  }
  return unanswered.size > 0 ? `No tool message answers ${[...unanswered]}.` : toolsProblem(request);
}

function sendRaw(response: ServerResponse, raw: Raw): void {
  if ("events" in raw) {
    const events = raw.events.map((event) => (typeof event === "string" ? event : `data: ${JSON.stringify(event)}`));
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.end([...events, "data: [DONE]", ""].join("\n\n"));
  } else {
    const [type, body] =
      typeof raw.body === "string" ? ["text/html", raw.body] : ["application/json", JSON.stringify(raw.body)];
    response.writeHead(raw.status ?? 200, { "content-type": type, "retry-after-ms": "1" }).end(body);
  }
}

function refuse(response: ServerResponse, { status, message = "Scripted fault.", code }: Json): void {
  sendRaw(response, { status, body: { error: { message, type: "error", param: null, code: code ?? null } } });
}

const USAGE = { prompt_tokens: 10, completion_tokens: 5 };
let callCount = 0;

function sendWhole(response: ServerResponse, { text, calls, usage = USAGE }: ScriptedReply): void {
  const tool_calls = calls?.map(({ name, arguments: given }) => ({
    id: `call_${++callCount}`,
    type: "function",
    function: { name, arguments: JSON.stringify(given) },
  }));
  const message = { role: "assistant", content: text ?? null, tool_calls };
  const choices = [{ index: 0, message, finish_reason: calls ? "tool_calls" : "stop" }];
  response.writeHead(200, { "content-type": "application/json" });
  response.end(JSON.stringify({ id: "chatcmpl-1", object: "chat.completion", choices, usage }));
}

async function stream(response: ServerResponse, request: Json, reply: ScriptedReply): Promise<void> {
  const { reasoning = "", text = "", calls = [], usage = USAGE } = reply;
  const write = (fields: object): Promise<unknown> => {
    const chunk = { id: "chatcmpl-1", object: "chat.completion.chunk", created: 1, model: request.model, ...fields };
    return new Promise((resolve) => response.write(`data: ${JSON.stringify(chunk)}\n\n`, resolve));
  };
  const send = (delta: object, finish_reason: string | null = null) =>
    write({ choices: [{ index: 0, delta, finish_reason }] });
  const pieces = (whole: string): string[] => whole.match(whole.length > 5000 ? /.{1,5000}/gsu : /.{1,7}/gsu) ?? [];

  response.writeHead(200, { "content-type": "text/event-stream" });
  await send({ role: "assistant", content: "" });
  for (const reasoning_content of pieces(reasoning)) await send({ reasoning_content });
  for (const content of pieces(text)) await send({ content });
  for (const [index, { name, arguments: given, id = `call_${++callCount}` }] of calls.entries()) {
    await send({ tool_calls: [{ index, id: id ?? undefined, type: "function", function: { name, arguments: "" } }] });
    for (const piece of pieces(typeof given === "string" ? given : JSON.stringify(given))) {
      await send({ tool_calls: [{ index, function: { arguments: piece } }] });
    }
  }
  await reply.until;
  if (reply.breaks) return void (reply.breaks === "socket" ? response.socket?.end() : response.end());
  await send({}, reply.finish ?? (calls.length > 0 ? "tool_calls" : "stop"));
  if (usage && request.stream_options?.include_usage) await write({ choices: [], usage });
  response.end("data: [DONE]\n\n");
}

/** A chat model that says what it is told to, and refuses a malformed conversation as a real one does. */
export class ScriptedModel {
  /** The value for --model-url, once started. */
  url = "";
  /** Every chat request since the last `script`, with its `authorization` header added. */
  requests: Json[] = [];
  /** Why requests were refused as malformed. */
  readonly refusals: string[] = [];
  /** How many replies are being sent. */
  open = 0;
  /** Drops every request's connection without a word. */
  isHangingUp = false;
  /** Answers for other routes than the chat's, by path. Each is given the request's body, if it has one. */
  routes: Record<string, (body: Json) => Raw> = {};
  #lines: Line[] = [];
  #otherwise: Line | undefined;

  readonly #server = createServer(async (incoming, response) => {
    if (this.isHangingUp) return incoming.socket.destroy();
    const route = this.routes[incoming.url?.split("?")[0] ?? ""];
    if (route) return sendRaw(response, route(await json(incoming).catch(() => undefined)));
    if (incoming.url === "/v1/models") {
      const data = [{ id: "scripted", object: "model", created: 1, owned_by: "tests" }];
      response.writeHead(200, { "content-type": "application/json" });
      return response.end(JSON.stringify({ object: "list", data }));
    }
    if (incoming.url !== "/v1/chat/completions") return refuse(response, { status: 404, message: "No such route." });
    const request: Json = await json(incoming).catch(() => undefined);
    if (!request) return refuse(response, { status: 400, message: "The body is not JSON." });
    // A request that was given up must not take a line of the next script.
    if (incoming.socket.destroyed) return;
    this.requests.push({ ...request, authorization: incoming.headers.authorization });
    const problem = problemWith(request);
    if (problem) this.refusals.push(problem);
    const line = problem ? undefined : (this.#lines.shift() ?? this.#otherwise);
    if (line === undefined) return refuse(response, { status: 400, message: problem ?? "The script has run out." });
    const said = typeof line === "function" ? await line(request) : line;
    const reply = typeof said === "string" ? { text: said } : said;
    if (reply.error) return refuse(response, reply.error);
    if (reply.raw) return sendRaw(response, reply.raw);
    if (reply.isWhole) return sendWhole(response, reply);
    this.open++;
    response.on("close", () => this.open--);
    await stream(response, request, reply);
  });

  /** The next replies, in order. Forgets the earlier script and requests. */
  script(...lines: Line[]): this {
    this.#lines = lines;
    this.#otherwise = undefined;
    this.requests = [];
    return this;
  }

  /** The reply to every request after the script's end. */
  otherwise(line: Line): void {
    this.#otherwise = line;
  }

  async start(): Promise<this> {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.url = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}/v1`;
    return this;
  }

  close(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }
}

/** A model for a whole file. Call it before `serverForFile(() => ({ modelUrl: model.url }))`. */
export function modelForFile(): ScriptedModel {
  const model = new ScriptedModel();
  beforeAll(async () => void (await model.start()));
  afterEach(() => {
    model.routes = {};
    expect(model.refusals.splice(0), "malformed requests to the model").toEqual([]);
  });
  afterAll(() => model.close());
  return model;
}
