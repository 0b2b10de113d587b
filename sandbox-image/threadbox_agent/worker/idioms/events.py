"""Our share of `sys.monitoring`, which looks at running code without replacing any of it."""

import sys
from collections.abc import Callable
from types import CodeType
from typing import Any

TOOL = 4
"""Debuggers, coverage and profilers have 0 to 2."""
EVENTS = sys.monitoring.events
DISABLE = sys.monitoring.DISABLE


def on(event: int, callback: Callable[..., Any]) -> None:
    if sys.monitoring.get_tool(TOOL) is None:
        sys.monitoring.use_tool_id(TOOL, "threadbox")
    sys.monitoring.register_callback(TOOL, event, callback)


def enable(code: CodeType, events: int) -> None:
    sys.monitoring.set_local_events(TOOL, code, sys.monitoring.get_local_events(TOOL, code) | events)


def disable(code: CodeType, events: int) -> None:
    sys.monitoring.set_local_events(TOOL, code, sys.monitoring.get_local_events(TOOL, code) & ~events)


def enable_everywhere(events: int) -> None:
    if sys.monitoring.get_events(TOOL) != events:
        sys.monitoring.set_events(TOOL, events)
