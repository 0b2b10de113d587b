import { expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { temporaryFolder } from "../../support/folders.js";
import { FOREVER, lastContent, modelForFile } from "../../support/model.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { INTERPRETER, responsesOf, running, toldTo, typesOf, WEATHER, weatherIn } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const said = (content: string) => ({ role: "user" as const, content });
const contentsTold = () => toldTo(model).map(([, content]) => content);

async function itemsOf(id: string, client = server.client): Promise<Json[]> {
  const items: Json[] = [];
  const list = responsesOf(client).openai.conversations.items.list(id, { order: "asc", limit: 100 });
  for await (const item of list) items.push(item);
  return items;
}

test("the SDK creates, changes and deletes a conversation and its items", async () => {
  const { conversations } = responsesOf(server.client).openai;
  const { id } = await conversations.create({ items: [said("a")], metadata: { topic: "old" } });
  await conversations.update(id, { metadata: { topic: "new" } });
  expect(await conversations.retrieve(id)).toMatchObject({ id, object: "conversation", metadata: { topic: "new" } });
  const added: Json = await conversations.items.create(id, { items: [said("b"), { role: "assistant", content: "c" }] });
  const own = { conversation_id: id };
  expect(await conversations.items.retrieve(added.last_id, own)).toEqual(added.data[1]);
  expect(await conversations.items.delete(added.first_id, own)).toMatchObject({ id, object: "conversation" });
  expect((await itemsOf(id)).map(({ content }) => content[0].text)).toEqual(["a", "c"]);
  await expect(conversations.items.retrieve(added.first_id, own)).rejects.toMatchObject({ status: 404 });
  expect(await conversations.delete(id)).toEqual({ id, object: "conversation.deleted", deleted: true });
  await expect(conversations.retrieve(id)).rejects.toMatchObject({ status: 404 });
});

test.each([true, false])(
  "with store %s, a response reads its conversation and adds to it, across a restart",
  async (store) => {
    const options = { dataDir: temporaryFolder(), modelUrl: model.url };
    const before = await serverForTest(options);
    const { id } = await before.client.call("POST", "/conversations", {
      items: [said("Hi."), { role: "assistant", content: "Yes?" }],
    });
    model.script({ calls: [weatherIn("Oslo")] }, "Cold.");
    const first = await responsesOf(before.client).create({
      conversation: id,
      input: "Oslo?",
      tools: [WEATHER],
      store,
    });
    expect(first.conversation).toEqual({ id });
    await before.close();

    const { client } = await serverForTest(options);
    const input = [{ type: "function_call_output", call_id: first.output[0].call_id, output: "3" }];
    await responsesOf(client).stream({ conversation: { id }, input, store });
    expect(contentsTold()).toEqual(["Hi.", "Yes?", "Oslo?", null, "3"]);
    expect(typesOf(await itemsOf(id, client)).slice(2)).toEqual([
      "message",
      "function_call",
      "function_call_output",
      "message",
    ]);
  },
);

test("previous_response_id branches from a conversation as it was then", async () => {
  const { openai, create } = responsesOf(server.client);
  const items = Array.from(
    { length: 1100 },
    (_, n) => ({ role: n % 2 ? "assistant" : "user", content: `${n}` }) as const,
  );
  const { id: conversation } = await openai.conversations.create({ items });
  model.script("A", "B", "C");
  const first = await create({ conversation, input: "a" });
  await create({ conversation, input: "b" });
  await create({ previous_response_id: first.id, input: "c" });
  expect(contentsTold()).toEqual([...items.map(({ content }) => content), "a", "A", "c"]);
  expect(await itemsOf(conversation)).toHaveLength(1104);
});

test("a conversation keeps its container through a long pause, until it is deleted", async () => {
  const options = { dataDir: temporaryFolder(), modelUrl: model.url };
  let own = await serverForTest(options);
  const { id: conversation } = await own.client.call("POST", "/conversations", {});
  const ask = (input: string) => responsesOf(own.client).create({ conversation, input, tools: [INTERPRETER] });
  model.script(running("x = 42"), "Set.", running("print(x)"), lastContent);
  const { container_id } = (await ask("Set x.")).output[0];
  const aDayPasses = async (): Promise<string> => {
    await own.close();
    own = await serverForTest(options);
    const { db } = own.service.store;
    const then = Math.floor(Date.now() / 1000) - 86_400;
    await db.updateTable("containers").set({ last_active_at: then }).execute();
    await db.updateTable("threads").set({ touched_at: then }).execute();
    await db.updateTable("steps").set({ finished_at: then }).execute();
    return (await own.client.call("GET", `/containers/${container_id}`)).status;
  };
  expect(await aDayPasses()).toBe("running");
  const second = await ask("And x?");
  expect([second.output[0].container_id, second.output_text]).toEqual([container_id, expect.stringMatching(/^42$/m)]);
  await own.client.call("DELETE", `/conversations/${conversation}`);
  expect(await aDayPasses()).toBe("expired");
});

test("a file that was added to a conversation is read by its next response", async () => {
  const { openai, create } = responsesOf(server.client);
  const file = { type: "input_file", filename: "note.txt", file_data: btoa("The code is 4711.") } as const;
  const { id: conversation } = await openai.conversations.create({ items: [{ role: "user", content: [file] }] });
  model.script("4711.", "Gone.");
  await create({ conversation });
  expect(lastContent(model.requests[0])).toContain("The code is 4711.");
  await openai.files.delete((await itemsOf(conversation))[0].content[0].file_id);
  await create({ conversation, input: "Again?" });
  expect(contentsTold()[0]).toContain('"note.txt" has been deleted');
});

test("a response that fails leaves its conversation as it was", async () => {
  const { openai, create } = responsesOf(server.client);
  const { id: conversation } = await openai.conversations.create();
  model.script({ error: { status: 400 } }, "Fine.");
  await expect(create({ conversation, input: "Go." })).rejects.toMatchObject({ status: 400 });
  await create({ conversation, input: "Go." });
  expect(contentsTold()).toEqual(["Go."]);
});

test("responses in one conversation take turns, and one that would wait long is refused", async () => {
  const { openai, create } = responsesOf(server.client);
  const { id: conversation } = await openai.conversations.create();
  model.script("One.", "Two.", { until: FOREVER });
  await Promise.all([create({ conversation, input: "Count." }), create({ conversation, input: "Count." })]);
  expect(contentsTold()).toEqual(["Count.", "One.", "Count."]);
  const { id } = await create({ conversation, input: "Wait.", background: true });
  await expect(create({ conversation, input: "Now." })).rejects.toThrow(/^400 .*in progress/);
  await openai.responses.cancel(id);
});

test("another tenant can neither answer in a conversation, count it, nor refer to its items", async () => {
  const { id: conversation } = await server.client.call("POST", "/conversations", { items: [said("Secret.")] });
  const reference = [{ type: "item_reference", id: (await itemsOf(conversation))[0].id }];
  const stranger = await server.clientOf("stranger");
  for (const path of ["/responses", "/responses/compact", "/responses/input_tokens"]) {
    for (const fields of [{ conversation }, { input: reference }]) {
      expect((await stranger.refusal("POST", path, { model: "m", ...fields })).status).toBe(404);
    }
  }
  expect((await stranger.refusal("POST", "/conversations", { items: reference })).status).toBe(404);
  const copy = await server.client.call("POST", "/conversations", { items: reference });
  expect((await itemsOf(copy.id))[0].content[0].text).toBe("Secret.");
});

test("--retain-days removes conversations that have been untouched for as long, and their room comes back", async () => {
  const options = { dataDir: temporaryFolder(), modelUrl: model.url };
  const before = await serverForTest(options);
  const make = async (text: string) => (await before.client.call("POST", "/conversations", { items: [said(text)] })).id;
  const [answered, added] = [await make("a"), await make("b")];
  const old = await make("x".repeat(100_000));
  await before.service.store.db.updateTable("conversations").set({ touched_at: 1 }).execute();
  model.script("Yes.");
  await responsesOf(before.client).create({ conversation: answered, store: false });
  await before.client.call("POST", `/conversations/${added}/items`, { items: [said("c")] });
  const room = await before.service.quota.roomFor("default");
  await before.close();

  const { client, service } = await serverForTest({ ...options, retainDays: 1 });
  expect((await client.refusal("GET", `/conversations/${old}`)).status).toBe(404);
  for (const id of [answered, added]) expect(await itemsOf(id, client)).toHaveLength(2);
  expect((await service.quota.roomFor("default")) - room).toBeGreaterThan(100_000);
});
