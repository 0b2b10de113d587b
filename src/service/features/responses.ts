import { Conversations } from "../../protocols/responses/conversations/conversations.js";
import { conversationRoutes } from "../../protocols/responses/conversations/routes.js";
import { Responses } from "../../protocols/responses/responses.js";
import { responseRoutes } from "../../protocols/responses/routes.js";
import { socketRoutes } from "../../protocols/responses/socket/routes.js";
import { keepUp } from "../chores.js";
import type { Core } from "../core.js";
import type { AssistantsFeature } from "./assistants.js";
import type { Feature } from "./feature.js";
import type { IntegrationsFeature } from "./integrations.js";
import type { RetrievalFeature } from "./retrieval.js";

export async function openResponses(
  core: Core,
  _flags: object,
  {
    retrieval,
    assistants,
    integrations,
  }: { retrieval: RetrievalFeature; assistants: AssistantsFeature; integrations: IntegrationsFeature },
): Promise<Feature> {
  const context = {
    ...core,
    retrieval: retrieval.engine,
    model: assistants.model,
    containers: integrations.containers,
  };
  const responses = new Responses(context);
  const conversations = new Conversations(context);
  const sockets = socketRoutes(responses, context);
  const routes = responseRoutes(responses, context);
  routes.route("/", conversationRoutes(conversations, context)).route("/", sockets.routes);
  const stopUpkeep = await keepUp([() => responses.keepUp(), () => conversations.keepUp()], core.onError);
  const close = async (): Promise<void> => {
    await stopUpkeep();
    await responses.close();
    sockets.close();
  };
  return { routes, drain: () => responses.drain(), close };
}
