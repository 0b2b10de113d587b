#!/usr/bin/env node
import { Command } from "commander";
import { explain } from "../errors.js";
import { VERSION } from "../version.js";
import { addAuditCommand } from "./audit.js";
import { addDoctorCommand } from "./doctor.js";
import { addImageCommand } from "./image.js";
import { addKeysCommand } from "./keys.js";
import { addMcpCommand } from "./mcp.js";
import { addMigrateCommand } from "./migrate.js";
import { addRunCommand } from "./run.js";
import { addServeCommand } from "./serve.js";
import { addSetupCommand } from "./setup.js";

const program = new Command("threadbox")
  .description("A self-hosted code interpreter for AI assistants.")
  .version(VERSION);
for (const add of [
  addServeCommand,
  addRunCommand,
  addMcpCommand,
  addKeysCommand,
  addMigrateCommand,
  addAuditCommand,
  addImageCommand,
  addSetupCommand,
  addDoctorCommand,
])
  add(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error("threadbox:", explain(error)?.message ?? error);
  process.exitCode = 1;
}
