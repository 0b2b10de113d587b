import { listOf, pageQuery, renderList } from "../../../http/lists.js";
import { createRouter, deletion, type Router } from "../../../http/router.js";
import { NewAssistant } from "../assistants.js";
import { AssistantObject, renderAssistant } from "../objects.js";
import { AssistantParams, type AssistantsParts, dialectOf, operation, submission } from "./operation.js";

const ONE = "/assistants/{assistant_id}";
const one = { params: AssistantParams };

const create = submission("/assistants", "Create an assistant", {}, NewAssistant, AssistantObject);
const list = operation("get", "/assistants", "List assistants", { query: pageQuery() }, listOf(AssistantObject));
const retrieve = operation("get", ONE, "Get an assistant", one, AssistantObject);
const update = submission(ONE, "Change an assistant", one, NewAssistant.partial(), AssistantObject);
const remove = operation("delete", ONE, "Delete an assistant", one, deletion("assistant.deleted"));

export function assistantRoutes({ assistants }: AssistantsParts): Router {
  const router = createRouter();

  router.openapi(create, async (c) => {
    return c.json(renderAssistant(await assistants.create(c.var.tenant, c.req.valid("json")), dialectOf(c)), 200);
  });

  router.openapi(list, async (c) => {
    const page = await assistants.list(c.var.tenant, c.req.valid("query"));
    return c.json(
      renderList(page, (assistant) => renderAssistant(assistant, dialectOf(c))),
      200,
    );
  });

  router.openapi(retrieve, async (c) => {
    const assistant = await assistants.get(c.var.tenant, c.req.valid("param").assistant_id);
    return c.json(renderAssistant(assistant, dialectOf(c)), 200);
  });

  router.openapi(update, async (c) => {
    const assistant = await assistants.update(c.var.tenant, c.req.valid("param").assistant_id, c.req.valid("json"));
    return c.json(renderAssistant(assistant, dialectOf(c)), 200);
  });

  router.openapi(remove, async (c) => {
    const id = c.req.valid("param").assistant_id;
    await assistants.delete(c.var.tenant, id);
    return c.json({ id, object: "assistant.deleted" as const, deleted: true as const }, 200);
  });

  return router;
}
