// Answers a question on a document, and names the source of each claim.
//   export OPENAI_BASE_URL=http://127.0.0.1:8080/v1 OPENAI_API_KEY=$THREADBOX_API_KEY
//   node examples/assistants/document.mjs manual.pdf "How long is the warranty?"
import { createReadStream } from "node:fs";
import OpenAI from "openai";

const [path, question] = process.argv.slice(2);
if (!question) throw new Error("Give a file and a question.");

const { files, vectorStores, beta } = new OpenAI();
const store = await vectorStores.create({ name: path });
const { last_error } = await vectorStores.files.uploadAndPoll(store.id, createReadStream(path));
if (last_error) throw new Error(last_error.message);

const reader = await beta.assistants.create({
  model: "gpt-4o",
  name: "Reader",
  tools: [{ type: "file_search" }],
  tool_resources: { file_search: { vector_store_ids: [store.id] } },
});
const thread = await beta.threads.create({ messages: [{ role: "user", content: question }] });
const run = await beta.threads.runs.createAndPoll(thread.id, { assistant_id: reader.id });
if (run.status !== "completed") throw new Error(run.last_error?.message ?? `The run is ${run.status}.`);

const [answer] = (await beta.threads.messages.list(thread.id)).data;
const { value, annotations } = answer.content[0].text;
console.log(value);
for (const { text, file_citation } of annotations) {
  console.log(text, (await files.retrieve(file_citation.file_id)).filename);
}
