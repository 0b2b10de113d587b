import type { Sandbox } from "../api/types.js";
import { Badge, type Tone } from "./states.js";

const STATES: Record<Sandbox["state"], [Tone, string]> = {
  none: ["plain", "Not running"],
  starting: ["busy", "Starting"],
  running: ["busy", "Running"],
  idle: ["good", "Idle"],
  frozen: ["good", "Idle, frozen"],
};

export function SandboxState({ state }: { state: Sandbox["state"] }) {
  const [tone, words] = STATES[state];
  return <Badge tone={tone}>{words}</Badge>;
}
