import { describe, expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { code, modelForFile } from "../../support/model.js";
import { serverForFile } from "../../support/server.js";
import { CODE, converse, type Events, namesOf, V1, V2 } from "./api.js";
import { scriptWeather, WEATHER_TOOL, weatherOutputs } from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));

const OPENING = "run.created run.queued run.in_progress";
const STEP = "run.step.created run.step.in_progress";
const MESSAGE = `${STEP} message.created message.in_progress message.delta message.completed run.step.completed`;

function callDeltas(events: Events): Json[] {
  return events.flatMap(({ data }) => data.delta?.step_details?.tool_calls ?? []);
}

function gate(): { opened: Promise<void>; open(): void } {
  let open = (): void => {};
  return { opened: new Promise((resolve) => (open = resolve)), open: () => open() };
}

describe.each([V1, V2])("with %o", (headers) => {
  test("code arrives while the model writes it, and logs while the cell runs", async () => {
    const talk = await converse(server.client, { tools: [CODE] }, headers);
    const source =
      'import time\ntry:\n    print("é😀", flush=True)\n    time.sleep(100)\nexcept BaseException:\n    pass';
    const { opened, open } = gate();
    model.script({ text: "Let me see.", calls: [code(source)], until: opened }, "Done.");
    const { events, ended } = await talk.stream();
    const pieces = () => callDeltas(events).map((delta) => delta.code_interpreter);
    await expect.poll(() => pieces().reduce((all, { input }) => all + input, "")).toBe(source);
    expect(pieces().length).toBeGreaterThan(5);
    open();
    await expect.poll(() => pieces().flatMap(({ outputs }) => outputs ?? [])[0]?.logs).toContain("é😀");
    expect(await talk.post("/interrupt")).toMatchObject({ interrupted: true });

    expect(namesOf(await ended).join(" ")).toBe(
      `${OPENING} ${MESSAGE} ${STEP} run.step.delta run.step.completed ${MESSAGE} run.completed done`,
    );
    const [first, ...later] = callDeltas(events);
    expect(first).toMatchObject({ index: 0, id: expect.any(String), code_interpreter: { input: "" } });
    expect(later.filter(({ id }) => id)).toEqual([]);
    const [, step] = await talk.steps(events[0]?.data);
    const logs = pieces().flatMap(({ outputs = [] }) => outputs.map((output: Json) => output.logs));
    expect(step.step_details.tool_calls[0].code_interpreter.outputs).toEqual([{ type: "logs", logs: logs.join("") }]);
  });

  test("a stream ends when outputs are wanted, and submitting them opens the next", async () => {
    const talk = await converse(server.client, { tools: [WEATHER_TOOL] }, headers);
    scriptWeather(model);
    const first = await (await talk.stream()).ended;
    expect(namesOf(first).join(" ")).toBe(`${OPENING} ${STEP} run.step.delta run.requires_action done`);
    const waiting = first.at(-2)?.data;
    const second = await talk.stream(
      { tool_outputs: weatherOutputs(waiting) },
      `/runs/${waiting.id}/submit_tool_outputs`,
    );
    expect(namesOf(await second.ended).join(" ")).toBe(
      `run.step.completed run.queued run.in_progress ${MESSAGE} run.completed done`,
    );
    expect(second.events.at(-2)?.data).toEqual(await talk.get(`/runs/${waiting.id}`));
  });
});

test("a run goes on when its client leaves", async () => {
  const talk = await converse(server.client);
  const { opened, open } = gate();
  model.script({ text: "All of it.", until: opened });
  const response = await server.client.request("POST", `${talk.path}/runs`, {
    assistant_id: talk.assistantId,
    stream: true,
  });
  await response.body?.cancel();
  open();
  expect(await talk.settled((await talk.get("/runs")).data[0])).toMatchObject({ status: "completed" });
  expect(await talk.answer()).toBe("All of it.");
});
