import type { Execution, Step } from "../api/types.js";
import { Badge, type Tone } from "./states.js";

const OUTCOMES: Record<Execution["outcome"], [Tone, string]> = {
  ok: ["good", "Done"],
  error: ["bad", "Error"],
  timeout: ["bad", "Timed out"],
  memory_limit: ["bad", "Out of memory"],
  crashed: ["bad", "Crashed"],
  interrupted: ["warn", "Stopped"],
};

const VARIABLES: Record<Exclude<Execution["variables"], "kept">, [Tone, string]> = {
  rolled_back: ["warn", "Variables rolled back"],
  restored: ["plain", "Variables restored"],
  lost: ["bad", "Variables lost"],
};

function badgesOf({ status, execution }: Step): [Tone, string][] {
  if (!execution) return [["busy", "Running"]];
  const badges: [Tone, string][] = [status === "failed" ? ["bad", "Service fault"] : OUTCOMES[execution.outcome]];
  if (execution.variables !== "kept") badges.push(VARIABLES[execution.variables]);
  if (execution.truncated) badges.push(["warn", "Output cut"]);
  return badges;
}

/** How a cell ended, and what became of the variables. */
export function Outcome({ step }: { step: Step }) {
  return (
    <span class="row">
      {badgesOf(step).map(([tone, words]) => (
        <Badge key={words} tone={tone}>
          {words}
        </Badge>
      ))}
    </span>
  );
}
