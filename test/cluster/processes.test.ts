// The fault scenarios without a cluster: two `threadbox serve` processes on Docker, PostgreSQL and S3.
import { beforeEach, onTestFinished } from "vitest";
import { startServeCommand } from "../support/command.js";
import { postgresForFile } from "../support/database.js";
import { temporaryFolder } from "../support/folders.js";
import { startRelay } from "../support/relay.js";
import { s3ForFile } from "../support/s3.js";
import type { Deployment, Replica } from "./deployment.js";
import { faultScenarios } from "./faults.js";

type Process = Awaited<ReturnType<typeof startServeCommand>>;

const s3 = s3ForFile();
const postgres = postgresForFile();
const deployment = {} as Deployment;

beforeEach(async () => {
  const env = { ...s3.env, THREADBOX_BLOB_URL: s3.newUrl(), THREADBOX_DATABASE_URL: postgres.createDatabase() };
  /** Those that the load balancer knows. */
  const serving = new Set<Process>();
  async function start(): Promise<void> {
    const process = await startServeCommand(temporaryFolder(), [], env);
    serving.add(process);
    void process.ended.then(() => serving.delete(process));
  }
  async function end(process: Process, signal: NodeJS.Signals): Promise<void> {
    process.child.kill(signal);
    await process.ended;
  }
  const replicaOf = (process: Process): Replica => ({
    url: process.url,
    kill: () => end(process, "SIGKILL").then(start),
    async freeze() {
      process.child.kill("SIGSTOP");
      // It ends when it finds its lease gone.
      return () => end(process, "SIGCONT").then(start);
    },
  });
  let connections = 0;
  // With none left, port 0 refuses the connection.
  const balancer = await startRelay(() =>
    Number([...serving][connections++ % serving.size]?.url.split(":").at(-1) ?? 0),
  );
  await Promise.all([start(), start()]);
  onTestFinished(balancer.close);
  const parts: Deployment = {
    url: `http://127.0.0.1:${balancer.port}`,
    replicas: async () => [...serving].map(replicaOf) as [Replica, Replica],
    async restart() {
      for (const old of [...serving]) {
        await start();
        serving.delete(old);
        await end(old, "SIGTERM");
      }
    },
    postgres: { stop: () => postgres.stop({ crash: true }), start: postgres.start },
    s3,
    outageSeconds: { postgres: 2, s3: 3 },
    // The cluster's run holds it to 30. Other tests share this machine.
    recoverySeconds: 90,
  };
  Object.assign(deployment, parts);
});

faultScenarios(deployment);
