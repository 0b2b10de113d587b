/**
 * - `deadline`: it did not answer in time.
 * - `violation`: it sent something that the protocol does not allow.
 * - `memory`: the kernel ended all of it for lack of memory.
 * - `exited`: it ended by itself.
 * - `removed`: something outside removed it, or the engine went away.
 */
export type FaultKind = "deadline" | "violation" | "memory" | "exited" | "removed";

/** The sandbox is gone, and its variables with it. */
export class SandboxFault extends Error {
  readonly kind: FaultKind;

  constructor(kind: FaultKind, message: string) {
    super(message);
    this.name = "SandboxFault";
    this.kind = kind;
  }
}

export function violation(what: string): SandboxFault {
  return new SandboxFault("violation", `The sandbox sent ${what}.`);
}
