import type { Output } from "../../../interpreter/cells/step.js";
import type { Call } from "../../../model/conversation.js";
import type { Content } from "../content.js";
import type { Message } from "../messages.js";
import type { Thread } from "../thread-records.js";
import type { Run, RunStep } from "./records.js";

export type CallDelta =
  | { type: "started"; call: Call }
  | { type: "code" | "arguments"; text: string }
  | { type: "output"; index: number; piece: Output };

/** What a run does, in neither dialect. An object that is not new is announced by its status. */
export type RunEvent =
  | { type: "thread"; thread: Thread }
  | { type: "run"; run: Run; isNew?: boolean }
  | { type: "step"; run: Run; step: RunStep; isNew?: boolean }
  | { type: "message"; message: Message; isNew?: boolean }
  | { type: "step_delta"; stepId: string; index: number; delta: CallDelta }
  | { type: "message_delta"; messageId: string; index: number; part: Content };

/** Follows a run until it ends or waits for tool outputs. */
export interface RunListener {
  event(event: RunEvent): void;
  /** `error` is what kept the run's end from being stored. */
  end(error?: unknown): void;
}
