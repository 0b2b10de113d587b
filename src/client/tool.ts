import { z } from "zod";
import { RUN_CODE, RunCodeArguments, reportCell } from "../interpreter/cells/run-code-tool.js";
import type { CellResult, RunOptions, Thread } from "./thread.js";

const { $schema: _, ...parameters } = z.toJSONSchema(RunCodeArguments);

/** For the `tools` of a chat-completions request. Its `function.parameters` is plain JSON Schema. */
export const runCodeTool = {
  type: "function" as const,
  function: {
    name: RUN_CODE.name,
    description: `${RUN_CODE.description} Link to a file like this: [totals](sandbox:/mnt/data/totals.csv).`,
    parameters: parameters as Record<string, unknown>,
  },
};

/** One of the `tool_calls` in a chat completion's message. */
export interface ToolCall {
  id: string;
  function?: { name: string; arguments: string };
}

export interface ToolMessage {
  role: "tool";
  tool_call_id: string;
  content: string;
}

export interface AnswerOptions extends Pick<RunOptions, "timeoutSeconds" | "fileIds" | "signal" | "onOutput"> {
  /** Receives the cell's images and files, to show to the user. */
  onResult?(result: CellResult): unknown;
}

function readArguments(text: string): z.infer<typeof RunCodeArguments> | undefined {
  try {
    // Models write null for what they leave out.
    return RunCodeArguments.parse(JSON.parse(text, (_, value) => value ?? undefined));
  } catch {
    return undefined;
  }
}

/** Runs a model's call of `runCodeTool`, and returns the message to send back. A malformed call is explained there. */
export async function answerToolCall(
  thread: Thread,
  call: ToolCall,
  { onResult, ...options }: AnswerOptions = {},
): Promise<ToolMessage> {
  const reply = (content: string): ToolMessage => ({ role: "tool", tool_call_id: call.id, content });
  if (call.function?.name !== RUN_CODE.name) return reply(`[There is no such tool. Call ${RUN_CODE.name}.]`);
  const given = readArguments(call.function.arguments);
  if (!given) return reply('[Nothing ran. The arguments must be JSON: {"code": "…", "language": "python" or "bash"}.]');
  const result = await thread.run(given.code, { ...options, language: given.language, toolCallId: call.id });
  await onResult?.(result);
  const shown = result.images.length > 0 ? [`[${result.images.length} image(s) shown to the user.]`] : [];
  return reply(reportCell(result.logs, result.files, shown));
}
