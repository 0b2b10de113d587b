import { createRequire } from "node:module";
import type BetterSqlite from "better-sqlite3";
import { systemCodeOf } from "../../errors.js";

const require = createRequire(import.meta.url);

/**
 * Version 12, compiled against recent Node 24 headers, aborts the process when a statement is garbage-collected.
 * Version 13 does not, but needs Node 22, so it is an optional dependency.
 */
function find(): string {
  try {
    if (Number.parseInt(process.versions.node, 10) >= 22) return require.resolve("better-sqlite3-13");
  } catch (error) {
    if (systemCodeOf(error) !== "MODULE_NOT_FOUND") throw error;
  }
  return require.resolve("better-sqlite3");
}

export const DRIVER_PATH = find();
export const Sqlite: typeof BetterSqlite = require(DRIVER_PATH);
export type Connection = BetterSqlite.Database;
export type Statement = BetterSqlite.Statement;
