import type { TestProject } from "vitest/node";
import { startPostgres } from "./postgres.js";

/** One server for all the files of the project `postgres`. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const { port, programs, close } = await startPostgres();
  project.provide("postgres", { port, programs });
  return close;
}
