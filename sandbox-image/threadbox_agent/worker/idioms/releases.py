"""The table's shape: rows, grouped by the release that made them necessary."""

import functools
import re
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, Protocol

from ..imports import after_import


class Row(Protocol):
    def install(self) -> None: ...


class Release:
    def __init__(self, version: str, source: str, *rows: Row) -> None:
        """An image with an earlier version gets none of the rows. `source` is where the library lists its changes."""
        self.version, self.source, self.rows = version, source, rows

    def install(self, library: Any) -> None:
        if _numbers(str(getattr(library, "__version__", ""))) >= _numbers(self.version):
            for row in self.rows:
                row.install()


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


def find(target: str) -> Any:
    """The object that `module:Class.member` names."""
    module, _, path = target.partition(":")
    return functools.reduce(getattr, filter(None, path.split(".")), import_module(module))


def once_imported(target: str, adjust: Callable[[], None]) -> None:
    def attempt(module: Any) -> None:
        # In an image with another version the target may be missing, which must not fail the import.
        with suppress(Exception):
            adjust()

    after_import({target.partition(":")[0]: attempt})


def each(targets: str) -> list[str]:
    """`module:Class.{a,b} other:c` is three targets."""
    found = []
    for target in targets.split():
        start, _, rest = target.partition("{")
        choices, _, end = rest.partition("}")
        found += [start + choice + end for choice in choices.split(",")]
    return found
