import { describe, expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { lastContent, modelForFile } from "../../support/model.js";
import { serverForFile } from "../../support/server.js";
import {
  deleteContainersAfter,
  INTERPRETER,
  responsesOf,
  running,
  toldTo,
  typesOf,
  WEATHER,
  weatherIn,
} from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url, modelContext: 6000 }));
const said = (content: string) => ({ role: "user", content });
const compact = (params: Json): Promise<Json> =>
  responsesOf(server.client).openai.responses.compact({ model: "scripted", ...params });

describe("compaction", () => {
  test("replaces a history with its summary, and keeps its system messages and its container", async () => {
    deleteContainersAfter(server.client);
    const { create } = responsesOf(server.client);
    model.script(running("x = 42; print('set')"), "A long answer.", "x is set.", running("print(x)"), lastContent);
    const input = [{ role: "developer", content: "Be kind." }, said("Set x.")];
    const first = await create({ input, tools: [INTERPRETER] });
    const compacted = await compact({ previous_response_id: first.id });
    expect(compacted).toMatchObject({ object: "response.compaction", usage: { total_tokens: 15 } });
    expect(typesOf(compacted.output)).toEqual(["message", "compaction"]);
    expect(model.requests[2].tools).toBeUndefined();
    expect(lastContent(model.requests[2])).toMatch(/Set x\..*x = 42.*set.*A long answer\./s);

    const second = await create({ input: [...compacted.output, said("And x?")], tools: [INTERPRETER], store: false });
    expect(second.output_text).toBe("42\n");
    expect(JSON.stringify(model.requests[3].messages)).toMatch(/Be kind\..*Set x\..*x is set\..*And x\?/);
    expect(JSON.stringify(model.requests[3].messages)).not.toContain("A long answer.");
  });

  test("makes an item that has the system messages by itself, and gives one that is sent again once", async () => {
    const system = { role: "system", content: "Be kind." };
    model.script().otherwise("Fine.");
    const once = (await compact({ input: [system, said("Hi.")] })).output.at(-1);
    const twice = (await compact({ input: [once, said("More.")] })).output.at(-1);
    for (const input of [[twice], [system, twice]]) {
      await responsesOf(server.client).create({ input: [...input, said("So?")] });
      expect(model.requests.at(-1).messages[0]).toEqual(system);
    }
  });

  test("reads all of a history that is longer than the context, a part at a time", async () => {
    const facts = Array.from({ length: 12 }, (_, n) => `fact-${n}.`);
    model.script().otherwise((request) =>
      lastContent(request)
        .match(/fact-\d+\./g)
        .join(" "),
    );
    const { output } = await compact({ input: facts.map((fact) => said(`${fact} ${"😀 words ".repeat(300)}`)) });
    expect(model.requests.length).toBeGreaterThan(4);
    expect(typesOf(output)).toEqual(["compaction"]);
    model.script("Yes.");
    await responsesOf(server.client).create({ input: [...output, said("All?")] });
    expect(toldTo(model)).toContainEqual(["assistant", facts.join(" ")]);
  });

  test("reads the files that the model was given, and keeps them for a container that is made later", async () => {
    deleteContainersAfter(server.client);
    const file = (filename: string, bytes: string) => ({ type: "input_file", filename, file_data: btoa(bytes) });
    const content = [file("pin.txt", "The pin is 4711."), file("data.bin", "\0\x01")];
    model.script("They sent files.", running("print(open('pin.txt').read())"), lastContent);
    const { output } = await compact({ input: [{ role: "user", content }] });
    expect(lastContent(model.requests[0])).toMatch(/4711.*data\.bin/s);
    const next = await responsesOf(server.client).create({
      input: [...output, said("Read it.")],
      tools: [INTERPRETER],
    });
    expect(next.output_text).toBe("The pin is 4711.\n");
  });

  test("keeps a function call that waits for its output", async () => {
    const { create } = responsesOf(server.client);
    model.script({ calls: [weatherIn("Oslo")] }, "They asked about Oslo.", "Cold.");
    const first = await create({ input: "Oslo?", tools: [WEATHER] });
    const { output } = await compact({ previous_response_id: first.id });
    await create({
      input: [...output, { type: "function_call_output", call_id: first.output[0].call_id, output: "3" }],
    });
    expect(toldTo(model).at(-1)).toEqual(["tool", "3"]);
  });

  test("falls back on the conversation's model when the server lacks the one that is named", async () => {
    model.script().otherwise((request) => (request.model === "scripted" ? "Fine." : { error: { status: 404 } }));
    const { id } = await responsesOf(server.client).create({ input: "Hi." });
    expect(typesOf((await compact({ model: "gpt-4.1", previous_response_id: id })).output)).toContain("compaction");
  });

  test.each([{ text: "Half a", finish: "length" }, { text: " " }, { error: { status: 500 } }])(
    "fails, rather than lose the history, when the model's reply is %j",
    async (reply) => {
      model.script().otherwise(reply);
      await expect(compact({ input: "Hi." })).rejects.toMatchObject({ status: 502 });
    },
  );

  test.each([
    [{ model: undefined, input: "Hi." }, "model"],
    [{}, "input"],
    [{ input: "word ".repeat(100_000) }, "input"],
  ])("refuses what it cannot compact before asking the model (%#)", async (params, param) => {
    model.script();
    await expect(compact(params)).rejects.toMatchObject({ status: 400, param });
    expect(model.requests).toEqual([]);
  });
});

test("input tokens count the history, instructions and tools, with no model asked and nothing made", async () => {
  const { openai, create } = responsesOf(server.client);
  const count = async (params: Json) =>
    (await openai.responses.inputTokens.count({ input: "Hi.", ...params })).input_tokens;
  const text = "word ".repeat(300);
  model.script("Noted.");
  const { id: conversation } = await openai.conversations.create();
  const { id } = await create({ input: text, conversation });
  const bare = await count({});
  for (const params of [
    { instructions: text },
    { previous_response_id: id },
    { conversation },
    { tools: [{ ...WEATHER, description: text }] },
  ]) {
    const added = (await count(params)) - bare;
    expect([added >= 300, added < 700], `${added}`).toEqual([true, true]);
  }
  expect(await count({ tools: [INTERPRETER] })).toBeGreaterThan(bare + 100);
  expect([model.requests.length, (await openai.containers.list()).data]).toEqual([1, []]);
});
