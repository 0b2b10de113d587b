import { expect, test } from "vitest";
import { ThreadModel } from "../../../bench/soak/model.js";
import { makePlan, type PlannedCell } from "../../../bench/soak/plan.js";
import { soak } from "../../../bench/soak/soak.js";
import type { Json } from "../../support/client.js";

const SHORT = { seed: 1, cells: 200, threads: 6, faults: 7 };

test("a short soak, with every kind of cell and fault, loses nothing", { timeout: 900_000 }, async () => {
  const { counts } = await soak({ ...SHORT, sandboxes: 3, clients: 3 });
  const faults = ["kill", "restart", "remove", "engine", "disk"].map((name) => `fault ${name}`);
  const fates = ["kept", "rolled_back", "restored", "lost"].map((name) => `variables ${name}`);
  expect(Object.keys(counts)).toEqual(expect.arrayContaining([...faults, ...fates, "cell hog", "cell stuck"]));
  expect(counts["files read back"]).toBeGreaterThan(100);
});

test("the seed fixes the plan", () => {
  expect(makePlan(SHORT)).toEqual(makePlan(SHORT));
  expect(makePlan({ ...SHORT, seed: 2 })).not.toEqual(makePlan(SHORT));
});

function stepThatSaw(variables: object, files: object, execution: object = {}): Json {
  const outputs = [{ type: "logs", logs: `holds ${JSON.stringify({ variables, files })}\nchanged\n` }];
  return {
    status: "completed",
    step_details: { tool_calls: [{ code_interpreter: { outputs } }] },
    execution: { outcome: "ok", variables: "kept", lost_variables: [], ...execution },
  };
}

test.each([
  ["a variable that is silently gone", true, stepThatSaw({}, { f0: "7" }), /v0 holds undefined, not 7/],
  ["a file that is gone", true, stepThatSaw({ v0: "7" }, {}), /f0 holds undefined, not 7/],
  ["a stale file", true, stepThatSaw({ v0: "7" }, { f0: "6" }), /f0 holds 6, not 7/],
  ["a loss that is not named", true, stepThatSaw({}, { f0: "7" }, { variables: "lost" }), /not named/],
  [
    "a loss without a fault",
    false,
    stepThatSaw({}, { f0: "7" }, { variables: "lost", lost_variables: ["v0"] }),
    /no fault/,
  ],
])("the soak's model notices %s", (_, isExposed, step, complaint) => {
  const cell: PlannedCell = {
    number: 7,
    kind: "good",
    variable: "v0",
    file: "f0",
    removesFile: false,
    fault: undefined,
  };
  const model = new ThreadModel("thread");
  model.accept(cell, stepThatSaw({}, {}));
  model.isExposed = isExposed;
  expect(() => model.accept(cell, step)).toThrow(complaint);
});
