import { createRoute, z } from "@hono/zod-openapi";
import type { Context } from "hono";
import { ThreadboxError } from "../../errors.js";
import type { Files } from "../../files/files.js";
import { download, downloadResponses } from "../../http/download.js";
import { invalidInput } from "../../http/errors.js";
import { jsonBody } from "../../http/json-body.js";
import { listOf, pageQuery, renderList } from "../../http/lists.js";
import { withForm } from "../../http/multipart.js";
import { createRouter, deletion, type Env, jsonResponses, type Router } from "../../http/router.js";
import type { ContainerFile, ContainerFiles } from "./container-files.js";
import type { Containers } from "./containers.js";
import type { LiveContainer } from "./records.js";
import { ContainerFileObject, ContainerParams, renderContainerFile } from "./schemas.js";

const tags = ["Containers"];
const single = {
  tags,
  path: "/containers/{container_id}/files/{file_id}" as const,
  request: { params: ContainerParams.extend({ file_id: z.string() }) },
};
const CopyRequest = z.strictObject({ file_id: z.string() });

const create = createRoute({
  tags,
  method: "post",
  path: "/containers/{container_id}/files",
  summary: "Upload a file to a container, or copy a File into it",
  request: {
    params: ContainerParams,
    body: {
      required: true,
      content: {
        "multipart/form-data": { schema: z.object({ file: z.string().openapi({ format: "binary" }) }) },
        "application/json": { schema: CopyRequest },
      },
    },
  },
  responses: jsonResponses(ContainerFileObject, "The file, now in /mnt/data."),
});

const list = createRoute({
  tags,
  method: "get",
  path: create.path,
  summary: "List a container's files and images",
  request: { params: ContainerParams, query: pageQuery() },
  responses: jsonResponses(listOf(ContainerFileObject), "A page of files."),
});

const retrieve = createRoute({
  ...single,
  method: "get",
  summary: "Describe a container's file",
  responses: jsonResponses(ContainerFileObject, "The file."),
});

const content = createRoute({
  ...single,
  method: "get",
  path: `${single.path}/content`,
  summary: "Download a container's file",
  responses: downloadResponses,
});

const remove = createRoute({
  ...single,
  method: "delete",
  summary: "Delete a container's file",
  responses: jsonResponses(deletion("container.file.deleted"), "The file is gone."),
});

interface Options {
  files: Files;
  containers: Containers;
  containerFiles: ContainerFiles;
}

function isForm(c: Context<Env>): boolean {
  return /^multipart\//i.test(c.req.header("content-type") ?? "");
}

async function addFile(c: Context<Env>, container: LiveContainer, options: Options): Promise<ContainerFile> {
  const { files, containerFiles } = options;
  if (!isForm(c)) {
    const { data, error } = CopyRequest.safeParse(await c.req.json());
    if (error) throw invalidInput(error);
    return containerFiles.copy(container, data.file_id);
  }
  return withForm(c, { files }, ({ fields, uploads }) => {
    const file = uploads.find(({ field }) => field === "file");
    if (file && !fields.file_id) return containerFiles.upload(container, file.blob, file.filename);
    // The Python SDK sends a form even when it holds only an id.
    if (fields.file_id && !file) return containerFiles.copy(container, fields.file_id);
    throw new ThreadboxError("invalid_request", "Give either 'file' or 'file_id'.", { param: "file" });
  });
}

export function containerFileRoutes(options: Options): Router {
  const { files, containers, containerFiles } = options;
  const router = createRouter();
  const containerOf = (c: Context<Env>): Promise<LiveContainer> =>
    containers.use(c.var.tenant, c.req.param("container_id") ?? "");
  const readJson = jsonBody();

  // Documented and handled apart, since the usual validator would read the whole upload into memory.
  router.openAPIRegistry.registerPath(create);
  router.post(
    create.getRoutingPath(),
    (c, next) => (isForm(c) ? next() : readJson(c, next)),
    async (c) => {
      const container = await containerOf(c);
      return c.json(renderContainerFile(container, await addFile(c, container, options)));
    },
  );

  router.openapi(list, async (c) => {
    const container = await containerOf(c);
    const page = await containerFiles.list(container, c.req.valid("query"));
    const render = (file: ContainerFile) => renderContainerFile(container, file);
    return c.json(renderList(page, render), 200);
  });

  router.openapi(retrieve, async (c) => {
    const container = await containerOf(c);
    return c.json(renderContainerFile(container, await containerFiles.get(container, c.req.param("file_id"))), 200);
  });

  router.openapi(content, async (c) => {
    const file = await containerFiles.get(await containerOf(c), c.req.valid("param").file_id);
    return download(c, files, { ...file, filename: file.path });
  });

  router.openapi(remove, async (c) => {
    const id = c.req.param("file_id");
    await containerFiles.delete(await containerOf(c), id);
    return c.json({ id, object: "container.file.deleted" as const, deleted: true as const }, 200);
  });

  return router;
}
