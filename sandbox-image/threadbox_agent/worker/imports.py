"""Adjusts a library when a cell first imports it, so that none is loaded only to be adjusted."""

import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

type Adjustment = Callable[[Any], None]


class _Finder:
    def __init__(self, adjustments: dict[str, Adjustment]) -> None:
        self._adjustments = adjustments

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        adjust = self._adjustments.get(name)
        spec = PathFinder.find_spec(name, path, target) if adjust else None
        if adjust and spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_adjust(module: ModuleType) -> None:
                load(module)
                adjust(module)

            spec.loader.exec_module = load_and_adjust  # type: ignore[method-assign]
        return spec


def after_import(adjustments: dict[str, Adjustment]) -> None:
    sys.meta_path.insert(0, _Finder(adjustments))
