// A maths tutor that solves an equation with code. It prints the code, its output and the answer as they arrive.
//   export OPENAI_BASE_URL=http://127.0.0.1:8080/v1 OPENAI_API_KEY=$THREADBOX_API_KEY
//   node examples/assistants/tutor.mjs
import OpenAI from "openai";

const { assistants, threads } = new OpenAI().beta;
const tutor = await assistants.create({
  model: "gpt-4o",
  name: "Maths tutor",
  instructions: "You teach mathematics. Work each problem out by running code.",
  tools: [{ type: "code_interpreter" }],
});

const question = { role: "user", content: process.argv[2] ?? "Solve 3x + 11 = 14." };
const run = await threads
  .createAndRunStream({ assistant_id: tutor.id, thread: { messages: [question] } })
  .on("toolCallDelta", ({ code_interpreter: { input = "", outputs = [] } }) => {
    process.stdout.write(input);
    for (const { logs } of outputs) if (logs) process.stdout.write(`\n=> ${logs}`);
  })
  .on("textCreated", () => console.log("\n"))
  .on("textDelta", ({ value }) => process.stdout.write(value))
  .finalRun();
console.log();
if (run.status !== "completed") throw new Error(run.last_error?.message ?? `The run is ${run.status}.`);
