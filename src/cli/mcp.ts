import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import type { Command } from "commander";
import { messageOf, unlessNotFound } from "../errors.js";
import { createMcpServer } from "../protocols/mcp/server.js";
import { type Core, openCore, settingsOf } from "../service/core.js";
import { addCoreFlags, type CoreFlags, checkThreadFlag } from "../service/flags.js";
import { terminalHost } from "../setup/terminal-host.js";
import { newId } from "../store/ids.js";
import { DEFAULT_TENANT } from "../tenants/keys.js";
import { NamedFolders } from "./local-folders.js";
import { untilStopped } from "./signals.js";

interface McpFlags extends CoreFlags {
  thread?: string;
}

function warn(error: unknown): void {
  console.error(`Warning: ${messageOf(error)}`);
}

/** Opens the core in the background. After a failure the next call tries again, as Docker may be up by then. */
function openLazily(flags: CoreFlags): { get(): Promise<Core>; readonly opened: Core | undefined } {
  let opening: Promise<Core> | undefined;
  let opened: Core | undefined;
  const open = async (): Promise<Core> => {
    try {
      opened = await openCore(flags, { host: terminalHost(), onError: warn });
      await opened.listenForReplicas().catch(warn);
      opened.pool.fill().catch(warn);
      return opened;
    } catch (error) {
      opening = undefined;
      throw error;
    }
  };
  return {
    get: () => (opening ??= open()),
    get opened() {
      return opened;
    },
  };
}

async function serveStdio(paths: string[], flags: McpFlags): Promise<void> {
  checkThreadFlag(flags.thread);
  // Flags that contradict each other are refused now, not at the first call.
  settingsOf(flags);
  const folders = paths.length > 0 ? await NamedFolders.open(paths) : undefined;
  const thread = { tenant: DEFAULT_TENANT, id: flags.thread ?? newId("mcp-") };
  const core = openLazily(flags);
  const advice = folders ? "Use save_file." : "Name a folder after `threadbox mcp`, then use save_file.";
  const server = createMcpServer({ thread, folders, backend: core.get, adviseOnLarge: () => advice, onError: warn });
  const left = new Promise((resolve) => {
    server.server.onclose = () => resolve(undefined);
    process.stdin.on("end", resolve);
    process.stdout.on("error", resolve);
  });
  server.server.onerror = warn;
  const stopped = untilStopped();
  await server.connect(new StdioServerTransport());
  core.get().catch(warn);

  await Promise.race([left, stopped]);
  await server.close();
  if (!flags.thread) await core.opened?.interpreter.deleteThread(thread).catch(unlessNotFound);
  await core.opened?.close();
  // A set-up that is still running would keep the process alive.
  process.exit();
}

export function addMcpCommand(program: Command): void {
  const command = program
    .command("mcp")
    .description("serve MCP over standard input and output; needs no running server")
    .argument("[folders...]", "folders whose files the client may read and save (default: none)")
    .option("-t, --thread <name>", "keep variables and files under this name, and carry on from them next time");
  addCoreFlags(command, { pool: 1 }).action(serveStdio);
}
