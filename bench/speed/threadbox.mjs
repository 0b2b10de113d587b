import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createClient } from "./http.mjs";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const BOUNDARY = "threadbox-bench-boundary";

function threadOf(call, path = `/v1/threads/${randomUUID()}`) {
  return {
    path,
    async run(code, options) {
      const { execution, step_details } = await call("POST", `${path}/executions`, { code, ...options });
      const { outputs } = step_details.tool_calls[0].code_interpreter;
      const logs = outputs.map((output) => output.logs ?? "").join("");
      if (execution.outcome !== "ok") throw new Error(`threadbox: ${logs.slice(-500)}`);
      // Jupyter's reply holds the picture, so ours is not complete until it is fetched.
      const images = outputs.flatMap((output) => output.image?.file_id ?? []);
      for (const id of images) await call("GET", `/v1/files/${id}/content`);
      return { logs, images: images.length };
    },
    memory: async () => (await call("GET", `${path}/sandbox`)).usage.memory_bytes,
    close: () => call("DELETE", path),
  };
}

export function reachThreadbox(url, key) {
  const { hostname: host, port } = new URL(url);
  const call = createClient({ host, port }, { authorization: `Bearer ${key}` });
  return {
    call,
    newThread: () => threadOf(call),
    thread: (path) => threadOf(call, path),
    async upload(name, content) {
      const part = (disposition) => `--${BOUNDARY}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`;
      const head = `${part('name="purpose"')}assistants\r\n${part(`name="file"; filename="${name}"`)}`;
      const body = Readable.from([head, content, `\r\n--${BOUNDARY}--\r\n`]);
      const type = { "content-type": `multipart/form-data; boundary=${BOUNDARY}` };
      return (await call("POST", "/v1/files", body, type)).id;
    },
    /** Waits until the pool is full, so that its refilling slows neither side. */
    async poolReady(size = 2) {
      const warm = async () => /^threadbox_sandboxes_warm (\d+)/m.exec(await call("GET", "/metrics"))[1];
      while ((await warm()) < size) await sleep(100);
    },
  };
}

/** `threadbox serve` as a process of its own, with a new data folder, reached over HTTP. */
export async function startThreadbox(flags = []) {
  // Not the temporary folder, which may be in memory: a step has to reach a real disk.
  const dataDir = mkdtempSync(join(process.platform === "linux" ? "/var/tmp" : tmpdir(), "threadbox-bench-"));
  const key = randomUUID();
  const child = spawn(process.execPath, [MAIN, "serve", "--port", "0", "--data-dir", dataDir, ...flags], {
    env: { ...process.env, THREADBOX_API_KEY: key },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const exited = once(child, "exit");
  let said = "";
  const port = await new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => {
      said += text;
      const found = /listening on \S+:(\d+)\n/.exec(said);
      if (found) resolve(Number(found[1]));
    });
    void exited.then(() => reject(new Error(said)));
  });
  return {
    ...reachThreadbox(`http://127.0.0.1:${port}`, key),
    async close() {
      child.kill("SIGTERM");
      await exited;
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}
