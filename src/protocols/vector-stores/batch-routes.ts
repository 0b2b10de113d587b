import { createRoute, z } from "@hono/zod-openapi";
import { listOf, renderList } from "../../http/lists.js";
import { createRouter, type Router } from "../../http/router.js";
import type { Retrieval } from "../../retrieval/retrieval.js";
import { about, posting, STORE, params as storeParams } from "./describe.js";
import { newStoreFile } from "./file-routes.js";
import {
  BatchObject,
  CreateBatch,
  renderBatch,
  renderStoreFile,
  StoreFileObject,
  StoreFilePageQuery,
} from "./schemas.js";

const path = `${STORE}/file_batches/{batch_id}` as const;
const params = storeParams.extend({ batch_id: z.string() });

const create = createRoute({
  ...about("Add many Files to a vector store", BatchObject),
  ...posting(storeParams, CreateBatch),
  path: `${STORE}/file_batches`,
});
const retrieve = createRoute({
  ...about("Describe a file batch", BatchObject),
  method: "get",
  path,
  request: { params },
});
const cancel = createRoute({
  ...about("Stop reading a batch's files", BatchObject),
  method: "post",
  path: `${path}/cancel`,
  request: { params },
});
const listFiles = createRoute({
  ...about("List a batch's files", listOf(StoreFileObject)),
  method: "get",
  path: `${path}/files`,
  request: { params, query: StoreFilePageQuery },
});

export function batchRoutes({ batches }: Retrieval): Router {
  const router = createRouter();

  router.openapi(create, async (c) => {
    const storeId = c.req.param("vector_store_id");
    const { file_ids = [], files, ...shared } = c.req.valid("json");
    const wanted = (files ?? file_ids.map((file_id) => ({ file_id, ...shared }))).map(newStoreFile);
    const batch = await batches.create(c.var.tenant, storeId, wanted, files ? "files" : "file_ids");
    return c.json(renderBatch(storeId, batch), 200);
  });

  router.openapi(retrieve, async (c) => {
    const { vector_store_id: storeId, batch_id } = c.req.valid("param");
    return c.json(renderBatch(storeId, await batches.get(c.var.tenant, storeId, batch_id)), 200);
  });

  router.openapi(cancel, async (c) => {
    const { vector_store_id: storeId, batch_id } = c.req.valid("param");
    return c.json(renderBatch(storeId, await batches.cancel(c.var.tenant, storeId, batch_id)), 200);
  });

  router.openapi(listFiles, async (c) => {
    const { vector_store_id: storeId, batch_id } = c.req.valid("param");
    const page = await batches.listFiles(c.var.tenant, storeId, batch_id, c.req.valid("query"));
    return c.json(
      renderList(page, (entry) => renderStoreFile(storeId, entry)),
      200,
    );
  });

  return router;
}
