import { beforeAll } from "vitest";
import { provideRuntime } from "../support/engine.js";
import { NEED_THE_HOST, testAuditUnder, testWeakenings } from "./cases.js";
import { GVISOR_WEAKENINGS, WEAKENINGS } from "./weakenings.js";

beforeAll(() => provideRuntime("runsc"), 900_000);

testAuditUnder("runsc");
testWeakenings("runsc", GVISOR_WEAKENINGS);
testWeakenings("runc", WEAKENINGS, (id) => NEED_THE_HOST.includes(id));
