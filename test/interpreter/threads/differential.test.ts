import { expect, test } from "vitest";
import { runSequence, type Tally } from "../../../bench/differential/differential.js";
import type { TopicName } from "../../../bench/differential/plan.js";
import { serverForFile } from "../../support/server.js";

const server = serverForFile();

test.each<{ seed: number; topics: TopicName[] }>([
  { seed: 1, topics: ["PANDAS", "NUMPY"] },
  { seed: 2, topics: ["MATPLOTLIB", "SCIKIT_LEARN"] },
  { seed: 3, topics: ["OPENPYXL", "SQLITE", "FILES", "CLASSES"] },
])("cells on $topics show the same straight through, with evictions and with crashes", async (sequence) => {
  const tally: Tally = {};
  await runSequence(server.service, { ...sequence, cells: 24, evictions: 2 }, tally);
  expect(tally.evictions).toBe(2);
  expect(tally.crashes).toBeGreaterThan(0);
  expect(Object.keys(tally).filter((what) => what.startsWith("threads let off"))).toEqual([]);
});
