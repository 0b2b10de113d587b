import { type Command, InvalidArgumentError } from "commander";
import { ModelLoop, type ModelLoopOptions } from "../../model/loop.js";
import { type ApiName, DEFAULT_CONTEXT_TOKENS } from "../../model/servers/server.js";
import type { Core } from "../core.js";
import { countFrom, flag } from "../flags.js";

export interface ModelFlags {
  modelUrl?: string;
  modelKey?: string;
  model?: string;
  modelApi?: ApiName | "";
  modelContext?: number;
  modelVision?: boolean;
  maxToolRounds: number;
}

/** An empty variable, as Compose passes for one that is unset, counts as no address. */
export function httpUrl(text: string): string {
  if (text === "" || (URL.canParse(text) && /^https?:\/\/[^@/]+(\/|$)/i.test(text))) return text;
  throw new InvalidArgumentError("Give an address that begins with http:// or https://, with no password in it.");
}

function apiName(text: string): string {
  if (["", "chat", "responses"].includes(text)) return text;
  throw new InvalidArgumentError("Give chat or responses.");
}

export function addModelFlags(command: Command): void {
  const window = `the model's context window (default: what its server says, or else ${DEFAULT_CONTEXT_TOKENS})`;
  const options = [
    flag("--model-url <url>", "an OpenAI-compatible chat API, such as http://127.0.0.1:11434/v1").argParser(httpUrl),
    flag("--model-key <key>", "its API key"),
    flag("--model <name>", "the model to use, whichever a request asks for"),
    flag("--model-api <api>", "chat or responses (default: responses at OpenAI, chat elsewhere)").argParser(apiName),
    flag("--model-context <tokens>", window).argParser(countFrom(256)),
    flag("--model-vision", "show the model the charts that its code draws"),
    flag("--max-tool-rounds <count>", "replies in a row that may call tools").argParser(countFrom(1)).default(25),
  ];
  for (const option of options) command.addOption(option);
}

export function openModel(core: Core, flags: ModelFlags, onAdapt: ModelLoopOptions["onAdapt"]): ModelLoop {
  const settings = {
    url: flags.modelUrl || undefined,
    key: flags.modelKey || undefined,
    model: flags.model || undefined,
    api: flags.modelApi || undefined,
    contextTokens: flags.modelContext,
    hasVision: flags.modelVision,
    maxRounds: flags.maxToolRounds,
  };
  return new ModelLoop({ ...core, settings, onAdapt, manifest: () => core.launcher.manifest });
}
