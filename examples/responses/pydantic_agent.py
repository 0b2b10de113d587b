# The code interpreter through pydantic-ai: `pip install "pydantic-ai-slim[openai]"`.
#   export THREADBOX_API_KEY=… MODEL=…   (and THREADBOX_URL if need be)
#   python pydantic_agent.py "Make a list of the first 100 primes." "What is its sum?"
import os
import sys

from pydantic_ai import Agent, CodeExecutionTool
from pydantic_ai.capabilities import NativeTool
from pydantic_ai.messages import ModelMessage
from pydantic_ai.models.openai import OpenAIResponsesModel, OpenAIResponsesModelSettings
from pydantic_ai.providers.openai import OpenAIProvider

url = os.environ.get("THREADBOX_URL", "http://127.0.0.1:8080")
provider = OpenAIProvider(base_url=f"{url}/v1", api_key=os.environ["THREADBOX_API_KEY"])
agent = Agent(
    OpenAIResponsesModel(os.environ["MODEL"], provider=provider),
    capabilities=[NativeTool(CodeExecutionTool())],
    # Without this only text is sent back, so each turn gets a new container.
    model_settings=OpenAIResponsesModelSettings(openai_previous_response_id="auto"),
)

history: list[ModelMessage] = []
for question in sys.argv[1:]:
    result = agent.run_sync(question, message_history=history)
    history = result.all_messages()
    print(result.output)
