// Ways to change a prompt that keep its meaning. adaptations.ts says which refusal calls for which.
import { createHash } from "node:crypto";
import type { Echo } from "./echo.js";
import type { AssistantMessage, Parameters, Prompt } from "./prompt.js";

export type Change = (prompt: Prompt) => Prompt;

export function withParameters(prompt: Prompt, parameters: Parameters): Prompt {
  return { ...prompt, parameters: { ...prompt.parameters, ...parameters } };
}

export function eachReply(change: (message: AssistantMessage) => AssistantMessage | AssistantMessage[]): Change {
  return (prompt) => ({
    ...prompt,
    messages: prompt.messages.flatMap<Prompt["messages"][number]>((one) => (one.role === "user" ? one : change(one))),
  });
}

export function eachEcho(change: (echo: Echo) => Echo): Change {
  return eachReply((message) => ({
    ...message,
    echo: change(message.echo),
    calls: message.calls.map((call) => ({ ...call, echo: change(call.echo ?? {}) })),
  }));
}

/** Of two settings that may not go together, one at its default of 1 says nothing. */
export const oneSampler: Change = (prompt) => {
  const { temperature, top_p } = prompt.parameters;
  if (temperature === undefined || top_p === undefined) return prompt;
  return withParameters(prompt, temperature === 1 && top_p !== 1 ? { temperature: undefined } : { top_p: undefined });
};

/** To require a call of the only tool is to force that tool. */
export const choiceByOffer: Change = (prompt) => {
  const { choice, tools } = prompt;
  if (typeof choice !== "object") return prompt;
  return { ...prompt, choice: "required", tools: tools.filter(({ name }) => name === choice.name) };
};

export const noneByOffer: Change = (prompt) => (prompt.choice === "none" ? { ...prompt, tools: [] } : prompt);

export const choiceInWords: Change = (given) => {
  const prompt = choiceByOffer(noneByOffer(given));
  const demand = prompt.choice === "required" ? "Begin your reply by calling a tool." : "";
  return { ...prompt, choice: undefined, system: [prompt.system, demand].filter(Boolean).join("\n\n") };
};

export const systemAsUser: Change = (prompt) => {
  const [first, ...rest] = prompt.messages;
  if (!prompt.system || first?.role !== "user") return prompt;
  const parts = [{ type: "text" as const, text: prompt.system }, ...first.parts];
  return { ...prompt, system: "", messages: [{ role: "user", parts }, ...rest] };
};

export const oneCallEach = eachReply((message) => {
  const later = message.calls.slice(1).map((call) => ({ role: message.role, text: null, calls: [call], echo: {} }));
  return [{ ...message, calls: message.calls.slice(0, 1) }, ...later];
});

export const shortIds = eachReply((message) => {
  const short = (id: string): string =>
    /^[a-zA-Z0-9]{9}$/.test(id) ? id : createHash("sha256").update(id).digest("hex").slice(0, 9);
  return { ...message, calls: message.calls.map((call) => ({ ...call, id: short(call.id) })) };
});

/** The value that Google documents for a call which Gemini did not make. */
const NO_SIGNATURE = { extra_content: { google: { thought_signature: "skip_thought_signature_validator" } } };

export const placeholderSignatures = eachReply((message) => ({
  ...message,
  calls: message.calls.map((call, at) => (at > 0 || call.echo?.extra_content ? call : { ...call, echo: NO_SIGNATURE })),
}));

/** Kimi takes an empty string for a missing one. */
export const placeholderReasoning = eachReply((message) => ({
  ...message,
  echo: { ...message.echo, reasoning_content: message.echo.reasoning_content || " " },
}));

const EFFORTS = ["none", "minimal", "low", "medium", "high", "xhigh", "max"];

/** The nearest effort to a refused one, among those that the refusal lists. */
export function nearestEffort(refused: string, said: string): string | undefined {
  const distance = (effort: string): number => Math.abs(EFFORTS.indexOf(effort) - EFFORTS.indexOf(refused) - 0.1);
  const listed = EFFORTS.filter((effort) => effort !== refused && new RegExp(`\\b${effort}\\b(?!_)`).test(said));
  return listed.toSorted((a, b) => distance(a) - distance(b))[0];
}
