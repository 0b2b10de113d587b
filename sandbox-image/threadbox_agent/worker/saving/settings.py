"""Settings that live in modules. Those that differ from what their module's import left are saved."""

import sys
from contextlib import suppress
from typing import Any

from .known_settings import SETTINGS, Setting

_BY_MODULE: dict[str, list[Setting]] = {}
for _setting in SETTINGS:
    _BY_MODULE.setdefault(_setting.module, []).append(_setting)


def _is_same(one: Any, other: Any) -> bool:
    try:
        return one is other or (type(one) is type(other) and bool(one == other))
    except Exception:
        return False


class Settings:
    def __init__(self) -> None:
        self._defaults: dict[str, Any] = {}

    def note_defaults(self, module: str) -> None:
        for setting in _BY_MODULE.get(module, ()):
            with suppress(Exception):
                self._defaults[setting.label] = None if setting.is_always_saved else setting.read(sys.modules[module])

    def changed(self) -> tuple[dict[str, Any], list[str]]:
        """Each changed setting's value, or of a dictionary its changed entries; and those that could not be read."""
        found, unreadable = {}, []
        for setting in SETTINGS:
            if setting.label not in self._defaults:
                continue
            try:
                value, default = setting.read(sys.modules[setting.module]), self._defaults[setting.label]
            except Exception:
                unreadable.append(setting.label)
                continue
            if type(value) is dict and type(default) is dict:
                value = {key: item for key, item in value.items() if not _is_same(item, default.get(key, default))}
                default = {}
            if setting.is_always_saved or not _is_same(value, default):
                found[setting.label] = value
        return found, unreadable
