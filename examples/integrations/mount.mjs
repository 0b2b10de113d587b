// Serves threadbox under /sandbox of your own Hono app.
//   THREADBOX_API_KEY=… node examples/integrations/mount.mjs
import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { openThreadbox } from "threadbox";

const threadbox = await openThreadbox({ apiKey: process.env.THREADBOX_API_KEY, memory: "1g" });
const app = new Hono().get("/", (c) => c.text("My own page")).route("/sandbox", threadbox.app);

const address = { hostname: "127.0.0.1", port: Number(process.env.PORT ?? 3000) };
const server = serve({ fetch: app.fetch, ...address }, ({ port }) => console.log(`http://127.0.0.1:${port}/sandbox`));
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => threadbox.close().then(() => server.close()));
