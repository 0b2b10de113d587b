"""Functions that saved variables refer to by this module's name, since format 5. They can never move."""

import functools
import sys
from typing import Any


def _namespace() -> dict[str, Any]:
    return vars(sys.modules["__main__"])


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
