import { z } from "@hono/zod-openapi";
import type { Context } from "hono";
import { listOf, pageQuery, renderList } from "../../../http/lists.js";
import { createRouter, type Env, type Router } from "../../../http/router.js";
import { ThreadParams } from "../../executions/schemas.js";
import { NewRun, NewThreadAndRun } from "../runs/creation.js";
import type { RunListener } from "../runs/events.js";
import { RunObject, RunStepObject, renderRun, renderStep, type StepView } from "../runs/objects.js";
import { ToolOutputs } from "../runs/outputs.js";
import type { Run } from "../runs/records.js";
import {
  type AssistantsParts,
  dialectOf,
  MetadataChange,
  operation,
  RunParams,
  submission,
  threadOf,
} from "./operation.js";
import { streamRun } from "./stream.js";

/** Without this header the Node SDK polls every five seconds. */
const POLL_AFTER = { "openai-poll-after-ms": "200" };
const RESULT_CONTENT = "step_details.tool_calls[*].file_search.results[*].content";

const RUNS = "/threads/{thread_id}/runs";
const RUN = `${RUNS}/{run_id}` as const;
const run = { params: RunParams };
const include = z.object({ "include[]": z.literal(RESULT_CONTENT).optional() });
const Submission = z.strictObject({ tool_outputs: ToolOutputs, stream: z.boolean().nullish() });

/** Adds the answer that a request with `stream` gets. */
function streaming<Route extends { responses: { 200: { content: object } } }>(route: Route) {
  const content = { ...route.responses[200].content, "text/event-stream": { schema: z.string() } };
  const responses = { ...route.responses, 200: { description: "The run, or with `stream` its events.", content } };
  return { ...(route as Omit<Route, "responses">), responses };
}

const createWithThread = streaming(
  submission("/threads/runs", "Create a thread and run it", {}, NewThreadAndRun, RunObject),
);
const create = streaming(submission(RUNS, "Start a run", { params: ThreadParams, query: include }, NewRun, RunObject));
const submit = streaming(
  submission(`${RUN}/submit_tool_outputs`, "Give a run all its tool outputs", run, Submission, RunObject),
);
const list = operation("get", RUNS, "List runs", { params: ThreadParams, query: pageQuery() }, listOf(RunObject));
const retrieve = operation("get", RUN, "Get a run", run, RunObject);
const update = submission(RUN, "Change a run's metadata", run, MetadataChange, RunObject);
const cancel = operation("post", `${RUN}/cancel`, "Cancel a run", run, RunObject);
const pageSteps = operation(
  "get",
  `${RUN}/steps`,
  "List a run's steps",
  { ...run, query: pageQuery().extend(include.shape) },
  listOf(RunStepObject),
);
const retrieveStep = operation(
  "get",
  `${RUN}/steps/{step_id}`,
  "Get a run step",
  { params: RunParams.extend({ step_id: z.string() }), query: include },
  RunStepObject,
);

function viewOf(c: Context<Env>): StepView {
  return { dialect: dialectOf(c), withContent: c.req.query("include[]") === RESULT_CONTENT };
}

function answer(c: Context<Env>, run: Run) {
  return c.json(renderRun(run, dialectOf(c)), 200, POLL_AFTER);
}

export function runRoutes({ runs }: AssistantsParts): Router {
  const router = createRouter();
  const start = async (c: Context<Env>, stream: unknown, begin: (listener?: RunListener) => Promise<Run>) =>
    stream ? streamRun(viewOf(c), begin) : answer(c, await begin());

  router.openapi(createWithThread, (c) => {
    const order = { given: c.req.valid("json"), dialect: dialectOf(c) };
    return start(c, order.given.stream, (listener) => runs.create({ tenant: c.var.tenant }, order, listener));
  });

  router.openapi(create, (c) => {
    const order = { given: c.req.valid("json"), dialect: dialectOf(c) };
    return start(c, order.given.stream, (listener) => runs.create(threadOf(c), order, listener));
  });

  router.openapi(submit, (c) => {
    const { tool_outputs, stream } = c.req.valid("json");
    const { run_id } = c.req.valid("param");
    return start(c, stream, (listener) => runs.submitOutputs(threadOf(c), run_id, tool_outputs, listener));
  });

  router.openapi(list, async (c) => {
    const page = await runs.list(threadOf(c), c.req.valid("query"));
    return c.json(
      renderList(page, (one) => renderRun(one, dialectOf(c))),
      200,
    );
  });

  router.openapi(retrieve, async (c) => answer(c, await runs.get(threadOf(c), c.req.valid("param").run_id)));

  router.openapi(update, async (c) => {
    return answer(c, await runs.setMetadata(threadOf(c), c.req.valid("param").run_id, c.req.valid("json").metadata));
  });

  router.openapi(cancel, async (c) => answer(c, await runs.cancel(threadOf(c), c.req.valid("param").run_id)));

  router.openapi(pageSteps, async (c) => {
    const found = await runs.get(threadOf(c), c.req.valid("param").run_id);
    const page = await runs.listSteps(found, c.req.valid("query"));
    return c.json(
      renderList(page, (step) => renderStep(found, step, viewOf(c))),
      200,
    );
  });

  router.openapi(retrieveStep, async (c) => {
    const { run_id, step_id } = c.req.valid("param");
    const found = await runs.get(threadOf(c), run_id);
    return c.json(renderStep(found, await runs.getStep(found, step_id), viewOf(c)), 200);
  });

  return router;
}
