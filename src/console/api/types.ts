// Types alone cross over from the service, so that its zod schemas stay their one source.
import type { z } from "zod";
import type * as schemas from "../../protocols/executions/schemas.js";

export type { ErrorBody } from "../../http/errors.js";
export type { FileObject } from "../../protocols/files/schemas.js";

export type Step = schemas.ExecutionStep;
export type Execution = NonNullable<Step["execution"]>;
export type Language = Step["language"];
export type Output = Step["step_details"]["tool_calls"][number]["code_interpreter"]["outputs"][number];
export type Sandbox = schemas.SandboxObject;
export type Limits = Sandbox["limits"];
export type Thread = z.infer<typeof schemas.ThreadSummary>;
export type WorkspaceFile = z.infer<typeof schemas.WorkspaceFile>;

export interface List<Item> {
  data: Item[];
  has_more?: boolean;
}

export type SandboxList = List<Sandbox> & { limits: Limits };

export function cellOf(step: Step): { input: string; outputs: Output[] } {
  return step.step_details.tool_calls[0]?.code_interpreter ?? { input: "", outputs: [] };
}
