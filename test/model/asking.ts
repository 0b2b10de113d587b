import type { AssistantTurn, LoopEvent, LoopRequest, Turn } from "../../src/model/conversation.js";
import { ModelLoop, type ModelSettings } from "../../src/model/loop.js";
import type { Json } from "../support/client.js";
import type { Raw, ScriptedReply } from "../support/model.js";
import type { Server } from "../support/server.js";

export const LOOKUP = { name: "lookup", description: "Finds a word.", parameters: { type: "object", properties: {} } };

export const user = (text: string): Turn => ({ role: "user", content: [{ type: "text", text }] });
export const said = (text: string, calls: AssistantTurn["calls"] = []): Turn => ({ role: "assistant", text, calls });
export const lookedUp = (id: string, output = "found") =>
  ({ type: "function", id, name: "lookup", arguments: "{}", output }) as const;

/** A chat stream of these deltas, and then the reason for its end. */
export function deltas(finish_reason: string, ...list: object[]): ScriptedReply {
  const chunks = list.map((delta) => ({ choices: [{ index: 0, delta }] }));
  return { raw: { events: [...chunks, { choices: [{ index: 0, delta: {}, finish_reason }] }] } };
}

export const openAiError = (message: string, status = 400): Raw => ({ status, body: { error: { message } } });

/** A loop that has learned nothing yet, on the server's sandboxes. */
export function loopOn({ service }: Server, settings: Partial<ModelSettings>) {
  const notes: string[] = [];
  const loop = new ModelLoop({
    ...service,
    settings: { maxRounds: 8, ...settings },
    manifest: () => service.launcher.manifest,
    onAdapt: (_, note) => notes.push(note),
  });
  async function ask(request: Partial<LoopRequest> = {}) {
    const { signal } = new AbortController();
    const plain = { tenant: "default", model: "any", instructions: "", turns: [user("Hello")], isLive: false, signal };
    const events: LoopEvent[] = [];
    for await (const event of loop.run({ ...plain, ...request })) events.push(event);
    const all = (type: LoopEvent["type"]): Json[] => events.filter((event) => event.type === type);
    const joined = (type: LoopEvent["type"]): string => all(type).reduce((whole, { text }) => whole + text, "");
    const [{ ending, usage }] = all("end");
    return {
      ...ending,
      usage,
      text: joined("text_delta"),
      reasoning: joined("reasoning_delta"),
      ran: all("code_running").map(({ code }) => code),
      turns: all("turn_done").map(({ turn }) => turn),
    };
  }
  return { loop, ask, notes };
}

export async function codeTool({ service, client }: Server): Promise<LoopRequest["code"]> {
  const thread = { tenant: "default", id: client.newThread().id };
  await service.interpreter.attach(thread, []);
  return { thread };
}
