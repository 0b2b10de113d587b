import { beforeAll, describe } from "vitest";
import { provideRuntime } from "../../support/engine.js";
import { MEMORY } from "./cases/memory.js";
import { DEFINITIONS } from "./cases/objects.js";
import { testExactRestores } from "./exact-restores.js";
import { testNamedLosses } from "./named-losses.js";
import { testRollbacks } from "./rollbacks.js";

beforeAll(() => provideRuntime("runsc"), 900_000);

describe("restores under gVisor", () => testExactRestores({ memory: MEMORY, definitions: DEFINITIONS }, "runsc"));
describe("losses under gVisor", () => testNamedLosses("runsc"));
describe("rollbacks under gVisor", () => testRollbacks("runsc"));
