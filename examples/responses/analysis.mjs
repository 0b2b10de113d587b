// Uploads a CSV, streams the model's code and answer, and saves the charts and files that it made.
//   export THREADBOX_API_KEY=… MODEL=…   (and THREADBOX_URL if need be)
//   node examples/responses/analysis.mjs examples/sales.csv "Chart revenue by region." "Give me that as a CSV."
import { createReadStream } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import OpenAI from "openai";

const { THREADBOX_URL: url = "http://127.0.0.1:8080", THREADBOX_API_KEY: apiKey, MODEL: model } = process.env;
const openai = new OpenAI({ baseURL: `${url}/v1`, apiKey });
const [path, ...questions] = process.argv.slice(2);

const file = await openai.files.create({ file: createReadStream(path), purpose: "user_data" });
const tools = [{ type: "code_interpreter", container: { type: "auto", file_ids: [file.id] } }];

async function save({ container_id, file_id, filename }) {
  const content = await openai.containers.files.content.retrieve(file_id, { container_id });
  const target = join("results", basename(filename));
  await mkdir("results", { recursive: true });
  await writeFile(target, content.body);
  console.log(`\nSaved ${target}`);
}

let previous_response_id;
for (const input of questions) {
  for await (const event of await openai.responses.create({
    model,
    tools,
    input,
    previous_response_id,
    stream: true,
  })) {
    if (event.delta) process.stdout.write(event.delta);
    if (event.type === "response.output_item.done") console.log();
    if (event.annotation?.type === "container_file_citation") await save(event.annotation);
    if (event.type === "response.failed") throw new Error(event.response.error.message);
    previous_response_id = event.response?.id ?? previous_response_id;
  }
}
