import type { Command } from "commander";
import type { Logger } from "pino";
import { ThreadboxError } from "../../errors.js";
import type { ModelLoop } from "../../model/loop.js";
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
import { addModelFlags, httpUrl, type ModelFlags, openModel } from "./model.js";
import type { RetrievalFeature } from "./retrieval.js";

export interface AssistantsFlags extends ModelFlags {
  runExpiry: number;
  webhookUrl?: string;
  webhookSecret?: string;
}

export interface AssistantsFeature extends Feature {
  model: ModelLoop;
}

export function addAssistantsFlags(command: Command): void {
  addModelFlags(command);
  const options = [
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
  features: { retrieval: RetrievalFeature; logger?: Logger },
): Promise<AssistantsFeature> {
  const model = openModel(core, flags, (model, change) => features.logger?.warn({ model, change }, "model adapted"));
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
  return { model, routes: assistantsApi({ ...context, ...objects, runs }), drain: () => runs.drain(), close };
}
