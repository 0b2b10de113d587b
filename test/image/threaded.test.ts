import { expect, test } from "vitest";
import { evict } from "../../bench/differential/eviction.js";
import { serverForFile, serverForTest } from "../support/server.js";
import { CRASH, testThreaded } from "./threaded.js";

const server = serverForFile({ cpus: 2 });

testThreaded(server, [
  [
    "xgboost",
    `import numpy as np, xgboost
X = np.random.default_rng(0).integers(0, 2, (4000, 4)); X[:, 0] = np.arange(4000) % 2
fit = lambda: xgboost.XGBClassifier(n_estimators=3, n_jobs=4).fit(X, X[:, 0])
model = fit()`,
    "model.fit(X, X[:, 1] * 0)",
    "int(model.predict(X).sum()), int(fit().predict(X).sum())",
    "(2000, 2000)",
  ],
  [
    "scikit-image",
    `import numpy as np, skimage.measure, skimage.restoration
image = np.zeros((64, 64)); image[8:11, 8:11] = image[40:43, 40:43] = 100`,
    "image[:] = 0",
    "int(skimage.measure.label(image - skimage.restoration.rolling_ball(image, radius=9, workers=2) > 50).max())",
    "2",
  ],
  [
    "DuckDB",
    `import duckdb
con = duckdb.connect(); con.execute("pragma threads = 4; create table t as from range(300000); create view v as from t")
on_file = duckdb.connect("a.duckdb"); on_file.execute("create table f as select 1"); duckdb.sql("create table d as select 2")`,
    `con.execute("delete from t"); duckdb.sql("drop table d")`,
    `on_file.close(); on_file = duckdb.connect("a.duckdb")
con.sql("select count(distinct range) from v").fetchall() + on_file.sql("from f").fetchall() + duckdb.sql("from d").fetchall()`,
    "[(300000,), (1,), (2,)]",
  ],
]);

test.each([
  ["committed to", "", "insert into t values (2)"],
  ["checkpointed", "", "insert into t values (2); checkpoint"],
  ["began a log for", "checkpoint", "insert into t values (2)"],
])("a DuckDB file that the dead cell %s keeps that commit, and its connection is named", async (_, first, dying) => {
  const thread = server.client.newThread();
  await thread.run(`import duckdb; con = duckdb.connect("a.db"); con.execute("create table t as select 1; ${first}")`);
  const dead = await thread.run(`con.execute("${dying}")\n${CRASH}`);
  expect(dead.logs).toMatch(/DuckDB database .* connect again.*: \/mnt\/data\/a\.db\.\]$/m);
  expect((await thread.run(`con.sql("from t")`)).logs).toMatch(/already been closed/);
  expect((await thread.run(`duckdb.connect("a.db").sql("from t").fetchall()`)).logs).toBe("[(1,), (2,)]");
});

test("DuckDB connections that hold more than their tables are named as lost in an eviction", async () => {
  const thread = server.client.newThread();
  const first = await thread.run(`import duckdb, pyarrow
registered, pending, zoned, shared, plain = (duckdb.connect() for _ in range(5))
registered.register("a", pyarrow.table({"a": [1]})); pending.execute("begin; create table t(a int)")
zoned.execute("set timezone = 'Asia/Tokyo'"); cursor = shared.cursor(); relation = plain.sql("select 1")
duckdb.sql("create temp table t(a int)")`);
  expect(first.outcome, first.logs).toBe("ok");
  await evict(server.service, thread.id);
  const { lost_variables, logs } = await thread.run(`plain.sql("select 1").fetchall()`);
  expect(lost_variables).toEqual(["registered", "pending", "zoned", "shared", "cursor", "relation"]);
  expect(logs).toMatch(/could not be restored: DuckDB's default connection\.\]\n.*\[\(1,\)\]$/s);
});

test("with one CPU, xgboost and DuckDB start no threads", async () => {
  const code = `import duckdb, numpy, os, xgboost
before = len(os.listdir("/proc/self/task"))
connections = [duckdb.connect() for _ in range(3)]
xgboost.XGBRegressor(n_estimators=2, n_jobs=-1).fit(numpy.eye(50), numpy.arange(50))
len(os.listdir("/proc/self/task")) - before`;
  expect((await (await serverForTest({ cpus: 1 })).client.newThread().run(code)).logs).toBe("0");
});
