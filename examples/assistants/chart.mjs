// Turns a CSV file into a chart and a table of totals, and saves both in the current folder.
//   export OPENAI_BASE_URL=http://127.0.0.1:8080/v1 OPENAI_API_KEY=$THREADBOX_API_KEY
//   node examples/assistants/chart.mjs [FILE.csv]
import { createReadStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { basename } from "node:path";
import OpenAI from "openai";

const { files, beta } = new OpenAI();
const tools = [{ type: "code_interpreter" }];
const source = createReadStream(process.argv[2] ?? new URL("../sales.csv", import.meta.url));
const file = await files.create({ file: source, purpose: "assistants" });
const analyst = await beta.assistants.create({ model: "gpt-4o", name: "Analyst", tools });

const content = "Total this table by its main category. Show a bar chart, and give me the totals as a CSV file.";
const messages = [{ role: "user", content, attachments: [{ file_id: file.id, tools }] }];
const run = await beta.threads.createAndRunPoll({ assistant_id: analyst.id, thread: { messages } });
if (run.status !== "completed") throw new Error(run.last_error?.message ?? `The run is ${run.status}.`);

async function save(id) {
  // The model chose the name, so the id goes before it and no file of yours is replaced.
  const { filename } = await files.retrieve(id);
  const name = `${id}-${basename(filename)}`;
  await writeFile(name, (await files.content(id)).body);
  console.log(`Saved ${name}`);
}

for await (const message of beta.threads.messages.list(run.thread_id, { run_id: run.id, order: "asc" })) {
  for (const { text, image_file } of message.content) {
    if (image_file) await save(image_file.file_id);
    else console.log(text.value);
  }
  for (const { file_id } of message.attachments) await save(file_id);
}
