import { createRoute, z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../../errors.js";
import { createRouter, jsonResponses, type Router } from "../../../http/router.js";
import type { ModelLoop } from "../../../model/loop.js";

const tags = ["Models"];

const ModelObject = z
  .looseObject({ id: z.string(), object: z.literal("model"), created: z.int(), owned_by: z.string() })
  .openapi("Model");

const list = createRoute({
  tags,
  method: "get",
  path: "/models",
  summary: "List the models of --model-url",
  responses: jsonResponses(z.object({ object: z.literal("list"), data: z.array(ModelObject) }), "Every model."),
});

const retrieve = createRoute({
  tags,
  method: "get",
  path: "/models/{model}",
  summary: "Get a model",
  request: { params: z.object({ model: z.string() }) },
  responses: jsonResponses(ModelObject, "The model."),
});

export function modelRoutes(loop: ModelLoop): Router {
  const router = createRouter();
  // Local servers leave fields out.
  const models = async (): Promise<z.infer<typeof ModelObject>[]> =>
    (await loop.models()).map((model) => ({
      ...model,
      object: "model",
      created: model.created ?? 0,
      owned_by: model.owned_by ?? "",
    }));

  router.openapi(list, async (c) => c.json({ object: "list" as const, data: await models() }, 200));

  router.openapi(retrieve, async (c) => {
    const asked = c.req.valid("param").model;
    const found = (await models()).find(({ id }) => id === loop.resolve(asked));
    if (!found) throw new ThreadboxError("not_found", `The model '${asked}' does not exist.`, { param: "model" });
    return c.json(found, 200);
  });

  return router;
}
