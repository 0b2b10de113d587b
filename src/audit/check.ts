import { z } from "zod";
import type { InterpreterSettings } from "../interpreter/context.js";
import type { EngineName, ListenerAddress, Product } from "../sandbox/launcher.js";
import type { Subject } from "./subject.js";

/** What the flags promise. */
export type Promised = InterpreterSettings & { runtime?: string; pool?: number; engine?: EngineName };

export interface Observation {
  observed: string;
  passed: boolean;
  /** How the promise is kept less strictly on this engine or runtime, in a way that the manual names. */
  weaker?: string;
}

/** How a thread came by its sandbox: started for it, warm from the pool, or with its saved variables brought back. */
export type Origin = "cold" | "pooled" | "restored";

export interface Subjects {
  product: Product;
  /** Where sandboxes have a network interface: a listener that a pod without their policy has reached. */
  listener(): Promise<ListenerAddress | undefined>;
  /** A pooled sandbox for probes that only look. It serves several checks, and is frozen and thawed between them. */
  shared(): Promise<Subject>;
  /** A sandbox of this check's own, which is removed when the check ends. Cold ones are the quickest to get. */
  fresh(origin?: Origin): Promise<Subject>;
}

export interface Check {
  id: string;
  promise: string;
  /** What the check does. */
  action: string;
  examine(subjects: Subjects): Promise<Observation>;
}

export const Listing = z.object({ found: z.array(z.string()) });
/** `error` is the name of an errno, or null when the attempt succeeded. */
export const Attempt = z.object({ error: z.string().nullable() });

export function listed(names: string[]): string {
  return names.length === 0 ? "none" : [...new Set(names)].join(", ");
}

/** Passes when `unexpected` is empty, and otherwise names what is in it. */
export function nothingBut(expected: string, unexpected: string[]): Observation {
  const passed = unexpected.length === 0;
  return { passed, observed: passed ? expected : `unexpected: ${listed(unexpected)}` };
}
