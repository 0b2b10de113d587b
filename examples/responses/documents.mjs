// Answers a question from documents, and names the files that the answer rests on.
//   export THREADBOX_API_KEY=… MODEL=…   (and THREADBOX_URL if need be)
//   node examples/responses/documents.mjs "Which formats can be searched?" docs/*.md
import { createReadStream } from "node:fs";
import OpenAI from "openai";

const { THREADBOX_URL: url = "http://127.0.0.1:8080", THREADBOX_API_KEY: apiKey, MODEL: model } = process.env;
const openai = new OpenAI({ baseURL: `${url}/v1`, apiKey });
const [input, ...paths] = process.argv.slice(2);

const store = await openai.vectorStores.create({ expires_after: { anchor: "last_active_at", days: 1 } });
for (const path of paths) {
  const { last_error } = await openai.vectorStores.files.uploadAndPoll(store.id, createReadStream(path));
  if (last_error) console.error(`${path}: ${last_error.message}`);
}

const tools = [{ type: "file_search", vector_store_ids: [store.id] }];
const response = await openai.responses.create({ model, tools, input });
const annotations = response.output.flatMap((item) => item.content ?? []).flatMap((part) => part.annotations);
console.log(response.output_text);
console.log("Sources:", [...new Set(annotations.map(({ filename }) => filename))].join(", "));
