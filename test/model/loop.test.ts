import { expect, test } from "vitest";
import type { LoopEvent } from "../../src/model/conversation.js";
import { ModelLoop } from "../../src/model/loop.js";
import { code, lastContent, modelForFile, search } from "../support/model.js";
import { serverForFile } from "../support/server.js";

const model = modelForFile();
const server = serverForFile();

test.each([true, false])("a reply's text comes first, then its calls one at a time (live: %s)", async (isLive) => {
  const { service, client } = server;
  const settings = { url: model.url, contextTokens: 8000, maxRounds: 5 };
  const loop = new ModelLoop({ ...service, settings, manifest: () => service.launcher.manifest });
  const thread = { tenant: "default", id: client.newThread().id };
  await service.interpreter.attach(thread, []);
  model.script({ text: "Let me see.", calls: [code("print(6 * 7)"), search("owls")] }, lastContent);
  const events: LoopEvent[] = [];
  for await (const event of loop.run({
    tenant: "default",
    model: "any",
    instructions: "Be brief.",
    turns: [{ role: "user", content: [{ type: "text", text: "Hello" }] }],
    code: { thread },
    search: { search: async (query) => [{ fileId: "file-1", filename: "birds.txt", text: `All about ${query}.` }] },
    isLive,
    signal: new AbortController().signal,
  })) {
    events.push(event);
  }
  const types = events.map(({ type }) => type).filter((type) => type !== "usage");
  expect(types.filter((type, index) => type !== types[index - 1]).join(" ")).toBe(
    "text_started text_delta text_done call_started call_delta code_running code_output call_done " +
      "call_started call_done turn_done text_started text_delta text_done turn_done end",
  );
  expect(model.requests[1].messages.at(-2).content).toBe("42\n");
  expect(events.at(-3)).toMatchObject({ citations: [{ start: 0, end: 10, source: { fileId: "file-1" } }] });
  expect(events.at(-1)).toMatchObject({ ending: { status: "completed" }, usage: { promptTokens: 20 } });
});
