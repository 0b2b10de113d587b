// The code interpreter through Vercel's AI SDK. Copy this into a project that has `ai`, `@ai-sdk/openai` and `zod`.
//   export THREADBOX_API_KEY=… MODEL=…   (and THREADBOX_URL if need be)
//   node ai-sdk.mjs "What is the 100th prime?"
import { createOpenAI } from "@ai-sdk/openai";
import { generateText } from "ai";

const { THREADBOX_URL: url = "http://127.0.0.1:8080", THREADBOX_API_KEY: apiKey, MODEL: model } = process.env;
const threadbox = createOpenAI({ baseURL: `${url}/v1`, apiKey });

const tools = { code_interpreter: threadbox.tools.codeInterpreter() };
const { text } = await generateText({ model: threadbox(model), tools, prompt: process.argv.at(-1) });
console.log(text);
