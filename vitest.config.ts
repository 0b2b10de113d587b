import { configDefaults, defineConfig } from "vitest/config";

/** These need root, gVisor or an engine of their own. */
const ENGINES = "test/**/*.engines.test.ts";
/** These need root, and share one Kubernetes cluster whose nodes they may kill. */
const CLUSTER = "test/**/*.cluster.test.ts";

/** These run a second time, with each data folder's database on PostgreSQL. */
const ON_POSTGRES =
  process.env.THREADBOX_TEST_POSTGRES === "brief"
    ? [
        "test/protocols/{executions,containers,vector-stores}/*.test.ts",
        "test/protocols/assistants/{objects,runs,streaming}.test.ts",
        "test/protocols/responses/{conversations,requests}.test.ts",
        "test/{replicas/threads,replicas/protocols,retrieval/search,tenants/tenants}.test.ts",
      ]
    : ["test/{protocols,replicas,retrieval,tenants,cli,interpreter/workspace}/**/*.test.ts"];

export default defineConfig({
  test: {
    globalSetup: "test/support/global-setup.ts",
    maxWorkers: 2,
    projects: [
      { name: "ordinary", include: ["test/**/*.test.ts"], exclude: [...configDefaults.exclude, ENGINES, CLUSTER] },
      {
        name: "postgres",
        include: ON_POSTGRES,
        exclude: [...configDefaults.exclude, ENGINES, CLUSTER, "test/replicas/unreachable.test.ts"],
        globalSetup: "test/support/postgres-setup.ts",
      },
      { name: "engines", include: [ENGINES] },
      {
        name: "cluster",
        include: [CLUSTER],
        globalSetup: "test/support/cluster/global-setup.ts",
        fileParallelism: false,
      },
    ].map((project) => ({
      test: {
        ...project,
        // These only stop a test that hangs. No test measures speed.
        testTimeout: 180_000,
        hookTimeout: 180_000,
        expect: { poll: { timeout: 60_000, interval: 100 } },
        env: { TESTCONTAINERS_RYUK_DISABLED: "true" },
      },
    })),
  },
});
