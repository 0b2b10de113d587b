import type { Generated } from "kysely";

export type Dialect = "v1" | "v2";

export const RUN_STATUSES = [
  "queued",
  "in_progress",
  "requires_action",
  "cancelling",
  "cancelled",
  "failed",
  "completed",
  "incomplete",
  "expired",
] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

export const STEP_STATUSES = ["in_progress", "completed", "cancelled", "failed", "expired"] as const;
export type StepStatus = (typeof STEP_STATUSES)[number];

export const MESSAGE_CUTS = ["content_filter", "max_tokens", "run_cancelled", "run_expired", "run_failed"] as const;
export type MessageCut = (typeof MESSAGE_CUTS)[number];

/** A column that holds JSON. */
type Json = string;

declare module "../../store/schema.js" {
  interface Tables {
    assistants: {
      seq: Generated<number>;
      id: string;
      tenant: string;
      created_at: number;
      vector_store_id: string | null;
      settings: Json;
    };
    /** A thread that the execution API made has no row here until it needs one. */
    thread_settings: {
      thread_key: number;
      vector_store_id: string | null;
      /** The store that was made for its attachments, which begins to expire when the thread is deleted. */
      made_store_id: string | null;
      metadata: Generated<Json>;
    };
    messages: {
      seq: Generated<number>;
      id: string;
      thread_key: number;
      thread_id: string;
      role: "user" | "assistant";
      status: "in_progress" | "completed" | "incomplete";
      incomplete_reason: MessageCut | null;
      created_at: number;
      finished_at: number | null;
      assistant_id: string | null;
      run_id: string | null;
      metadata: Json;
      content: Json;
    };
    /** A File of one assistant, thread or message. */
    linked_files: {
      seq: Generated<number>;
      id: string;
      assistant_key: number | null;
      thread_key: number | null;
      message_key: number | null;
      created_at: number;
      for_code: number;
      for_search: number;
    };
    runs: {
      seq: Generated<number>;
      id: string;
      tenant: string;
      thread_key: number;
      thread_id: string;
      assistant_id: string;
      /** The one in which it was started, and in which its webhooks are written. */
      dialect: Dialect;
      status: RunStatus;
      /** The process that is working on it. */
      owner: string | null;
      created_at: number;
      expires_at: number;
      started_at: number | null;
      /** While this is null, the run locks its thread. */
      finished_at: number | null;
      prompt_tokens: Generated<number>;
      completion_tokens: Generated<number>;
      incomplete_reason: "max_prompt_tokens" | "max_completion_tokens" | null;
      last_error: Json | null;
      metadata: Json;
      awaited_calls: Json | null;
      settings: Json;
    };
    run_steps: {
      seq: Generated<number>;
      id: string;
      run_key: number;
      thread_key: number;
      /** The `seq` of the message that it follows in the conversation. */
      after_message: number;
      status: StepStatus;
      created_at: number;
      finished_at: number | null;
      prompt_tokens: Generated<number>;
      completion_tokens: Generated<number>;
      /** Null for a step of tool calls. */
      message_id: string | null;
      calls: Json;
      /** What the model's server wants back with this reply. It is on the reply's last step. */
      turn_state: Json | null;
    };
    webhook_deliveries: {
      seq: Generated<number>;
      id: string;
      run_id: string;
      attempts: Generated<number>;
      due_at: number;
      body: string;
    };
  }
}
