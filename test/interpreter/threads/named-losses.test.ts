import { expect, test } from "vitest";
import { evict } from "../../../bench/differential/eviction.js";
import { MiB } from "../../../src/sizes.js";
import { serverForTest } from "../../support/server.js";
import { testNamedLosses } from "./named-losses.js";

testNamedLosses();

test("memory that several values share is weighed once, and a small part costs only its own size", async () => {
  const { client, service } = await serverForTest({ memory: 512 * MiB });
  const thread = client.thread("t");
  await thread.run(`import numpy as np, pandas as pd
table = pd.DataFrame({"k": np.zeros(5_000_000), "v": 1.0})
groups, column, named = table.groupby("k"), table.v, {"table": table}
huge = np.zeros(20_000_000); corner = huge[:3]`);
  await evict(service, "t");
  const cell = await thread.run(`named["table"] is table, len(column), corner`);
  expect(cell.lost_variables).toEqual(["huge"]);
  expect(cell.logs).toMatch(/\n\(True, 5000000, array\(\[0\., 0\., 0\.\]\)\)$/);
});
