// The cases that are run on Docker, on pods.
import { describe } from "vitest";
import { testLimitCases } from "../../interpreter/cells/limit-cases.js";
import { MEMORY } from "../../interpreter/threads/cases/memory.js";
import { testExactRestores } from "../../interpreter/threads/exact-restores.js";
import { useCluster } from "../../support/cluster/engine.js";

useCluster();

describe("limits", () => testLimitCases({}, { countsFiles: false }));
describe("restores", () => testExactRestores({ memory: MEMORY }));
describe("logs", async () => void (await import("../../interpreter/output/logs.test.js")));
describe("images", async () => void (await import("../../interpreter/output/images.test.js")));
describe("displays", async () => void (await import("../../interpreter/output/displays.test.js")));
describe("files", async () => void (await import("../../interpreter/workspace/workspace.test.js")));
