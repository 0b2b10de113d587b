import { Agent, request } from "node:http";
import { Readable } from "node:stream";

/** A JSON client on kept-alive connections. Both sides of the benchmark use it. */
export function createClient(target, commonHeaders = {}) {
  const agent = new Agent({ keepAlive: true });
  return (method, path, body, headers = { "content-type": "application/json" }) =>
    new Promise((resolve, reject) => {
      const options = { ...target, agent, method, path, headers: { ...commonHeaders, ...headers } };
      const outgoing = request(options, (response) => {
        const chunks = [];
        response.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
        response.on("end", () => {
          const bytes = Buffer.concat(chunks);
          if (response.statusCode >= 300) reject(new Error(`${method} ${path}: ${response.statusCode} ${bytes}`));
          else resolve(response.headers["content-type"]?.includes("json") && bytes.length ? JSON.parse(bytes) : bytes);
        });
      });
      outgoing.on("error", reject);
      if (body instanceof Readable) body.pipe(outgoing);
      else outgoing.end(body && JSON.stringify(body));
    });
}
