import type { Generated, Kysely } from "kysely";

/** Times are whole seconds since 1970. A `blob` is the SHA-256 of the bytes, in hex. */
export interface Tables {
  /** One row: what tells this data folder from others. */
  installation: { id: string };
  /** Triggers count all that a tenant holds. */
  tenants: { name: string; stored_bytes: Generated<number> };
  api_keys: {
    id: string;
    tenant: string;
    hash: string;
    hint: string;
    created_at: number;
    revoked_at: number | null;
  };
  files: {
    seq: Generated<number>;
    id: string;
    tenant: string;
    purpose: string;
    filename: string;
    bytes: number;
    blob: string;
    created_at: number;
    expires_at: number | null;
    /** The thread that generated it, with which it is deleted. */
    thread_key: number | null;
  };
  threads: {
    key: Generated<number>;
    tenant: string;
    id: string;
    created_at: number;
    touched_at: number;
    /** Changes with every write, so that a process can tell when its sandbox is out of date. */
    revision: string;
    /** The process that is running a cell on it. */
    owner: string | null;
    /** Its own memory limit, in place of the service's. */
    memory: number | null;
    /** A JSON list of the variables' names; null while the interpreter is fresh. */
    variables: string | null;
    /** The blob of saved variables. */
    snapshot: string | null;
    snapshot_bytes: number | null;
  };
  workspace_entries: {
    thread_key: number;
    path: string;
    /** An `unstored` file is only in the sandbox, for lack of quota. Its entry keeps any version stored before. */
    type: "file" | "directory" | "symlink" | "unstored";
    /** The entry keeps its bytes when their File is deleted. */
    blob: string | null;
    file_id: string | null;
    bytes: number;
    executable: number;
    target: string | null;
  };
  attachments: { thread_key: number; file_id: string; path: string };
  steps: {
    seq: Generated<number>;
    id: string;
    tenant: string;
    thread_key: number;
    status: "in_progress" | "completed" | "cancelled" | "failed";
    idempotency_key: string | null;
    created_at: number;
    finished_at: number | null;
    language: "python" | "bash";
    code: string;
    run_id: string;
    assistant_id: string;
    tool_call_id: string;
    /** JSON. */
    outputs: string;
    /** JSON. */
    execution: string | null;
    error: string | null;
  };
  /** Which replica has a thread or a conversation. The row of a dead one means nothing. */
  holds: { tenant: string; name: string; holder: string };
  /** Blobs that have lost a reference. Triggers fill it, so cascades count too. */
  released_blobs: { blob: string };
  /** The objects in a bucket, or in a folder that has several writers. blobs/ledger.ts tells how they come and go. */
  blob_objects: {
    name: string;
    blob: string;
    bytes: number;
    state: "uploading" | "stored" | "doomed";
    /** When to see whether it is still needed. */
    due_at: number | null;
  };
  /** One row, if there are `blob_objects`: the object that marks their place, and what the place was called. */
  blob_place: { slot: number; marker: string; description: string };
}

/** The database, or a transaction on it. A feature adds its tables by augmenting `Tables`. */
export type Database = Kysely<Tables>;

export function now(): number {
  return Math.floor(Date.now() / 1000);
}
