import { createRoute, z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../errors.js";
import { listOf, renderList } from "../../http/lists.js";
import { createRouter, deletion, type Router } from "../../http/router.js";
import type { Retrieval } from "../../retrieval/retrieval.js";
import type { NewStoreFile } from "../../retrieval/store-files.js";
import { about, posting, STORE, params as storeParams } from "./describe.js";
import {
  ContentPage,
  CreateStoreFile,
  renderStoreFile,
  StoreFileObject,
  StoreFilePageQuery,
  UpdateStoreFile,
} from "./schemas.js";

const path = `${STORE}/files/{file_id}` as const;
const params = storeParams.extend({ file_id: z.string() });

const create = createRoute({
  ...about("Add a File to a vector store", StoreFileObject),
  ...posting(storeParams, CreateStoreFile),
  path: `${STORE}/files`,
});
const list = createRoute({
  ...about("List a vector store's files", listOf(StoreFileObject)),
  method: "get",
  path: `${STORE}/files`,
  request: { params: storeParams, query: StoreFilePageQuery },
});
const retrieve = createRoute({
  ...about("Describe a vector store's file", StoreFileObject),
  method: "get",
  path,
  request: { params },
});
const update = createRoute({
  ...about("Replace a file's attributes", StoreFileObject),
  ...posting(params, UpdateStoreFile),
  path,
});
const remove = createRoute({
  ...about("Take a file out of a vector store", deletion("vector_store.file.deleted")),
  method: "delete",
  path,
  request: { params },
});
const content = createRoute({
  ...about("Get the text that was read from a file", ContentPage),
  method: "get",
  path: `${path}/content`,
  request: { params },
});

export function newStoreFile({
  file_id,
  chunking_strategy,
  attributes,
}: z.infer<typeof CreateStoreFile>): NewStoreFile {
  return { fileId: file_id, chunking: chunking_strategy, attributes };
}

export function storeFileRoutes(retrieval: Retrieval): Router {
  const router = createRouter();
  const { entries } = retrieval;

  router.openapi(create, async (c) => {
    const storeId = c.req.param("vector_store_id");
    const wanted = newStoreFile(c.req.valid("json"));
    await entries.add(c.var.tenant, storeId, [wanted], "file_id");
    return c.json(renderStoreFile(storeId, await entries.get(c.var.tenant, storeId, wanted.fileId)), 200);
  });

  router.openapi(list, async (c) => {
    const storeId = c.req.param("vector_store_id");
    const page = await entries.list(c.var.tenant, storeId, c.req.valid("query"));
    return c.json(
      renderList(page, (entry) => renderStoreFile(storeId, entry)),
      200,
    );
  });

  router.openapi(retrieve, async (c) => {
    const { vector_store_id: storeId, file_id } = c.req.valid("param");
    return c.json(renderStoreFile(storeId, await entries.get(c.var.tenant, storeId, file_id)), 200);
  });

  router.openapi(update, async (c) => {
    const { vector_store_id: storeId, file_id } = c.req.valid("param");
    const entry = await entries.setAttributes(c.var.tenant, storeId, file_id, c.req.valid("json").attributes);
    return c.json(renderStoreFile(storeId, entry), 200);
  });

  router.openapi(remove, async (c) => {
    const { vector_store_id: storeId, file_id: id } = c.req.valid("param");
    await entries.remove(c.var.tenant, storeId, id);
    return c.json({ id, object: "vector_store.file.deleted" as const, deleted: true as const }, 200);
  });

  router.openapi(content, async (c) => {
    const { vector_store_id: storeId, file_id } = c.req.valid("param");
    const { seq: key, status } = await entries.get(c.var.tenant, storeId, file_id);
    if (status !== "completed") {
      throw new ThreadboxError("invalid_request", `File ${file_id} has no text to give: its status is '${status}'.`);
    }
    const data = [{ type: "text" as const, text: await retrieval.wholeText({ key, status }) }];
    return c.json({ object: "vector_store.file_content.page", data, has_more: false, next_page: null } as const, 200);
  });

  return router;
}
