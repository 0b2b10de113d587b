// Gives a chat-completions loop a code interpreter. Any server that speaks OpenAI's API will do as the model.
//   export THREADBOX_API_KEY=… OPENAI_API_KEY=… MODEL=…   (and THREADBOX_URL, OPENAI_BASE_URL if need be)
//   node examples/integrations/chat-loop.mjs "What is the 100th prime?"
import OpenAI from "openai";
import { answerToolCall, runCodeTool, Threadbox } from "threadbox/client";

const { THREADBOX_URL: baseURL, THREADBOX_API_KEY: apiKey, MODEL: model } = process.env;
const thread = new Threadbox({ baseURL, apiKey }).thread("chat-loop");
const messages = [{ role: "user", content: process.argv[2] }];
while (messages.at(-1).role !== "assistant") {
  const [{ message }] = (await new OpenAI().chat.completions.create({ model, messages, tools: [runCodeTool] })).choices;
  messages.push(message);
  for (const call of message.tool_calls ?? []) messages.push(await answerToolCall(thread, call));
}
console.log(messages.at(-1).content);
