# A stored conversation through OpenAI's Agents SDK for Python: `pip install openai-agents`.
#   export THREADBOX_API_KEY=… MODEL=…   (and THREADBOX_URL if need be)
#   python agents_session.py "Make a list of the first 100 primes." "What is its sum?"
import asyncio
import os
import sys

from agents import (
    Agent,
    CodeInterpreterTool,
    OpenAIConversationsSession,
    Runner,
    set_default_openai_client,
    set_tracing_disabled,
)
from openai import AsyncOpenAI

url = os.environ.get("THREADBOX_URL", "http://127.0.0.1:8080")
# Traces hold the conversation, and would go to OpenAI.
set_tracing_disabled(True)
client = AsyncOpenAI(base_url=f"{url}/v1", api_key=os.environ["THREADBOX_API_KEY"])
set_default_openai_client(client, use_for_tracing=False)


async def main() -> None:
    interpreter = CodeInterpreterTool({"type": "code_interpreter", "container": {"type": "auto"}})
    agent = Agent(name="Analyst", model=os.environ["MODEL"], tools=[interpreter])
    session = OpenAIConversationsSession()
    for question in sys.argv[1:]:
        print((await Runner.run(agent, question, session=session)).final_output)


asyncio.run(main())
