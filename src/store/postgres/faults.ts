import pg from "pg";
import { ThreadboxError } from "../../errors.js";
import { DatabaseOutage } from "../backend.js";

// The codes are from appendix A of PostgreSQL's manual.
/** A broken connection, a shutdown or start, too many clients, a session ended for idling, a standby after a failover. */
const NEEDS_NEW_CONNECTION = /^(08...|57P0[1235]|53300|25P03|25006)$/;
/** A deadlock, a lock or a statement that took too long, no memory. */
const BUSY = /^(40...|55P03|57014|53200)$/;
const DISK_FULL = "53100";
/** As for a key that an index has no room for. */
const OVER_LIMIT = "54000";

/** Whether the same query may work on another connection. */
export function isConnectionFault(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) {
    // The second is a statement that was prepared before a later release added a column.
    return NEEDS_NEW_CONNECTION.test(error.code ?? "") || error.routine === "RevalidateCachedQuery";
  }
  // The client reports a socket's end as a plain error.
  return ![ThreadboxError, TypeError, RangeError].some((kind) => error instanceof kind);
}

/** How often a write is made again after a lost connection has undone it. */
export const REPEATS = 2;

export function wasUndone(error: unknown): boolean {
  return error instanceof DatabaseOutage && error.isUndone;
}

export function leaseLost(): ThreadboxError {
  return new ThreadboxError("unavailable", "This replica was out of touch for too long, and may not write. Try again.");
}

/** What a caller is told of a query's failure. A fault in the query itself stays as it is. */
export function explainFault(error: unknown): unknown {
  if (isConnectionFault(error)) return new DatabaseOutage(error);
  if (!(error instanceof pg.DatabaseError)) return error;
  if (error.severity === "FATAL") return new DatabaseOutage(error);
  if (BUSY.test(error.code ?? "")) {
    return new ThreadboxError("unavailable", "The database is too busy. Try again shortly.", { cause: error });
  }
  if (error.code === OVER_LIMIT) {
    return new ThreadboxError("invalid_request", "An id in this request is too long to be stored.", { cause: error });
  }
  if (error.code !== DISK_FULL) return error;
  const message = "The database's disk is full. Free some space, then try again.";
  return new ThreadboxError("storage_full", message, { cause: error });
}
