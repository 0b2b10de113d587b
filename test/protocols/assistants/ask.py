"""Asks an assistant one question through the Python SDK, and prints what the SDK made of the answer."""

import base64
import json
import sys
from typing import Any

from openai import AssistantEventHandler, OpenAI
from openai.types.beta.threads import Run, Text, TextDelta
from openai.types.beta.threads.runs import ToolCall

order = json.load(sys.stdin)
client = OpenAI(base_url=order["url"], api_key=order["key"], _strict_response_validation=True)
runs = client.beta.threads.runs
streamed: dict[str, Any] = {"calls": []}


class Watcher(AssistantEventHandler):
    def on_text_delta(self, delta: TextDelta, snapshot: Text) -> None:
        streamed["text"] = snapshot.to_dict()

    def on_tool_call_done(self, tool_call: ToolCall) -> None:
        streamed["calls"].append(tool_call.to_dict())


def advance(poll: Any, stream: Any, **params: Any) -> Run:
    if order["mode"] == "polling":
        return poll(**params)
    with stream(event_handler=Watcher(), **params) as events:
        return events.get_final_run()


def attach(name: str, content: str) -> dict[str, Any]:
    file = client.files.create(file=(name, base64.b64decode(content)), purpose="assistants")
    if order["dialect"] == "v1":
        return {"file_ids": [file.id]}
    return {"attachments": [{"file_id": file.id, "tools": order["tools"]}]}


assistant = client.beta.assistants.create(model="gpt-4o", tools=order["tools"])
thread = client.beta.threads.create()
files = attach(**order["file"]) if "file" in order else {}
client.beta.threads.messages.create(thread.id, role="user", content=order["question"], **files)

run = advance(runs.create_and_poll, runs.stream, thread_id=thread.id, assistant_id=assistant.id)
if run.required_action:
    outputs = [
        {"tool_call_id": call.id, "output": order["forecasts"][json.loads(call.function.arguments)["city"]]}
        for call in run.required_action.submit_tool_outputs.tool_calls
    ]
    submit = (runs.submit_tool_outputs_and_poll, runs.submit_tool_outputs_stream)
    run = advance(*submit, thread_id=thread.id, run_id=run.id, tool_outputs=outputs)

# Iterating follows the cursor to the end of the list.
*_, answer = client.beta.threads.messages.list(thread.id, order="asc", limit=1)
json.dump({"run": run.to_dict(), "answer": answer.to_dict(), "streamed": streamed}, sys.stdout)
