"""How to save the objects that pickle refuses, or brings back in form only. Each file has a table by class."""

from collections.abc import Callable
from typing import Any

type Reducer = Callable[[Any, Any], Any]
"""Takes the value and the pickler. Returns what `__reduce__` would, or NotImplemented for pickle's own way."""
type Reducers = dict[str, Reducer]
"""Keys are a class's outermost package and its name, or `*` for any. An entry covers subclasses too."""


def refuse(value: Any, pickler: Any = None) -> Any:
    raise TypeError(f"This {type(value).__name__} would not come back as it is.")


def set_attributes(value: Any, attributes: dict[str, Any]) -> None:
    object.__getattribute__(value, "__dict__").update(attributes)


def by_attributes(value: Any, attributes: dict[str, Any], finish: Any = set_attributes) -> Any:
    """Goes round the class's own constructor and pickling hooks."""
    return object.__new__, (type(value),), attributes, None, None, finish
