"""Sees each module's first import: notes what the module began with, and keeps an interrupt from leaving half of it."""

import _thread
import sys
from collections.abc import Callable
from typing import Any

from . import modules


class ImportWatch:
    def __init__(self, on_library: Callable[[str], None]) -> None:
        self.originals: dict[str, dict[str, Any]] = {}
        """The members of each library's module, as its import left them."""
        self.requested: list[str] = []
        """What was imported other than on a library's way in."""
        self._on_library = on_library
        self._main_thread = _thread.get_ident()
        self._under_way: list[str] = []
        self._is_interrupt_due = False
        for name in list(sys.modules):
            self._note(name)
        self._install(sys.modules["_frozen_importlib"])

    def _install(self, machinery: Any) -> None:
        load = machinery._find_and_load

        def find_and_load(name: str, import_: Any) -> Any:
            if name in sys.modules:
                return load(name, import_)
            is_main = _thread.get_ident() == self._main_thread
            depth, count = len(self._under_way), len(sys.modules)
            try:
                if is_main:
                    self._under_way.append(name)
                module = load(name, import_)
                self._note(name)
                if not depth:
                    self.requested.append(name)
                return module
            except (KeyboardInterrupt, MemoryError):
                _forget_users_modules(list(sys.modules)[count:])
                raise
            finally:
                if is_main:
                    del self._under_way[depth:]
                    if self._is_interrupt_due and not self.holds_interrupt():
                        raise KeyboardInterrupt

        # Tracebacks and warnings pass over frames of this name.
        find_and_load.__code__ = find_and_load.__code__.replace(co_filename=load.__code__.co_filename)
        machinery._find_and_load = find_and_load

    def _note(self, name: str) -> None:
        if name not in self.originals and modules.is_library(name):
            self.originals[name] = dict(getattr(sys.modules.get(name), "__dict__", {}))
            self._on_library(name)

    def holds_interrupt(self) -> bool:
        """
        An extension module cannot be set up twice, so an interrupt waits for the end of a library's import.
        If that takes too long, the worker is killed, and its spare has never begun the import.
        """
        self._is_interrupt_due = any(name not in sys.modules or modules.is_library(name) for name in self._under_way)
        return self._is_interrupt_due


def _forget_users_modules(names: list[str]) -> None:
    """Python forgets the module that failed, but not its finished parts, which a second import would never attach."""
    unfinished = {name for name in names if getattr(getattr(sys.modules[name], "__spec__", 0), "_initializing", False)}
    for name in [name for name in names if name not in unfinished and not modules.is_library(name)]:
        module = sys.modules.pop(name)
        parent, _, child = name.rpartition(".")
        if getattr(sys.modules.get(parent), "__dict__", {}).get(child) is module:
            delattr(sys.modules[parent], child)
