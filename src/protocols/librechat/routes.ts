import { createRoute } from "@hono/zod-openapi";
import type { Context } from "hono";
import { ThreadboxError } from "../../errors.js";
import type { Files } from "../../files/files.js";
import { download } from "../../http/download.js";
import { jsonBody } from "../../http/json-body.js";
import { type Form, withForm } from "../../http/multipart.js";
import { createRouter, type Env, jsonRequest, jsonResponses, type Router } from "../../http/router.js";
import { type Credentials, identify } from "./auth.js";
import { ExecRequest, ExecResult, exec } from "./exec.js";
import type { Executor } from "./executor.js";
import type { Storage, StoredFile } from "./storage.js";

declare module "hono" {
  interface ContextVariableMap {
    /** The user that LibreChat's token names. */
    librechatUser?: string;
  }
}

const MAX_BATCH = 500;

const execRoute = createRoute({
  tags: ["LibreChat"],
  method: "post",
  path: "/exec",
  summary: "Run code for LibreChat",
  middleware: [jsonBody()],
  request: { body: jsonRequest(ExecRequest) },
  responses: jsonResponses(ExecResult, "The result, whatever the code did."),
});

interface Options extends Credentials {
  files: Files;
  storage: Storage;
  executor: Executor;
}

function describe({ id, session_id, name, file }: StoredFile) {
  return {
    id,
    name: `${session_id}/${id}`,
    storage_session_id: session_id,
    size: file.bytes,
    lastModified: new Date(file.created_at * 1000).toISOString(),
    metadata: { "original-filename": name },
  };
}

async function upload(storage: Storage, tenant: string, { fields, uploads }: Form) {
  if (uploads.length === 0) {
    throw new ThreadboxError("invalid_request", "Missing required parameter: 'file'.", { param: "file" });
  }
  const isShared = Boolean(fields.entity_id) || (fields.kind ?? "user") !== "user";
  const { sessionId, labels } = await storage.upload(tenant, isShared ? "shared" : "user", uploads);
  return {
    message: "success",
    storage_session_id: sessionId,
    session_id: sessionId,
    files: labels.map(({ id, name }) => ({ status: "success", fileId: id, filename: name })),
    succeeded: labels.length,
    failed: 0,
  };
}

/** The API that LibreChat expects at LIBRECHAT_CODE_BASEURL. */
export function librechatRoutes(options: Options): Router {
  const { files, storage, executor } = options;
  const router = createRouter();
  const storedFile = (c: Context<Env>): Promise<StoredFile> =>
    storage.get(c.var.tenant, c.req.param("session") ?? "", c.req.param("id") ?? "");

  router.use(async (c, next) => {
    const { tenant, user } = await identify(c, options);
    c.set("tenant", tenant);
    c.set("librechatUser", user);
    await next();
  });

  router.openapi(execRoute, async (c) => {
    const caller = {
      tenant: c.var.tenant,
      user: c.var.librechatUser,
      signal: c.req.raw.signal,
      bytes: c.var.bodyBytes,
    };
    return c.json(await exec(executor, c.req.valid("json"), caller), 200);
  });

  router.on("POST", ["/upload", "/upload/batch"], async (c) =>
    c.json(await withForm(c, { files, maxFiles: MAX_BATCH }, (form) => upload(storage, c.var.tenant, form))),
  );

  router.get("/download/:session/:id", async (c) => download(c, files, (await storedFile(c)).file));

  router.get("/files/:session", async (c) =>
    c.json((await storage.list(c.var.tenant, c.req.param("session"))).map(describe)),
  );

  router.get("/sessions/:session/objects/:id", async (c) => c.json(describe(await storedFile(c))));

  router.on("DELETE", ["/files/:session/:id", "/sessions/:session/objects/:id"], async (c) => {
    await files.delete(c.var.tenant, (await storedFile(c)).file.id);
    return c.json({ message: "success" });
  });

  return router;
}
