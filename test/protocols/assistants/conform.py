"""Holds objects and events to the SDK's models, which OpenAI generates from its spec, and prints each difference."""

import json
import sys
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from openai.types.beta import AssistantStreamEvent
from pydantic import BaseModel, TypeAdapter, ValidationError

MODELS = {
    "assistant": "beta.Assistant",
    "assistant.deleted": "beta.AssistantDeleted",
    "assistant.file": "beta.assistants.AssistantFile",
    "assistant.file.deleted": "beta.assistants.FileDeleteResponse",
    "thread": "beta.Thread",
    "thread.deleted": "beta.ThreadDeleted",
    "thread.message": "beta.threads.Message",
    "thread.message.deleted": "beta.threads.MessageDeleted",
    "thread.message.file": "beta.threads.messages.MessageFile",
    "thread.run": "beta.threads.Run",
    "thread.run.step": "beta.threads.runs.RunStep",
}
EVENT: TypeAdapter[Any] = TypeAdapter(AssistantStreamEvent)


def parse(sample: dict[str, Any]) -> BaseModel:
    if "event" in sample:
        return EVENT.validate_python(sample, strict=True).data
    module, _, name = MODELS[sample["object"]].rpartition(".")
    return getattr(import_module(f"openai.types.{module}"), name).model_validate(sample, strict=True)


def unknown_fields(value: object) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from unknown_fields(item)
    elif isinstance(value, BaseModel):
        yield from (f"{type(value).__name__} also has {name}" for name in value.model_extra or {})
        for name in value.model_fields_set:
            yield from unknown_fields(getattr(value, name))


def differences(sample: dict[str, Any]) -> Iterator[str]:
    try:
        parsed = parse(sample)
    except ValidationError as error:
        yield f"{sample.get('event') or sample['object']} is invalid: {str(error)[:500]}"
        return
    yield from unknown_fields(parsed)
    # The models let a field that may be null be left out, which the spec does not.
    kind = type(parsed)
    yield from (f"{kind.__name__} lacks {name}" for name in kind.model_fields.keys() - parsed.model_fields_set)


json.dump(sorted({found for sample in json.load(sys.stdin) for found in differences(sample)}), sys.stdout)
