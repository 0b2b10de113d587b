import { type Command, InvalidArgumentError } from "commander";
import { ThreadboxError } from "../../errors.js";
import { ModelLoop } from "../../model/loop.js";
import { Assistants } from "../../protocols/assistants/assistants.js";
import { assistantsApi } from "../../protocols/assistants/routes/index.js";
import { runEvent } from "../../protocols/assistants/runs/objects.js";
import { Runs } from "../../protocols/assistants/runs/runs.js";
import { RunTransitions, type StatusListener } from "../../protocols/assistants/runs/transitions.js";
import { Threads } from "../../protocols/assistants/threads.js";
import { Webhooks } from "../../protocols/assistants/webhooks.js";
import { keepUp } from "../chores.js";
import type { Core } from "../core.js";
import { countFrom, flag } from "../flags.js";
import type { Feature } from "./feature.js";
import type { RetrievalFeature } from "./retrieval.js";

export interface AssistantsFlags {
  modelUrl?: string;
  modelKey?: string;
  model?: string;
  modelContext: number;
  maxToolRounds: number;
  runExpiry: number;
  webhookUrl?: string;
  webhookSecret?: string;
}

export interface AssistantsFeature extends Feature {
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
    flag("--run-expiry <seconds>", "time from a run's creation until it expires")
      .argParser(countFrom(1, 2_000_000))
      .default(600),
    flag("--webhook-url <url>", "where to post run events").argParser(httpUrl),
    flag("--webhook-secret <secret>", "what signs them: whsec_ and 24 or more bytes in base64"),
  ];
  for (const option of options) command.addOption(option);
}

function openWebhooks({ store, onError }: Core, { webhookUrl: url, webhookSecret: secret = "" }: AssistantsFlags) {
  if (!url) return undefined;
  if (/^(whsec_)?([A-Za-z0-9+/]{4}){8,}([A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?$/.test(secret))
    return new Webhooks({ store, url, secret, onError });
  const message = "--webhook-url needs a --webhook-secret. Make one with: echo whsec_$(openssl rand -base64 32)";
  throw new ThreadboxError("invalid_request", message);
}

export async function openAssistants(
  core: Core,
  flags: AssistantsFlags,
  features: { retrieval: RetrievalFeature },
): Promise<AssistantsFeature> {
  const settings = {
    url: flags.modelUrl || undefined,
    key: flags.modelKey || undefined,
    model: flags.model || undefined,
    contextTokens: flags.modelContext,
    maxRounds: flags.maxToolRounds,
  };
  const model = new ModelLoop({ ...core, settings, manifest: () => core.launcher.manifest });
  const webhooks = openWebhooks(core, flags);
  const announce: StatusListener = async (db, run, isNew) =>
    webhooks?.enqueue(db, run.id, { tenant: run.tenant, ...runEvent(run, run.dialect, isNew) });
  const context = {
    ...core,
    retrieval: features.retrieval.engine,
    model,
    transitions: new RunTransitions(core.store, announce),
  };
  const objects = { assistants: new Assistants(context), threads: new Threads(context, context.transitions) };
  const runs = new Runs({ ...context, ...objects, expirySeconds: flags.runExpiry });
  const stopUpkeep = await keepUp([() => runs.keepUp(), async () => webhooks?.sendDue()], core.onError);
  const close = async (): Promise<void> => {
    await stopUpkeep();
    await runs.close();
    await webhooks?.close();
  };
  return { model, routes: assistantsApi({ ...context, ...objects, runs }), close };
}
