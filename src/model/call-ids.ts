import { newId } from "../store/ids.js";

/**
 * The given id for a call, unless a chat server would refuse it as missing, odd, long or repeated.
 * A new one is nine letters or digits, the only kind that Mistral takes.
 */
export function claimCallId(given: string, used: Set<string>): string {
  const id = /^[\w.:-]{1,40}$/.test(given) && !used.has(given) ? given : newId("", 9);
  used.add(id);
  return id;
}
