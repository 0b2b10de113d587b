import type { Command } from "commander";
import { destination, pino } from "pino";
import { ThreadboxError } from "../errors.js";
import { isLoopback } from "../replicas/address.js";
import { httpUrl } from "../service/features/model.js";
import { countFrom, flag } from "../service/flags.js";
import { type ListenFlags, listen } from "../service/listen.js";
import { addServiceFlags, openService, type ServiceFlags } from "../service/service.js";
import { terminalHost } from "../setup/terminal-host.js";
import { DEFAULT_TENANT, generateKey, type Keys } from "../tenants/keys.js";
import { untilStopped } from "./signals.js";

export interface ServeFlags extends ServiceFlags, ListenFlags {
  signInLink: boolean;
}

/** Makes sure that there is a key, and returns the line that tells the user about it. */
async function provideKey(keys: Keys, given: string | undefined): Promise<string> {
  if (given) {
    keys.grant(given, DEFAULT_TENANT);
    return "API key: the one in THREADBOX_API_KEY";
  }
  if ((await keys.list()).some(({ revoked_at }) => revoked_at === null)) {
    return "API key: one made earlier (`threadbox keys create` makes another)";
  }
  return `API key, shown only this once: export THREADBOX_API_KEY=${(await keys.create(DEFAULT_TENANT)).key}`;
}

/**
 * The link holds a key of its own, in the fragment, which a browser never sends. Beyond loopback there is none:
 * such a service's log is often collected, and whoever read it could use the key from anywhere.
 */
function consoleLine(keys: Keys, url: string, { host, signInLink }: ServeFlags): string {
  if (!signInLink || !isLoopback(host)) return `Console: ${url}/ (sign in with an API key)`;
  const key = generateKey();
  keys.grant(key, DEFAULT_TENANT);
  return `Console: ${url}/#key=${key}`;
}

async function serve(flags: ServeFlags): Promise<void> {
  const givenKey = process.env.THREADBOX_API_KEY?.trim();
  if (givenKey && /[^\x21-\x7e]/.test(givenKey)) {
    throw new ThreadboxError("invalid_request", "THREADBOX_API_KEY may hold only ASCII characters, and no spaces.");
  }
  // A full disk under the log must not end the service.
  const log = destination({ sync: true }).on("error", () => {});
  const service = await openService(flags, { host: terminalHost(), logger: pino({ base: undefined }, log) });
  const stopped = untilStopped();
  const server = await listen(service, flags);
  const keyLine = await provideKey(service.keys, givenKey);
  const lines = [`threadbox is listening on ${server.url}`, `Data folder: ${flags.dataDir}`, keyLine];
  console.error([...lines, consoleLine(service.keys, server.url, flags)].join("\n"));
  if (await Promise.race([stopped.then(() => false), service.store.lease.lost.then(() => true)])) {
    await server.close({ graceMs: 0 }).catch(() => {});
    const message = "This replica was silent for so long that the others took over its work. Start it again.";
    throw new ThreadboxError("unavailable", message);
  }
  console.error("Saving variables and removing sandboxes.");
  await server.close();
}

export function addServeCommand(program: Command): void {
  const command = program
    .command("serve")
    .description("serve the API and the console; THREADBOX_API_KEY sets the default tenant's key")
    .addOption(flag("--port <number>", "port to listen on").argParser(countFrom(0, 65_535)).default(8080))
    .addOption(flag("--host <address>", "address to listen on").default("127.0.0.1"))
    .addOption(
      flag("--advertise-url <url>", "where other replicas reach this one (default: its own address)").argParser(
        httpUrl,
      ),
    )
    .addOption(flag("--no-sign-in-link", "print the console's address without a key in it"));
  addServiceFlags(command).action(serve);
}
