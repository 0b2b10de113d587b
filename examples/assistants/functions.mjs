// Lets an assistant call a function of this program, for two places at once.
//   export OPENAI_BASE_URL=http://127.0.0.1:8080/v1 OPENAI_API_KEY=$THREADBOX_API_KEY
//   node examples/assistants/functions.mjs
import OpenAI from "openai";

function localTime({ zone }) {
  try {
    return new Date().toLocaleString("en-GB", { timeZone: zone, timeZoneName: "short" });
  } catch (error) {
    return error.message;
  }
}

const { assistants, threads } = new OpenAI().beta;
const zone = { type: "string", description: "An IANA time zone, such as Europe/Oslo." };
const parameters = { type: "object", properties: { zone }, required: ["zone"] };
const tools = [{ type: "function", function: { name: "local_time", description: "The time now.", parameters } }];
const clock = await assistants.create({ model: "gpt-4o", name: "World clock", tools });

const { id: thread_id } = await threads.create();
await threads.messages.create(thread_id, { role: "user", content: "What time is it in Tokyo and in Lima?" });
let run = await threads.runs.createAndPoll(thread_id, { assistant_id: clock.id });
while (run.status === "requires_action") {
  const tool_outputs = run.required_action.submit_tool_outputs.tool_calls.map((call) => ({
    tool_call_id: call.id,
    output: localTime(JSON.parse(call.function.arguments)),
  }));
  run = await threads.runs.submitToolOutputsAndPoll(run.id, { thread_id, tool_outputs });
}
if (run.status !== "completed") throw new Error(run.last_error?.message ?? `The run is ${run.status}.`);
console.log((await threads.messages.list(thread_id)).data[0].content[0].text.value);
