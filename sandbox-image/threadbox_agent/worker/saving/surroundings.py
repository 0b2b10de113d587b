"""What must be in place before any value is loaded. It is all plain data, which always loads."""

import importlib
import linecache
import os
import sys
from contextlib import suppress
from types import ModuleType
from typing import Any

from .. import background, modules, notices
from ..tracebacks import CELL_PREFIX
from .reducers import databases
from .session import Session

SOURCE_CHARACTERS = 1 << 20


def sources(limit: int) -> dict[str, Any]:
    """The newest cells' lines, for tracebacks through the functions that they defined."""
    kept, total = {}, 0
    for name, entry in reversed(list(linecache.cache.items())):
        if name.startswith(CELL_PREFIX) and len(entry) == 4 and (total := total + entry[0]) <= limit:
            kept[name] = entry
    return dict(reversed(kept.items()))


def _history(cells: list[str], limit: int) -> list[str]:
    total = 0
    return [cell if (total := total + len(cell)) <= limit else "" for cell in reversed(cells)][::-1]


def _scratch_files() -> list[str]:
    found = []
    for folder, folders, files in os.walk("/tmp"):
        found += [folder] if folder != "/tmp" and not folders and not files else []
        folders[:] = [name for name in folders if not name.startswith((".", "joblib", "pymp-"))]
        found += [f"{folder}/{name}" for name in files if not name.startswith((".", "openpyxl."))]
    return sorted(found)


def left_behind() -> list[str]:
    running = background.threads() + background.processes()
    return [
        *notices.about("Python was restarted, which ended what ran in the background: {}.", running),
        *notices.about("Python was restarted, and the files in /tmp are gone: {}.", _scratch_files()),
        *notices.about("Python was restarted, which undid the uncommitted changes to: {}.", databases.uncommitted()),
    ]


def capture(session: Session, variables: dict[str, Any], max_bytes: int) -> dict[str, Any]:
    shell, requested, first = session.shell, session.imports.requested, session.first_environment
    # Where room is short, values matter more than the text of old cells.
    characters = min(SOURCE_CHARACTERS, max_bytes // 16)
    named = [str(value.__name__) for value in variables.values() if isinstance(value, ModuleType)]
    packages = tuple(f"{name}." for name in named)
    # `import scipy.stats` binds only `scipy`.
    parts = [name for name in list(sys.modules) if name.startswith(packages) and "._" not in name]
    history = shell.history_manager
    return {
        "submodules": [name for name in dict.fromkeys(requested + named + parts) if name in sys.modules],
        "users_modules": modules.are_users(),
        "path": [str(folder) for folder in sys.path],
        "folder": os.path.realpath("/proc/self/cwd"),
        "environment": {name: value for name, value in os.environ.items() if first.get(name) != value},
        "unset": [name for name in first if name not in os.environ],
        "recursion_limit": sys.getrecursionlimit(),
        "sources": sources(characters),
        "history": [_history(cells, characters) for cells in (history.input_hist_parsed, history.input_hist_raw)],
        "count": shell.execution_count,
    }


def apply(shell: Any, saved: dict[str, Any]) -> list[str]:
    """Returns notices. A snapshot of format 5 lacks some of the fields."""
    said = []
    sys.path[:] = saved["path"]
    os.environ.update(saved["environment"])
    for name in saved.get("unset", ()):
        os.environ.pop(name, None)
    sys.setrecursionlimit(max(saved.get("recursion_limit", 0), sys.getrecursionlimit()))
    linecache.cache.update(saved["sources"])
    shell.execution_count = saved["count"]
    if "history" in saved:
        shell.history_manager.input_hist_parsed[:], shell.history_manager.input_hist_raw[:] = saved["history"]
    # A module of the user's was most likely imported from the first folder, and else from the last.
    failed = _import(saved["submodules"])
    try:
        os.chdir(saved["folder"])
    except OSError:
        said += notices.about("Python was restarted in /mnt/data, since its folder is gone: {}.", [saved["folder"]])
    _import(failed)
    return said


def _import(names: list[str]) -> list[str]:
    importlib.invalidate_caches()
    for name in names:
        with suppress(Exception, SystemExit):
            importlib.import_module(name)
    return [name for name in names if name not in sys.modules]
