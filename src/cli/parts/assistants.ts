import { type Command, InvalidArgumentError } from "commander";
import { ModelLoop } from "../../assistants/model/loop.js";
import { modelRoutes } from "../../http/assistants/models.js";
import { createRouter } from "../../http/router.js";
import type { Core } from "../core.js";
import { countFrom, flag } from "../flags.js";
import type { Part } from "./part.js";

export interface AssistantsFlags {
  modelUrl?: string;
  modelKey?: string;
  model?: string;
  modelContext: number;
  maxToolRounds: number;
}

export interface AssistantsPart extends Part {
  model: ModelLoop;
}

/** An empty variable, as Compose passes for one that is unset, counts as no address. */
function httpUrl(text: string): string {
  if (text === "" || (URL.canParse(text) && /^https?:\/\/[^@/]+(\/|$)/i.test(text))) return text;
  throw new InvalidArgumentError("Give an address that begins with http:// or https://, with no password in it.");
}

export function addAssistantsFlags(command: Command): void {
  const options = [
    flag("--model-url <url>", "an OpenAI-compatible chat API, such as http://127.0.0.1:11434/v1").argParser(httpUrl),
    flag("--model-key <key>", "its API key"),
    flag("--model <name>", "the model to use, whichever a request asks for"),
    flag("--model-context <tokens>", "the model's context window").argParser(countFrom(256)).default(128_000),
    flag("--max-tool-rounds <count>", "replies in a row that may call tools").argParser(countFrom(1)).default(25),
  ];
  for (const option of options) command.addOption(option);
}

export async function openAssistants(
  core: Core,
  flags: AssistantsFlags,
  _parts: { retrieval: Part },
): Promise<AssistantsPart> {
  const settings = {
    url: flags.modelUrl || undefined,
    key: flags.modelKey || undefined,
    model: flags.model || undefined,
    contextTokens: flags.modelContext,
    maxRounds: flags.maxToolRounds,
  };
  const model = new ModelLoop({ ...core, settings, manifest: () => core.launcher.manifest });
  return { model, routes: createRouter().route("/v1", modelRoutes(model)) };
}
