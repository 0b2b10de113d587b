import { statfs } from "node:fs/promises";
import type { Command } from "commander";
import { messageOf } from "../errors.js";
import { logsOf } from "../interpreter/cells/step.js";
import type { Engine } from "../sandbox/docker/engine.js";
import { type Core, openCore } from "../service/core.js";
import { addModelFlags, type ModelFlags, openModel } from "../service/features/model.js";
import { addRetrievalFlags, embedderOf, type RetrievalFlags } from "../service/features/retrieval.js";
import { addCoreFlags, type CoreFlags } from "../service/flags.js";
import { discoverEngine } from "../setup/engine/discover.js";
import { inspectEngine, shortcomingsOf } from "../setup/engine/fitness.js";
import { canStartEngine, howToGetEngine } from "../setup/engine/provide.js";
import type { Host } from "../setup/host.js";
import { hasImage } from "../setup/image/base.js";
import { IMAGE_SOURCE, isEdition, sandboxImageName } from "../setup/image/build.js";
import { checkImage } from "../setup/image/custom.js";
import { terminalHost } from "../setup/terminal-host.js";
import { formatSize, MiB } from "../sizes.js";
import { Store } from "../store/store.js";
import { DEFAULT_TENANT } from "../tenants/keys.js";
import { ModelDoctor } from "./doctor-model.js";

type DoctorFlags = CoreFlags & ModelFlags & RetrievalFlags;

/** Prints one line, and returns whether all is well. `examine` throws what is wrong and how to mend it. */
async function check(name: string, examine: () => Promise<string>): Promise<boolean> {
  try {
    console.log(`ok    ${name}: ${await examine()}`);
    return true;
  } catch (error) {
    console.log(`FAIL  ${name}: ${messageOf(error)}`);
    process.exitCode = 1;
    return false;
  }
}

async function examineDataFolder(flags: CoreFlags): Promise<string> {
  const folder = flags.dataDir;
  await (await Store.open(folder, { ...flags, skipsBlobs: !flags.blobUrl })).close();
  const { bavail, bsize } = await statfs(folder);
  const free = `${folder}, with ${formatSize(bavail * bsize)} free`;
  if (bavail * bsize < 16 * MiB) throw new Error(`${free}. Free some space, or use another --data-dir.`);
  return free;
}

async function findEngine(host: Host): Promise<Engine> {
  const engine = await discoverEngine(host);
  if (engine) return engine;
  const mend = canStartEngine(host) ? "`threadbox setup` installs and starts one." : howToGetEngine(host);
  throw new Error(`No Docker engine is running. ${mend}`);
}

async function examineLimits(engine: Engine, flags: CoreFlags): Promise<string> {
  const info = await inspectEngine(engine);
  const shortcomings = shortcomingsOf(info, flags);
  const messages = shortcomings.map(({ message }) => message).join(" ");
  if (shortcomings.some(({ fatal }) => fatal)) throw new Error(messages);
  return `${info.product} ${info.ServerVersion} enforces memory, CPU and process limits. ${messages}`.trim();
}

async function examineImage(engine: Engine, given: string): Promise<string> {
  if (!isEdition(given)) return checkImage(engine, given).then(() => given);
  const name = sandboxImageName(IMAGE_SOURCE, given);
  if (await hasImage(engine, name)) return name;
  const command = given === "standard" ? "threadbox setup" : `threadbox setup --image ${given}`;
  throw new Error(`${name} is not on the engine. \`${command}\` builds it.`);
}

function openQuietly(host: Host, flags: CoreFlags): Promise<Core> {
  return openCore({ ...flags, pool: 0 }, { host, onError: (error) => host.report(messageOf(error)) });
}

async function runTrialCell(host: Host, flags: CoreFlags): Promise<string> {
  const core = await openQuietly(host, flags);
  try {
    const request = { code: "import pandas, matplotlib.pyplot", timeoutSeconds: 60 };
    const { interpreter } = core;
    const step = await interpreter.withScratchThread(DEFAULT_TENANT, (thread) => interpreter.execute(thread, request));
    if (step.execution.outcome !== "ok") throw new Error(logsOf(step.outputs).trim());
    return `Python ${core.launcher.manifest?.python} loaded pandas and matplotlib`;
  } finally {
    await core.close();
  }
}

async function examineModel(host: Host, flags: DoctorFlags): Promise<void> {
  const core = await openQuietly(host, flags);
  try {
    const loop = openModel(core, flags, (_, change) => console.log(`note  adapted to the server: ${change}`));
    await new ModelDoctor(core, loop).examine(check);
  } finally {
    await core.close();
  }
}

async function examineEmbeddings(flags: DoctorFlags): Promise<string> {
  const passage = "A passage of the usual length is about eight hundred tokens long. ".repeat(50);
  const [vector] = (await embedderOf(flags)?.embed([passage], { maxRetries: 1 })) ?? [];
  return `${flags.embeddingModel} gives vectors of ${vector?.length} numbers`;
}

async function examineDocker(host: Host, flags: CoreFlags): Promise<"absent" | "unfit" | "fit"> {
  if (!(await check("engine", async () => (await findEngine(host)).address))) return "absent";
  const engine = await findEngine(host);
  const isFit = await check("limits", () => examineLimits(engine, flags));
  const isBuilt = await check("image", () => examineImage(engine, flags.image || "standard"));
  return isFit && isBuilt ? "fit" : "unfit";
}

async function examineIsolation(host: Host, flags: CoreFlags): Promise<string> {
  const core = await openQuietly(host, flags);
  try {
    const address = await core.launcher.listener?.();
    return `a policy allows sandboxes nothing; without it, a pod of ${flags.image} reached ${address?.host}`;
  } finally {
    await core.close();
  }
}

async function examineCluster(host: Host, flags: CoreFlags): Promise<"absent" | "unfit" | "fit"> {
  const { checkPermissions, findCluster } = await import("../setup/kubernetes.js");
  const finding = findCluster(host, flags);
  if (!(await check("cluster", () => finding.then(({ server, version }) => `Kubernetes ${version} at ${server}`)))) {
    return "absent";
  }
  const cluster = await finding;
  const enough = `enough in the namespace ${cluster.namespace}`;
  const isAllowed = await check("permissions", () => checkPermissions(cluster).then(() => enough));
  return isAllowed && (await check("a pod", () => examineIsolation(host, flags))) ? "fit" : "unfit";
}

async function doctor(flags: DoctorFlags): Promise<void> {
  const host = terminalHost();
  const hasFolder = await check("data folder", () => examineDataFolder(flags));
  const engine = await (flags.engine === "kubernetes" ? examineCluster : examineDocker)(host, flags);
  if (engine === "absent") return;
  const runsCells = hasFolder && engine === "fit" && (await check("a cell", () => runTrialCell(host, flags)));
  if (runsCells && flags.modelUrl) await examineModel(host, flags);
  if (flags.embeddingModel) await check("embeddings", () => examineEmbeddings(flags));
}

export function addDoctorCommand(program: Command): void {
  const command = program.command("doctor").description("say what is wrong with the set-up, and how to mend it");
  for (const add of [addCoreFlags, addModelFlags, addRetrievalFlags]) add(command);
  command.action(doctor);
}
