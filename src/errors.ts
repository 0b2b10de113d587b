export type ErrorCode =
  | "invalid_request"
  | "invalid_api_key"
  | "not_found"
  | "too_large"
  | "quota_exceeded"
  | "overloaded"
  | "storage_full"
  | "unavailable"
  | "outcome_unknown"
  | "setup_failed";

/** An error whose message is meant for the user: it says what happened and what to do. */
export class ThreadboxError extends Error {
  readonly code: ErrorCode;
  /** The request field at fault. */
  readonly param: string | null;

  constructor(code: ErrorCode, message: string, options: { param?: string; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.name = "ThreadboxError";
    this.code = code;
    this.param = options.param ?? null;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or SQLite error. */
export function systemCodeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

/** The error as a user should see it, or undefined when it is a bug of ours. */
export function explain(error: unknown): ThreadboxError | undefined {
  if (error instanceof ThreadboxError) return error;
  if (["ENOSPC", "EDQUOT", "SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"].includes(systemCodeOf(error) ?? "")) {
    const message = "The disk that holds the data folder is full. Free some space, then try again.";
    return new ThreadboxError("storage_full", message, { cause: error });
  }
  return undefined;
}

/** For a `catch` where it is no fault that the thing has gone, or was never made. */
export function unlessNotFound(error: unknown): undefined {
  if (!(error instanceof ThreadboxError && error.code === "not_found")) throw error;
}
