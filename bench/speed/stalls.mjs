// How long single requests hold the service's event loop, by Node's own histogram of its delay.
import { once } from "node:events";
import { createServer } from "node:http";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { startThreadbox } from "./threadbox.mjs";

const TARGET_MS = 100;
const TRIES = 3;
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));

const model = createServer((request, response) => {
  const chunk = { choices: [{ index: 0, delta: { content: "Done." }, finish_reason: "stop" }] };
  request.resume().on("end", () => {
    response.writeHead(request.method === "POST" ? 200 : 404, { "content-type": "text/event-stream" });
    response.end(`data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`);
  });
});
await once(model.listen(0, "127.0.0.1").unref(), "listening");
const service = await startThreadbox(["--pool", "0", "--model-url", `http://127.0.0.1:${model.address().port}/v1`]);
const { call } = service;
const post = (path, body) => {
  const bytes = Buffer.from(typeof body === "string" ? body : JSON.stringify(body));
  const mcp = { accept: "application/json, text/event-stream", "mcp-session-id": `mcp-${"a".repeat(24)}` };
  const headers = { "content-length": bytes.length, ...mcp };
  return () => call("POST", path, Readable.from([bytes]), headers);
};
const get = (path) => () => call("GET", path);

const files = [];
for (let n = 0; n < 10_000; n++) files.push(await service.upload("same.txt", ""));
const attaching = (count, type) =>
  many(1000, (n) => ({
    role: "user",
    content: "Look.",
    attachments: many(10, (k) => ({ file_id: files[(10 * n + k) % count], tools: [{ type }] })),
  }));
const longMessages = many(120, () => ({ role: "user", content: "é\n".repeat(60_000) }));
const { id: longThread } = await post("/v1/threads", { messages: longMessages })();
const loud = service.newThread();
for (let n = 0; n < 20; n++) await loud.run("print('x' * 1_000_000)");
const form = many(20_000, (n) => `--b\r\ncontent-disposition: form-data; name="f${n}"\r\n\r\n\r\n`).join("");
const librechatForm = '--b\r\ncontent-disposition: form-data; name="file"; filename="a"\r\n\r\nx\r\n--b--\r\n';
const uploaded = await call("POST", "/librechat/upload", Readable.from([librechatForm]), {
  "content-type": "multipart/form-data; boundary=b",
});
const DEEP_FOLDERS = "import os\nfor n in range(3000): os.makedirs('a/' * 300 + str(n))";
const deep = service.newThread();
await deep.run(DEEP_FOLDERS);
const putFile = (given) =>
  post("/mcp", { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "put_file", arguments: given } });

const REQUESTS = {
  "600,000 empty objects to /mcp": post(
    "/mcp",
    many(600_000, () => ({})),
  ),
  "32 tools/list in one batch": post(
    "/mcp",
    many(32, (id) => ({ jsonrpc: "2.0", id, method: "tools/list" })),
  ),
  "A form with 20,000 fields": () =>
    call("POST", "/v1/files", Readable.from([form]), { "content-type": "multipart/form-data; boundary=b" }),
  "Lists nested 3,000,000 deep": post("/v1/threads", "[".repeat(3e6) + "]".repeat(3e6)),
  "49,000 invalid messages": post("/v1/threads", { messages: many(49_000, () => ({})) }),
  "99,000 unknown fields": post("/v1/threads", Object.fromEntries(many(99_000, (n) => [`f${n}`, 0]))),
  "99,000 pairs of metadata": post("/v1/threads", { metadata: Object.fromEntries(many(99_000, (n) => [`f${n}`, ""])) }),
  "1,000 messages with 10 attachments": post("/v1/threads", { messages: attaching(10, "code_interpreter") }),
  "The same, of 4,000 files with one name": post("/v1/threads", { messages: attaching(4000, "code_interpreter") }),
  "A thread with 29 MB of messages": post("/v1/threads", { messages: longMessages }),
  "One message of 25 MB": post("/v1/threads", {
    messages: [{ role: "user", content: many(100, () => ({ type: "text", text: "x".repeat(250_000) })) }],
  }),
  "A page of those messages": get(`/v1/threads/${longThread}/messages?limit=100`),
  "A page of steps with 1 MB of logs each": get(`${loud.path}/executions?limit=100`),
  "A page of 10,000 files": get("/v1/files?limit=10000"),
  "1 MiB of links to annotate": post(`${loud.path}/annotate`, { text: "[a](sandbox:/mnt/data/a b) ".repeat(38_000) }),
  "A cell that prints 8 MB of short lines": () => loud.run("print('x\\n' * 4_000_000)"),
  "A cell that makes 3,000 deep folders": () => service.newThread().run(DEEP_FOLDERS),
  "A LibreChat call with 10,000 files": post("/librechat/exec", {
    lang: "py",
    code: "1",
    files: many(10_000, (n) => ({ id: `${n}`, name: `${n}`, session_id: "s" })),
  }),
  "A LibreChat call with 2,000 deep names": post("/librechat/exec", {
    lang: "py",
    code: "1",
    files: many(2000, (n) => ({
      id: uploaded.files[0].fileId,
      session_id: uploaded.session_id,
      name: `${n}/${"a/".repeat(480)}f`,
    })),
  }),
  "A LibreChat call with 1,000,000 quotes": post("/librechat/exec", {
    lang: "bash",
    code: "",
    args: ["'".repeat(1e6)],
  }),
  "put_file beside 3,000 deep folders": putFile({ thread: deep.path.split("/").at(-1), name: "b", text: "" }),
  "put_file of base64 with 4,000,000 spaces": putFile({ name: "b", base64: "A ".repeat(4e6) }),
  "A response with 10,000 items": post("/v1/responses", {
    model: "m",
    input: many(10_000, () => ({ role: "user", content: [{ type: "input_text", text: "Hello." }] })),
  }),
  "A response with 24,000 invalid items": post("/v1/responses", {
    model: "m",
    input: many(24_000, () => ({ content: [{}] })),
  }),
  "A response with 30 MB of text": post("/v1/responses", {
    model: "m",
    input: many(30, () => ({ role: "user", content: "x ".repeat(500_000) })),
  }),
  "The OpenAPI document": get("/openapi.json"),
  "A thread with 10,000 files to search": post("/v1/threads", { messages: attaching(10_000, "file_search") }),
};

async function longestDelayMs() {
  await sleep(50);
  return 1000 * Number(/^nodejs_eventloop_lag_max_seconds (\S+)/m.exec(await call("GET", "/metrics"))[1]);
}

try {
  for (const [name, send] of Object.entries(REQUESTS).filter(([name]) => name.includes(process.argv[2] ?? ""))) {
    const delays = [];
    let status = "200";
    for (let count = 0; count < TRIES; count++) {
      await longestDelayMs();
      await sleep(50);
      await send().catch((error) => {
        status = /: (\d{3}) /.exec(error.message)?.[1] ?? error.message;
      });
      delays.push(await longestDelayMs());
    }
    const median = delays.sort((a, b) => a - b)[TRIES >> 1];
    if (median > TARGET_MS) process.exitCode = 1;
    console.log(`${median.toFixed(0).padStart(5)} ms  ${status}  ${name}${median > TARGET_MS ? " (missed)" : ""}`);
  }
} finally {
  await service.close();
}
