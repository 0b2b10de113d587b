import { createHash } from "node:crypto";
import { afterAll, beforeAll, inject } from "vitest";
import { createDatabase, type Postgres, type PostgresAddress, startPostgres } from "./postgres.js";

declare module "vitest" {
  interface ProvidedContext {
    postgres?: PostgresAddress;
  }
}

/** In the project `postgres`, the database that goes with a data folder. Elsewhere there is none. */
export function databaseOf(dataDir: string): string | undefined {
  const server = inject("postgres");
  return server && createDatabase(server, `folder_${createHash("sha256").update(dataDir).digest("hex").slice(0, 32)}`);
}

/** A PostgreSQL server that a file has to itself. Its fields are there once the tests begin. */
export function postgresForFile(): Postgres {
  const server = {} as Postgres;
  beforeAll(async () => {
    Object.assign(server, await startPostgres());
  });
  afterAll(() => server.close?.());
  return server;
}
