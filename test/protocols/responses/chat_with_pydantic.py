"""Holds conversations through pydantic-ai. Each line of input is an order, and gets a line of answers."""

import asyncio
import json
import sys
from typing import Any

from openai import AsyncOpenAI
from pydantic_ai import Agent, CodeExecutionTool
from pydantic_ai.capabilities import NativeTool
from pydantic_ai.messages import ModelMessage
from pydantic_ai.models.openai import OpenAICompaction, OpenAIResponsesModel
from pydantic_ai.providers.openai import OpenAIProvider


def weather(city: str) -> str:
    return f"Snow in {city}"


async def chat(order: dict[str, Any]) -> list[str]:
    client = AsyncOpenAI(base_url=order["url"], api_key=order["key"], max_retries=0)
    model = OpenAIResponsesModel(order.get("model", "scripted"), provider=OpenAIProvider(openai_client=client))
    settings = order.get("settings", {})
    if order.get("history") == "conversation":
        settings["openai_conversation_id"] = (await client.conversations.create()).id
    compaction = [OpenAICompaction(message_count_threshold=2)] if order.get("history") == "compacting" else []
    capabilities = [NativeTool(CodeExecutionTool()), *compaction]
    agent = Agent(model, model_settings=settings, tools=[weather], capabilities=capabilities)
    answers = []
    history: list[ModelMessage] = []
    for question in order["questions"]:
        if order.get("stream"):
            async with agent.run_stream_events(question, message_history=history) as events:
                result = [event async for event in events][-1].result
        else:
            result = await agent.run(question, message_history=history)
        answers.append(result.output)
        history = result.all_messages()
    await client.close()
    return answers


Agent.instrument_all(False)
for line in sys.stdin:
    print(json.dumps(asyncio.run(chat(json.loads(line)))), flush=True)
