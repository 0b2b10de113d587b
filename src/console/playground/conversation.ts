import { withDelta, withItem } from "../api/deltas.js";
import type { ServerEvent } from "../api/events.js";
import type { Message, Run, RunStep } from "./types.js";

/** A thread as the Assistants API shows it. Each list is oldest first. */
export interface Conversation {
  messages: Message[];
  runs: Run[];
  steps: RunStep[];
}

export const NOTHING_SAID: Conversation = { messages: [], runs: [], steps: [] };

const LISTS: Record<string, keyof Conversation> = {
  "thread.message": "messages",
  "thread.run": "runs",
  "thread.run.step": "steps",
};

export function isWorking(run: Run | undefined): boolean {
  return run !== undefined && ["queued", "in_progress", "cancelling"].includes(run.status);
}

export function withEvent(conversation: Conversation, { event, data }: ServerEvent): Conversation {
  const name = LISTS[event.slice(0, event.lastIndexOf("."))];
  if (!name) return conversation;
  const items: { id: string }[] = conversation[name];
  const sent = data as { id: string; delta?: unknown };
  const item = sent.delta
    ? withDelta(
        items.find(({ id }) => id === sent.id),
        sent.delta,
      )
    : sent;
  return item?.id ? { ...conversation, [name]: withItem(items, item) } : conversation;
}

/** A run that wrote nothing has only its time, in whole seconds, to place it by, unless the playground began it. */
function cameBefore(run: Run, message: Message, placed: Set<string>): boolean {
  const follows = run.metadata?.follows_message;
  return run.created_at < message.created_at || (follows !== undefined && placed.has(follows));
}

/** Runs, and the messages that no run wrote, in the order in which they happened. */
export function turnsOf({ messages, runs }: Conversation): (Message | Run)[] {
  const turns: (Message | Run)[] = [];
  const waiting = [...runs];
  const known = new Set(runs.map(({ id }) => id));
  const placed = new Set<string>();
  for (const message of messages) {
    if (message.run_id && known.has(message.run_id)) {
      turns.push(...waiting.splice(0, waiting.findIndex(({ id }) => id === message.run_id) + 1));
    } else {
      while (waiting[0] && cameBefore(waiting[0], message, placed)) turns.push(...waiting.splice(0, 1));
      turns.push(message);
    }
    placed.add(message.id);
  }
  return [...turns, ...waiting];
}
