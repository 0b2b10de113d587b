import { createRoute, z } from "@hono/zod-openapi";
import { jsonBody } from "../../http/json-body.js";
import { listOf, pageQuery, renderList } from "../../http/lists.js";
import { createRouter, deletion, jsonRequest, jsonResponses, type Router } from "../../http/router.js";
import type { Containers } from "./containers.js";
import { ContainerObject, ContainerParams, CreateContainerRequest, renderContainer } from "./schemas.js";

const collection = { tags: ["Containers"], path: "/containers" as const };
const single = { ...collection, path: "/containers/{container_id}" as const, request: { params: ContainerParams } };

const create = createRoute({
  ...collection,
  method: "post",
  summary: "Create a container",
  middleware: [jsonBody()],
  request: { body: jsonRequest(CreateContainerRequest) },
  responses: jsonResponses(ContainerObject, "The new container."),
});

const list = createRoute({
  ...collection,
  method: "get",
  summary: "List containers",
  request: { query: pageQuery().extend({ name: z.string().optional() }) },
  responses: jsonResponses(listOf(ContainerObject), "A page of containers."),
});

const retrieve = createRoute({
  ...single,
  method: "get",
  summary: "Describe a container",
  description: "This counts as activity, and so puts off its expiry.",
  responses: jsonResponses(ContainerObject, "The container."),
});

const remove = createRoute({
  ...single,
  method: "delete",
  summary: "Delete a container with its variables and files",
  responses: jsonResponses(deletion("container.deleted"), "The container is gone."),
});

export function containerRoutes({ containers }: { containers: Containers }): Router {
  const router = createRouter();

  router.openapi(create, async (c) => {
    const { name, file_ids, memory_limit, expires_after } = c.req.valid("json");
    const container = await containers.create(c.var.tenant, {
      name,
      fileIds: file_ids ?? undefined,
      memoryLimit: memory_limit ?? undefined,
      idleMinutes: expires_after?.minutes,
    });
    return c.json(renderContainer(container), 200);
  });

  router.openapi(list, async (c) => {
    const { name, ...page } = c.req.valid("query");
    return c.json(renderList(await containers.list(c.var.tenant, page, name), renderContainer), 200);
  });

  router.openapi(retrieve, async (c) => {
    const found = await containers.get(c.var.tenant, c.req.param("container_id"));
    return c.json(
      renderContainer(found.thread_key === null ? found : await containers.use(found.tenant, found.id)),
      200,
    );
  });

  router.openapi(remove, async (c) => {
    const id = c.req.param("container_id");
    await containers.delete(c.var.tenant, id);
    return c.json({ id, object: "container.deleted" as const, deleted: true as const }, 200);
  });

  return router;
}
