import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { chmodSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { DockerContainer } from "../../dist/sandbox/docker/container.js";
import { ownerLabels } from "../../dist/sandbox/docker/ownership.js";
import { specify } from "../../dist/sandbox/docker/specification.js";
import { DEFAULT_SANDBOX_LIMITS } from "../../dist/sandbox/limits.js";
import { hasImage } from "../../dist/setup/image/base.js";
import { buildImage } from "../../dist/setup/image/builder.js";
import { createClient } from "./http.mjs";

// Its best configuration: unix sockets throughout (no delayed ACKs), no authentication, no rate limits, no history.
const SERVER = [
  "--ServerApp.sock=/socket/jupyter",
  "--ServerApp.sock_mode=0666",
  "--KernelManager.transport=ipc",
  "--IdentityProvider.token=",
  "--ServerApp.disable_check_xsrf=True",
  "--ZMQChannelsWebsocketConnection.limit_rate=False",
  "--ServerApp.jpserver_extensions=jupyter_server_terminals=False",
  "--ServerApp.log_level=ERROR",
];
const START = `mkdir -p /tmp/.ipython/profile_default && cp -r /opt/matplotlib /tmp/.matplotlib &&
echo 'c.HistoryManager.enabled = False' > /tmp/.ipython/profile_default/ipython_config.py &&
exec python -m jupyter_server ${SERVER.join(" ")}`;

export async function providePeerImage({ engine, image }, host) {
  const content = readFileSync(new URL("peer.Dockerfile", import.meta.url));
  const libraries = readFileSync(new URL("../../sandbox-image/requirements.txt", import.meta.url));
  const name = `threadbox-bench-peer:${createHash("sha256").update(libraries).update(content).digest("hex").slice(0, 16)}`;
  if (await hasImage(engine, name)) return name;
  host.report("Building the Jupyter image.");
  await buildImage(engine, host, { name, base: image, files: [{ name: "Dockerfile", content }] });
  return name;
}

async function openKernel(call, socketPath) {
  const { id } = await call("POST", "/api/kernels", {});
  const socket = new WebSocket(`ws+unix:${socketPath}:/api/kernels/${id}/channels`, { perMessageDeflate: false });
  await once(socket, "open");
  let onMessage;
  socket.on("message", (data) => onMessage?.(JSON.parse(data))).on("error", () => {});
  return {
    /** Ends when the kernel is idle again, which is when a client has all of the output. */
    run: (code) =>
      new Promise((resolve, reject) => {
        const header = { msg_id: randomUUID(), msg_type: "execute_request", session: id, version: "5.3" };
        const result = { logs: "", images: 0 };
        onMessage = ({ msg_type, parent_header, content }) => {
          if (parent_header.msg_id !== header.msg_id) return;
          if (msg_type === "stream") result.logs += content.text;
          if (msg_type === "display_data" && content.data["image/png"]) result.images++;
          if (msg_type === "error") reject(new Error(`Jupyter: ${content.ename}: ${content.evalue}`));
          if (content.execution_state === "idle") resolve(result);
        };
        const content = { code, silent: false, store_history: true, allow_stdin: false };
        socket.send(JSON.stringify({ header, parent_header: {}, metadata: {}, channel: "shell", content }));
      }),
    async close() {
      socket.terminate();
      await call("DELETE", `/api/kernels/${id}`);
    },
  };
}

/** A Jupyter server in a container with a sandbox's own settings and limits. */
export async function startJupyter(engine, image) {
  const folder = mkdtempSync(join(tmpdir(), "threadbox-bench-"));
  chmodSync(folder, 0o777);
  const labels = ownerLabels({ id: "bench", group: "bench" });
  const specification = specify({ image, limits: DEFAULT_SANDBOX_LIMITS, preload: false, labels });
  specification.Cmd = ["bash", "-c", START];
  specification.HostConfig.Binds = [`${folder}:/socket`];
  const container = new DockerContainer(engine.docker, (await engine.docker.createContainer(specification)).id);
  await container.start();
  const socketPath = join(folder, "jupyter");
  const call = createClient({ socketPath });
  for (const giveUp = Date.now() + 120_000; !(await call("GET", "/api").catch(() => false)); await sleep(10)) {
    if (Date.now() > giveUp) throw new Error("The Jupyter server did not start.");
  }
  return {
    newKernel: () => openKernel(call, socketPath),
    upload: (name, text) => call("PUT", `/api/contents/${name}`, { type: "file", format: "text", content: text }),
    memory: async () => (await container.usage()).memoryBytes,
    async close() {
      await container.remove();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
