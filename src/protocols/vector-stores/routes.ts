import { createRoute, z } from "@hono/zod-openapi";
import { listOf, pageQuery, renderList } from "../../http/lists.js";
import { createRouter, deletion, type Router } from "../../http/router.js";
import type { Retrieval } from "../../retrieval/retrieval.js";
import type { StoreSettings } from "../../retrieval/stores.js";
import { batchRoutes } from "./batch-routes.js";
import { about, params, posting, STORE, STORES } from "./describe.js";
import { storeFileRoutes } from "./file-routes.js";
import { CreateStore, renderHit, renderStore, SearchBody, SearchPage, StoreObject, UpdateStore } from "./schemas.js";

/** Without the header, OpenAI's Node SDK polls every five seconds. */
const POLL_AFTER_MS = "200";

const create = createRoute({
  ...about("Create a vector store", StoreObject),
  ...posting(z.object({}), CreateStore),
  path: STORES,
});
const list = createRoute({
  ...about("List vector stores", listOf(StoreObject)),
  method: "get",
  path: STORES,
  request: { query: pageQuery() },
});
const retrieve = createRoute({
  ...about("Describe a vector store", StoreObject),
  method: "get",
  path: STORE,
  request: { params },
});
const update = createRoute({
  ...about("Change a vector store", StoreObject),
  ...posting(params, UpdateStore),
  path: STORE,
});
const remove = createRoute({
  ...about("Delete a vector store, and keep its Files", deletion("vector_store.deleted")),
  method: "delete",
  path: STORE,
  request: { params },
});
const search = createRoute({
  ...about("Search a vector store", SearchPage),
  ...posting(params, SearchBody),
  path: `${STORE}/search`,
});

function settingsOf({ name, metadata, expires_after }: z.infer<typeof UpdateStore>): StoreSettings {
  return { name, metadata, expiresAfterDays: expires_after === null ? null : expires_after?.days };
}

export function vectorStoreRoutes(retrieval: Retrieval): Router {
  const router = createRouter();
  const { stores } = retrieval;

  router.use(`${STORES}/*`, (c, next) => {
    c.header("openai-poll-after-ms", POLL_AFTER_MS);
    return next();
  });

  router.openapi(create, async (c) => {
    const { description, file_ids = [], chunking_strategy: chunking, ...settings } = c.req.valid("json");
    const files = file_ids.map((fileId) => ({ fileId, chunking }));
    return c.json(renderStore(await stores.create(c.var.tenant, { ...settingsOf(settings), description, files })), 200);
  });

  router.openapi(list, async (c) =>
    c.json(renderList(await stores.list(c.var.tenant, c.req.valid("query")), renderStore), 200),
  );

  router.openapi(retrieve, async (c) =>
    c.json(renderStore(await stores.get(c.var.tenant, c.req.param("vector_store_id"))), 200),
  );

  router.openapi(update, async (c) => {
    const store = await stores.update(c.var.tenant, c.req.param("vector_store_id"), settingsOf(c.req.valid("json")));
    return c.json(renderStore(store), 200);
  });

  router.openapi(remove, async (c) => {
    const id = c.req.param("vector_store_id");
    await stores.delete(c.var.tenant, id);
    return c.json({ id, object: "vector_store.deleted" as const, deleted: true as const }, 200);
  });

  router.openapi(search, async (c) => {
    const { tenant } = c.var;
    const { query, max_num_results: limit, filters: filter, ranking_options } = c.req.valid("json");
    const { id } = await stores.get(tenant, c.req.param("vector_store_id"));
    const queries = [query].flat();
    const request = { queries, limit, filter, scoreThreshold: ranking_options?.score_threshold };
    const data = (await retrieval.search({ tenant, storeIds: [id] }, request)).map(renderHit);
    const object = "vector_store.search_results.page";
    return c.json({ object, search_query: queries, data, has_more: false, next_page: null } as const, 200);
  });

  return router.route("/", storeFileRoutes(retrieval)).route("/", batchRoutes(retrieval));
}
