import type { Command } from "commander";
import { indexable } from "../retrieval/words.js";
import { blobUrlFlag, databaseUrlFlag, dataDirFlag } from "../service/flags.js";

interface MigrateFlags {
  dataDir: string;
  databaseUrl: string;
  blobUrl?: string;
}

async function migrate(flags: MigrateFlags): Promise<void> {
  const { copyFolder } = await import("../store/copy/copy-folder.js");
  const copied = await copyFolder({ ...flags, indexable, report: (stage) => console.error(stage) });
  if (!copied) {
    console.log(
      "Nothing was copied: this database was filled from this folder before. Later changes to the folder are not in it.",
    );
    return;
  }
  const place = flags.blobUrl ? "--blob-url" : "--data-dir";
  console.log(
    `Copied and verified ${copied.rows} rows and ${copied.blobs} blobs. Serve with the same --database-url and ${place}.`,
  );
}

export function addMigrateCommand(program: Command): void {
  program
    .command("migrate")
    .description("copy a data folder that is not in use into PostgreSQL and a bucket; after a failure, run it again")
    .addOption(dataDirFlag())
    .addOption(databaseUrlFlag().makeOptionMandatory())
    .addOption(blobUrlFlag())
    .action(migrate);
}
