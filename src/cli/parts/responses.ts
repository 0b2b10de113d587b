import { Responses } from "../../assistants/responses/responses.js";
import { responseRoutes } from "../../http/responses/routes.js";
import type { Core } from "../core.js";
import { keepUp } from "../upkeep.js";
import type { AssistantsPart } from "./assistants.js";
import type { IntegrationsPart } from "./integrations.js";
import type { Part } from "./part.js";
import type { RetrievalPart } from "./retrieval.js";

export async function openResponses(
  core: Core,
  _flags: object,
  {
    retrieval,
    assistants,
    integrations,
  }: { retrieval: RetrievalPart; assistants: AssistantsPart; integrations: IntegrationsPart },
): Promise<Part> {
  const context = {
    ...core,
    retrieval: retrieval.engine,
    model: assistants.model,
    containers: integrations.containers,
  };
  const responses = new Responses(context);
  const stopUpkeep = await keepUp([() => responses.keepUp()], core.onError);
  const close = async (): Promise<void> => {
    await stopUpkeep();
    await responses.close();
  };
  return { routes: responseRoutes(responses, context), close };
}
