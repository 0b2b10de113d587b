"""Holds conversations through OpenAI's Agents SDK. Each line of input is an order, and gets a line of answers."""

import asyncio
import json
import sys
from typing import Any

from agents import (
    Agent,
    CodeInterpreterTool,
    ModelSettings,
    OpenAIConversationsSession,
    OpenAIProvider,
    OpenAIResponsesCompactionSession,
    RunConfig,
    Runner,
    SQLiteSession,
    function_tool,
    set_tracing_disabled,
)
from openai import AsyncOpenAI


@function_tool
def weather(city: str) -> str:
    return f"Snow in {city}"


async def history_of(kind: str, client: AsyncOpenAI) -> dict[str, Any]:
    if kind == "session":
        return {"session": OpenAIConversationsSession(openai_client=client)}
    if kind == "compacting":
        return {"session": OpenAIResponsesCompactionSession("chat", SQLiteSession("chat"), client=client)}
    if kind == "conversation":
        return {"conversation_id": (await client.conversations.create()).id}
    return {"session": SQLiteSession("chat")}


async def chat(order: dict[str, Any]) -> list[str]:
    client = AsyncOpenAI(base_url=order["url"], api_key=order["key"], max_retries=0)
    interpreter = CodeInterpreterTool({"type": "code_interpreter", "container": {"type": "auto"}})
    settings = ModelSettings(**order.get("settings", {}))
    agent = Agent(name="Analyst", model="scripted", model_settings=settings, tools=[interpreter, weather])
    provider = OpenAIProvider(openai_client=client, use_responses_websocket=order.get("websocket", False))
    options = {"run_config": RunConfig(model_provider=provider), **await history_of(order["history"], client)}
    answers = []
    for question in order["questions"]:
        if order.get("stream"):
            streamed = Runner.run_streamed(agent, question, **options)
            async for _ in streamed.stream_events():
                pass
            answers.append(streamed.final_output)
        else:
            answers.append((await Runner.run(agent, question, **options)).final_output)
    await provider.aclose()
    await client.close()
    return answers


set_tracing_disabled(True)
for line in sys.stdin:
    print(json.dumps(asyncio.run(chat(json.loads(line)))), flush=True)
