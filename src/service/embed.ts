// The service inside someone else's process.
import { Command, type Option } from "commander";
import type { Hono } from "hono";
import { destination, type Logger, pino } from "pino";
import { messageOf, ThreadboxError } from "../errors.js";
import { terminalHost } from "../setup/terminal-host.js";
import { DEFAULT_TENANT } from "../tenants/keys.js";
import { addServiceFlags, openService, type ServiceFlags } from "./service.js";

/** The flags of `threadbox serve` in camel case. A value may be written as on the command line: `memory: "1g"`. */
export type ThreadboxOptions = { [Name in keyof ServiceFlags]?: ServiceFlags[Name] | string } & {
  /** The default tenant's key. Keys made by `threadbox keys create` work too. */
  apiKey?: string;
  /** Receives a record of each cell, and faults. By default only faults are logged, to standard error. */
  logger?: Logger;
};

export interface EmbeddedService {
  /** Every route of the service. */
  app: Hono;
  /** Saves variables, removes sandboxes and closes the data folder. */
  close(): Promise<void>;
}

function argumentsFor(option: Option, value: unknown): string[] {
  if (option.negate || option.isBoolean()) return value === !option.negate ? [`${option.long}`] : [];
  return [value].flat().map((item) => `${option.long}=${item}`);
}

/** Goes through the command line's own parser, so that both have the same defaults and checks. */
function flagsFrom(given: Record<string, unknown>): ServiceFlags {
  const command = addServiceFlags(new Command().exitOverride().configureOutput({ writeErr: () => {} }));
  const args = Object.entries(given).flatMap(([name, value]) => {
    const option = command.options.find((candidate) => candidate.attributeName() === name);
    if (!option) throw new ThreadboxError("invalid_request", `Unknown option: '${name}'.`, { param: name });
    return value === undefined ? [] : argumentsFor(option, value);
  });
  try {
    return command.parse(args, { from: "user" }).opts<ServiceFlags>();
  } catch (cause) {
    throw new ThreadboxError("invalid_request", messageOf(cause).replace(/^error: /, ""), { cause });
  }
}

/** Opens the whole service, for the caller to serve. It finds an engine and builds the image as `serve` does. */
export async function openThreadbox({ apiKey, logger, ...given }: ThreadboxOptions = {}): Promise<EmbeddedService> {
  const service = await openService(flagsFrom(given), {
    host: terminalHost(),
    logger: logger ?? pino({ level: "error" }, destination({ fd: process.stderr.fd, sync: true })),
  });
  await service.listenForReplicas();
  if (apiKey) service.keys.grant(apiKey, DEFAULT_TENANT);
  let closing: Promise<void> | undefined;
  // Its variables are its own business, and would only stand in the way of mounting it.
  return { app: service.app as unknown as Hono, close: () => (closing ??= service.close()) };
}
