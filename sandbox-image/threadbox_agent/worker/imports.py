"""Adjusts a library when a cell first imports it, so that none is loaded only to be adjusted."""

import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

type Adjustment = Callable[[Any], None]


class _Finder:
    def __init__(self) -> None:
        self.adjustments: dict[str, list[Adjustment]] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name in self.adjustments else None
        if spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_adjust(module: ModuleType) -> None:
                load(module)
                for adjust in list(self.adjustments[name]):
                    adjust(module)

            spec.loader.exec_module = load_and_adjust  # type: ignore[method-assign]
        return spec


_finder = _Finder()


def after_import(adjustments: dict[str, Adjustment]) -> None:
    """A module may have several, which run in the order that they were given. One that is loaded is adjusted now."""
    if _finder not in sys.meta_path:
        sys.meta_path.insert(0, _finder)
    for name, adjust in adjustments.items():
        if name in sys.modules:
            adjust(sys.modules[name])
        else:
            _finder.adjustments.setdefault(name, []).append(adjust)
