import { replicas } from "./001-replicas.js";
import { storage } from "./001-storage.js";
import { tables } from "./001-tables.js";

/** In order; a database's format is the number that it has had. A released one is never edited. */
export const MIGRATIONS: readonly string[] = [tables + storage + replicas];
