import type { Command } from "commander";
import { databaseUrlFlag, dataDirFlag } from "../service/flags.js";
import { Store, type StoreOptions } from "../store/store.js";
import { DEFAULT_TENANT, Keys } from "../tenants/keys.js";

type StoreFlags = StoreOptions & { dataDir: string };

async function withKeys(flags: StoreFlags, use: (keys: Keys) => Promise<void>): Promise<void> {
  const store = await Store.open(flags.dataDir, { ...flags, skipsBlobs: true });
  await use(new Keys(store)).finally(() => store.close());
}

async function list(keys: Keys): Promise<void> {
  const day = (seconds: number): string => new Date(seconds * 1000).toISOString().slice(0, 10);
  const rows = (await keys.list()).map(({ id, tenant, hint, created_at, revoked_at }) => [
    id,
    tenant,
    hint,
    day(created_at),
    revoked_at === null ? "active" : `revoked ${day(revoked_at)}`,
  ]);
  const table = [["ID", "TENANT", "KEY", "CREATED", "STATE"], ...rows];
  const width = (column: number): number => Math.max(...table.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number): string => cell.padEnd(width(column));
  for (const row of table) console.log(row.map(pad).join("  ").trimEnd());
}

export function addKeysCommand(program: Command): void {
  const command = program.command("keys").description("manage API keys; a running service sees changes at once");
  command
    .command("create")
    .description("print a new key, which is stored only as a hash")
    .option("--tenant <name>", "whose key it is", DEFAULT_TENANT)
    .action(({ tenant, ...flags }: StoreFlags & { tenant: string }) =>
      withKeys(flags, async (keys) => console.log((await keys.create(tenant)).key)),
    );
  command
    .command("list")
    .description("list the stored keys")
    .action((flags: StoreFlags) => withKeys(flags, list));
  command
    .command("revoke <id>")
    .description("revoke a key, given by its id or in full")
    .action((id: string, flags: StoreFlags) =>
      withKeys(flags, (keys) => keys.revoke(id).then(() => console.log("Revoked."))),
    );
  for (const action of command.commands) action.addOption(dataDirFlag()).addOption(databaseUrlFlag());
}
