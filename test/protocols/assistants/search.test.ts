import { expect, test } from "vitest";
import { lastContent, modelForFile, search } from "../../support/model.js";
import { serverForFile } from "../../support/server.js";
import { converse, SEARCH, V1 } from "./api.js";
import { CITED_ANSWER, citeWarranty, WARRANTY } from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const FILLER = "Keep the machine dry, and oil its wheels. ".repeat(600);

test("a short document is in the prompt whole and can be cited with no search", async () => {
  const file_id = await server.client.upload("terms.md", `# Terms\n\n${WARRANTY}`);
  const talk = await converse(server.client, { tools: [{ type: "retrieval" }], file_ids: [file_id] }, V1);
  model.script((request) => `${citeWarranty(request.messages[0].content)} Or so 【99†source】 says.`);
  await talk.run();
  expect((await talk.newest()).content[0].text.annotations).toEqual([
    {
      type: "file_citation",
      text: "【0†source】",
      start_index: 29,
      end_index: 39,
      file_citation: { file_id, quote: `# Terms\n\n${WARRANTY}` },
    },
  ]);
});

test("an attachment goes into the thread's store, and a later run can cite what an earlier one found", async () => {
  const file_id = await server.client.upload("long.txt", `${FILLER}${WARRANTY} ${FILLER}`);
  const talk = await converse(server.client, { tools: [{ ...SEARCH, file_search: { max_num_results: 1 } }] });
  await talk.say("What does it promise?", { attachments: [{ file_id, tools: [SEARCH] }] });
  const [storeId] = (await talk.get("")).tool_resources.file_search.vector_store_ids;
  expect((await server.client.call("GET", `/vector_stores/${storeId}/files`)).data).toMatchObject([{ id: file_id }]);

  model.script({ calls: [search("warranty")] }, "Found it.", (request) => citeWarranty(request.messages[3].content));
  const [step] = await talk.steps(await talk.run());
  expect(model.requests[0].messages[0].content).toContain('Files to search: "long.txt"');
  expect(step.step_details.tool_calls[0].file_search.results).toEqual([
    { file_id, file_name: "long.txt", score: expect.any(Number) },
  ]);
  await talk.run();
  const [{ text }] = (await talk.newest()).content;
  expect(text.value).toMatch(CITED_ANSWER);
  expect(text.annotations[0].file_citation).toEqual({ file_id });
});

test("the model is told which file cannot be read, and finds nothing of another thread's", async () => {
  const elsewhere = await converse(server.client, { tools: [SEARCH] });
  await elsewhere.say("Mine.", { file_ids: [await server.client.upload("terms.txt", WARRANTY)] });
  model.script("Read.");
  await elsewhere.run();

  const talk = await converse(server.client, { tools: [SEARCH] });
  await talk.say("Read this.", { file_ids: [await server.client.upload("broken.pdf", "%PDF-1.7 and no more")] });
  model.script({ calls: [search("warranty")] }, lastContent);
  await talk.run();
  expect(model.requests[0].messages[0].content).toContain('"broken.pdf" (cannot be read: ');
  expect(await talk.answer()).toContain("Nothing was found");
});
