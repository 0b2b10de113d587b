import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import type { Logger } from "pino";
import { consoleRoutes } from "../http/console.js";
import type { Router } from "../http/router.js";
import type { FinishedStep } from "../interpreter/cells/step.js";
import { createApp } from "./app.js";
import { type Closing, type Core, type CoreOptions, openCore } from "./core.js";
import { type AssistantsFlags, addAssistantsFlags, openAssistants } from "./features/assistants.js";
import type { Feature } from "./features/feature.js";
import { addIntegrationFlags, type IntegrationFlags, openIntegrations } from "./features/integrations.js";
import { addModelProxyFlags, type ModelProxyFlags, openModelProxy } from "./features/model-proxy.js";
import { openResponses } from "./features/responses.js";
import { addRetrievalFlags, openRetrieval, type RetrievalFlags } from "./features/retrieval.js";
import { awaitFirstSandbox } from "./first-sandbox.js";
import { addCoreFlags, type CoreFlags, countFrom, flag } from "./flags.js";
import { createMetrics } from "./metrics.js";

export interface ServiceOptions extends Pick<CoreOptions, "host" | "adjust" | "adjustPod"> {
  logger: Logger;
}

export interface ServiceFlags extends CoreFlags, RetrievalFlags, AssistantsFlags, ModelProxyFlags, IntegrationFlags {
  drain?: number;
}

const DRAIN_SECONDS = 60;

export function addServiceFlags(command: Command): Command {
  for (const add of [addCoreFlags, addAssistantsFlags, addRetrievalFlags, addModelProxyFlags, addIntegrationFlags])
    add(command);
  const drain = `how long cells and runs may go on at shutdown (default: 0, or ${DRAIN_SECONDS} with --database-url)`;
  return command.addOption(flag("--drain <seconds>", drain).argParser(countFrom(0, 86_400)));
}

export interface Service extends Core {
  app: Router;
}

/** The audit trail of a cell. It holds a hash of the code, never the code or its output. */
function executionRecord(tenant: string, { id, threadId, language, code, status, execution }: FinishedStep): object {
  const { outcome, variables, duration_ms, peak_memory_bytes, truncated, files } = execution;
  const code_sha256 = createHash("sha256").update(code).digest("hex");
  const usage = { duration_ms, peak_memory_bytes, files: files.length };
  return { tenant, thread: threadId, step: id, language, code_sha256, status, outcome, variables, truncated, usage };
}

/** The core with every protocol on it, as one Hono app. */
export async function openService(flags: ServiceFlags, { logger, ...options }: ServiceOptions): Promise<Service> {
  const onError = (err: unknown): void => logger.error({ err }, "fault");
  const core = await openCore(flags, {
    ...options,
    onError,
    onStep(tenant, step) {
      // After the reply has left.
      setImmediate(() => {
        metrics.countStep(step);
        logger.info(executionRecord(tenant, step), "execution");
      });
    },
  });
  const metrics = createMetrics(core.pool);
  const features: Feature[] = [];
  const keep = <P extends Feature>(feature: P): P => {
    features.push(feature);
    return feature;
  };
  let isStopping = false;
  const drainMs = 1000 * (flags.drain ?? (flags.databaseUrl ? DRAIN_SECONDS : 0));
  // Runs and responses come first, since they need their next cells.
  const close = async ({ graceMs = drainMs, finish }: Closing = {}): Promise<void> => {
    isStopping = true;
    const due = performance.now() + graceMs;
    const drained = Promise.all(features.map((feature) => feature.drain?.()));
    await Promise.race([drained, sleep(graceMs, undefined, { ref: false })]);
    for (const feature of features.toReversed()) await feature.close?.();
    await core.close({ graceMs: Math.max(due - performance.now(), 0), finish });
  };
  try {
    await awaitFirstSandbox(core, options.host);
    const retrieval = keep(await openRetrieval(core, flags));
    const assistants = keep(await openAssistants(core, flags, { retrieval }));
    const integrations = keep(await openIntegrations(core, flags));
    keep(await openResponses(core, flags, { retrieval, assistants, integrations }));
    keep(openModelProxy(flags));
    const protocols = [...features.map(({ routes }) => routes), consoleRoutes()];
    const app = createApp({
      ...core,
      metrics,
      protocols,
      isHealthy: () => core.launcher.isEngineUp(),
      isStopping: () => isStopping,
    });
    return { ...core, app, close };
  } catch (error) {
    await close();
    throw error;
  }
}
