import { createRoute, z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../errors.js";
import type { Files } from "../../files/files.js";
import { download, downloadResponses } from "../../http/download.js";
import { invalidInput } from "../../http/errors.js";
import { listOf, pageQuery, renderList } from "../../http/lists.js";
import { withForm } from "../../http/multipart.js";
import { createRouter, deletion, jsonResponses, type Router } from "../../http/router.js";
import { FileObject, renderFile, UploadFields } from "./schemas.js";

const tags = ["Files"];
const params = z.object({ file_id: z.string() });

const upload = createRoute({
  tags,
  method: "post",
  path: "/files",
  summary: "Upload a file",
  request: {
    body: {
      required: true,
      content: {
        "multipart/form-data": { schema: UploadFields.extend({ file: z.string().openapi({ format: "binary" }) }) },
      },
    },
  },
  responses: jsonResponses(FileObject, "The new file."),
});

const list = createRoute({
  tags,
  method: "get",
  path: "/files",
  summary: "List files",
  request: { query: pageQuery({ limit: 10_000, max: 10_000 }).extend({ purpose: z.string().optional() }) },
  responses: jsonResponses(listOf(FileObject), "A page of files."),
});

const retrieve = createRoute({
  tags,
  method: "get",
  path: "/files/{file_id}",
  summary: "Describe a file",
  request: { params },
  responses: jsonResponses(FileObject, "The file."),
});

const content = createRoute({
  tags,
  method: "get",
  path: "/files/{file_id}/content",
  summary: "Download a file",
  request: { params },
  responses: downloadResponses,
});

const remove = createRoute({
  tags,
  method: "delete",
  path: "/files/{file_id}",
  summary: "Delete a file",
  request: { params },
  responses: jsonResponses(deletion("file"), "The file is gone."),
});

export function fileRoutes({ files }: { files: Files }): Router {
  const router = createRouter();

  // Documented and handled apart, since the usual validator would read the whole upload into memory.
  router.openAPIRegistry.registerPath(upload);
  router.post(upload.path, (c) =>
    withForm(c, { files }, async ({ fields, uploads }) => {
      const file = uploads.find(({ field }) => field === "file");
      if (!file) throw new ThreadboxError("invalid_request", "Missing required parameter: 'file'.", { param: "file" });
      const { data, error } = UploadFields.safeParse(fields);
      if (error) throw invalidInput(error);
      const details = {
        filename: file.filename,
        purpose: data.purpose,
        expiresAfterSeconds: data["expires_after[seconds]"],
      };
      return c.json(renderFile(await files.commit(c.var.tenant, file.blob, details)));
    }),
  );

  router.openapi(list, async (c) => {
    const { purpose, ...page } = c.req.valid("query");
    return c.json(renderList(await files.list(c.var.tenant, page, purpose), renderFile), 200);
  });

  router.openapi(retrieve, async (c) => c.json(renderFile(await files.get(c.var.tenant, c.req.param("file_id"))), 200));

  router.openapi(content, async (c) => download(c, files, await files.get(c.var.tenant, c.req.param("file_id"))));

  router.openapi(remove, async (c) => {
    const id = c.req.param("file_id");
    await files.delete(c.var.tenant, id);
    return c.json({ id, object: "file" as const, deleted: true as const }, 200);
  });

  return router;
}
