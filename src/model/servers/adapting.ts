import { isDeepStrictEqual } from "node:util";
import { type Adaptation, RULES } from "./adaptations.js";
import type { Api, Prompt } from "./prompt.js";

/** The adaptations that a model has been found to need, each at the place of its rule. */
export type Adaptations = Map<string, Adaptation & { rank: number }>;

export function adapted(prompt: Prompt, adaptations: Adaptations): Prompt {
  const ordered = [...adaptations.values()]
    .filter((one) => one.holdsFor?.(prompt) ?? true)
    .sort((a, b) => a.rank - b.rank);
  return ordered.reduce((changed, { change }) => change(changed), prompt);
}

/** Adds the first adaptation that the refusal calls for and that changes the request. False if there is none. */
export function adapt(adaptations: Adaptations, said: string, prompt: Prompt, api: Api): boolean {
  const before = api.body(adapted(prompt, adaptations));
  for (const [rank, rule] of RULES.entries()) {
    const proposed = rule(said, prompt);
    if (!proposed || adaptations.has(proposed.note)) continue;
    const entry = { ...proposed, rank };
    const after = api.body(adapted(prompt, new Map(adaptations).set(entry.note, entry)));
    if (isSameJson(before, after)) continue;
    adaptations.set(entry.note, entry);
    return true;
  }
  return false;
}

/** A field that is undefined is not sent, so it is the same as none. */
function isSameJson(a: object, b: object): boolean {
  const sent = (body: object): object => Object.fromEntries(Object.entries(body).filter(([, v]) => v !== undefined));
  return isDeepStrictEqual(sent(a), sent(b));
}
