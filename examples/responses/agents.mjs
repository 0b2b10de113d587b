// The code interpreter through OpenAI's Agents SDK. Copy this into a project that has `@openai/agents` and `zod`.
//   export THREADBOX_API_KEY=… MODEL=…   (and THREADBOX_URL if need be)
//   node agents.mjs "What is the 100th prime?"
import { Agent, codeInterpreterTool, OpenAIProvider, Runner, setTracingDisabled } from "@openai/agents";

const { THREADBOX_URL: url = "http://127.0.0.1:8080", THREADBOX_API_KEY: apiKey, MODEL: model } = process.env;
// Traces hold the conversation, and would go to OpenAI.
setTracingDisabled(true);
const runner = new Runner({ modelProvider: new OpenAIProvider({ baseURL: `${url}/v1`, apiKey }) });

const agent = new Agent({ name: "Analyst", model, tools: [codeInterpreterTool()] });
console.log((await runner.run(agent, process.argv.at(-1))).finalOutput);
