import { z } from "@hono/zod-openapi";
import { jsonBody } from "../../http/json-body.js";
import { jsonRequest, jsonResponses } from "../../http/router.js";

export const STORES = "/v1/vector_stores";
export const STORE = `${STORES}/{vector_store_id}` as const;
export const params = z.object({ vector_store_id: z.string() });

/** What every route here has in its description. */
export function about<Result extends z.ZodType>(summary: string, result: Result) {
  return { tags: ["Vector stores"], summary, responses: jsonResponses(result, "The result.") };
}

export function posting<Params extends z.ZodObject, Body extends z.ZodType>(params: Params, body: Body) {
  return { method: "post" as const, middleware: jsonBody(), request: { params, body: jsonRequest(body) } };
}
