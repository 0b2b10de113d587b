import { onTestFinished } from "vitest";
import { startRelay } from "../../support/relay.js";

/** Ends a connection at the next message that holds `at`. */
interface Cut {
  at: string;
  loses: "request" | "answer";
}

/** A way to the test's own database that can stall, as a frozen replica's would, or break at a chosen message. */
export async function relayTo(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const relay = await startRelay(Number(url.port));
  onTestFinished(relay.close);
  url.port = String(relay.port);
  /** The cuts that are still to be made, in order. */
  const cuts: Cut[] = [];
  const unanswered = new Set<object>();
  relay.alter = (chunk, way, line) => {
    if (way === "down") return unanswered.has(line) ? "cut" : chunk;
    const cut = cuts[0] && chunk.includes(cuts[0].at) ? cuts.shift() : undefined;
    if (cut?.loses === "answer") unanswered.add(line);
    return cut?.loses === "request" ? "cut" : chunk;
  };
  return { url: url.href, cuts, freeze: () => relay.setFrozen(true), thaw: () => relay.setFrozen(false) };
}
