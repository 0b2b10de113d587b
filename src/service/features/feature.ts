import type { Router } from "../../http/router.js";

/** A protocol wired onto the core. */
export interface Feature {
  /** With their full paths. */
  routes: Router;
  /** Takes no new work, and resolves when what it has is done. */
  drain?(): Promise<void>;
  /** Ends its work at shutdown, while the interpreter and the store are still open. */
  close?(): Promise<void>;
}
