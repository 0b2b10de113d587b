import type { FunctionDefinition } from "openai/resources/shared";
import { ThreadboxError } from "../errors.js";
import { imagesOf, logsOf } from "../interpreter/cells/step.js";
import type { Call, CountRequest, RejectedCall, ToolChoice } from "./conversation.js";
import type { Prompt } from "./servers/prompt.js";
import type { WrittenCall } from "./servers/reply.js";
import { showSource } from "./sources.js";
import { codeIn, readObject } from "./written-arguments.js";

/** The functions under which the model is offered the built-in tools. */
export const TOOL_NAMES = { code: "code_interpreter", search: "file_search" } as const;
/** The names under which models were trained to run code, and which they use whatever they are offered. */
const CODE_NAMES =
  /^(i?python3?|(python|code)[_-]?(interpreter|execution|tool)|(run|execute)_(python|code|python_code))$/i;
const FILES_NAMED = 20;
const QUOTED_CHARACTERS = 300;

export type Offer = Pick<CountRequest, "code" | "search" | "functions">;

function builtIn(name: string, description: string, argument: string, meaning: string): FunctionDefinition {
  const properties = { [argument]: { type: "string", description: meaning } };
  const parameters = { type: "object", properties, required: [argument] };
  return { name, description, parameters };
}

const CODE_TOOL = builtIn(TOOL_NAMES.code, "Runs Python and returns its output.", "code", "The Python code.");
const SEARCH_TOOL = builtIn(TOOL_NAMES.search, "Finds passages in the user's files.", "query", "What to look for.");

export function offeredTools({ code, search, functions = [] }: Offer): FunctionDefinition[] {
  // Many chat templates read both fields without asking whether they are there.
  const own = functions.map(({ description, parameters, ...rest }) => ({
    ...rest,
    description: description ?? "",
    parameters: parameters ?? { type: "object", properties: {} },
  }));
  return [...(code ? [CODE_TOOL] : []), ...(search ? [SEARCH_TOOL] : []), ...own];
}

export function promptChoice(choice: ToolChoice = "auto"): Prompt["choice"] {
  if (typeof choice === "string") return choice === "auto" ? undefined : choice;
  return { name: choice.type === "function" ? choice.name : TOOL_NAMES[choice.type] };
}

/** The tool that a model means. Some keep their template's marks in the name, as in `functions.f<|channel|>json`. */
export function toolNamed(written: string, offer: Offer): string {
  const names = offeredTools(offer).map(({ name }) => name);
  const bare = written.trim().replace(/^functions\.|<\|.*/gs, "");
  if (names.includes(bare)) return bare;
  return offer.code && CODE_NAMES.test(bare) ? TOOL_NAMES.code : written;
}

/** Refuses tools that a model could not tell apart, and a choice of one that is not offered. */
export function checkTools(offer: { code: boolean; search: boolean; functions: string[] }, choice?: ToolChoice): void {
  const names = [
    ...(offer.code ? [TOOL_NAMES.code] : []),
    ...(offer.search ? [TOOL_NAMES.search] : []),
    ...offer.functions,
  ];
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice) throw new ThreadboxError("invalid_request", `Two tools are named '${twice}'.`, { param: "tools" });
  const chosen = promptChoice(choice);
  const isMissing = typeof chosen === "object" && !names.includes(chosen.name);
  if (isMissing || (chosen === "required" && names.length === 0)) {
    throw new ThreadboxError("invalid_request", "'tool_choice' asks for a tool that is not in 'tools'.", {
      param: "tool_choice",
    });
  }
}

function shownName(name: string): string {
  return name.replace(/[^\w-]/g, "_").slice(0, 64) || "unnamed";
}

export function rejected({ id, name }: WrittenCall, problem: string): RejectedCall {
  return { type: "rejected", id, name: shownName(name), problem };
}

function rejection(written: WrittenCall, wanted: string): RejectedCall {
  return rejected(
    written,
    `The arguments must be ${wanted}. You wrote: ${written.arguments.slice(0, QUOTED_CHARACTERS)}`,
  );
}

const CODE_ARGUMENTS = 'a valid JSON object with one string, "code"';

/** What the model asked for, or why it cannot be done. */
export function readCall(written: WrittenCall, offer: Offer): Call | RejectedCall {
  const { id } = written;
  const name = toolNamed(written.name, offer);
  const { json, values } = readObject(written.arguments);
  if (offer.code && name === TOOL_NAMES.code) {
    const code = codeIn(written.arguments);
    return code !== undefined ? { type: "code", id, code, outputs: [] } : rejection(written, CODE_ARGUMENTS);
  }
  if (offer.search && name === TOOL_NAMES.search) {
    const query = values?.query;
    if (typeof query === "string" && query.trim() !== "") return { type: "search", id, query, results: [] };
    return rejection(written, 'a valid JSON object with one string, "query"');
  }
  if (offer.functions?.some((definition) => definition.name === name)) {
    return values
      ? { type: "function", id, name, arguments: json, output: null }
      : rejection(written, "a valid JSON object");
  }
  const known = offeredTools(offer).map((tool) => tool.name);
  const instead = known.length > 0 ? `The tools are: ${known.join(", ")}.` : "Answer without tools.";
  return rejected(written, `Unknown tool '${shownName(name)}'. ${instead}`);
}

/** A call as it is shown to the model again. Servers parse old arguments, so a rejected call's are left out. */
export function writeCall(call: Call | RejectedCall): { name: string; arguments: string } {
  switch (call.type) {
    case "code":
      return { name: TOOL_NAMES.code, arguments: JSON.stringify({ code: call.code }) };
    case "search":
      return { name: TOOL_NAMES.search, arguments: JSON.stringify({ query: call.query }) };
    case "function":
      return { name: call.name, arguments: call.arguments };
    case "rejected":
      return { name: call.name, arguments: "{}" };
  }
}

export function resultOf(call: Call | RejectedCall): string {
  switch (call.type) {
    case "code": {
      const { files = [], outputs } = call;
      const images = imagesOf(outputs).length;
      const more = files.length > FILES_NAMED ? ` and ${files.length - FILES_NAMED} more` : "";
      const lines = [
        logsOf(outputs),
        images > 0 && `[${images === 1 ? "An image was" : `${images} images were`} shown to the user.]`,
        files.length > 0 && `[Files written: ${files.slice(0, FILES_NAMED).join(", ")}${more}]`,
      ];
      return lines.filter(Boolean).join("\n") || "[The code ran and printed nothing.]";
    }
    case "search":
      return call.results.map(showSource).join("\n\n") || "[Nothing was found. Try other words.]";
    case "function":
      return call.output ?? "[The function was not run.]";
    case "rejected":
      return `Error: ${call.problem}`;
  }
}
