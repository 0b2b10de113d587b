"""
Saves the variables, and restores them in the thread's next sandbox.

A snapshot is two pickles: the interpreter's surroundings, then every value in one dictionary,
so that an object which two names share is still one object afterwards.
"""

import importlib
import io
import linecache
import os
import pickle
import random
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import IO, Any

from .namespace import user_variables
from .tracebacks import CELL_PREFIX

TRIAL_LOAD_BYTES = 16 << 20
"""A value up to this size is also loaded on trial: some objects pickle and then cannot be unpickled."""
SOURCE_CHARACTERS = 1 << 20


class _OverBudget(BaseException):
    pass


class _Scale:
    """A file that weighs what is written to it."""

    def __init__(self, limit: int) -> None:
        self.size = 0
        self.kept = io.BytesIO()
        self._limit = limit

    def write(self, data: Any) -> None:
        self.size += memoryview(data).nbytes
        if self.size > self._limit:
            raise _OverBudget
        if self.size <= TRIAL_LOAD_BYTES:
            self.kept.write(pickle.PickleBuffer(data).raw())


class _Sink:
    """A buffered file refuses the buffer of an array in Fortran order."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, data: Any) -> None:
        self._file.write(pickle.PickleBuffer(data).raw())


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    def expire(*_: object) -> None:
        raise _OverBudget

    signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, max(seconds, 0.001))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _weigh(value: Any, max_bytes: int, seconds: float) -> tuple[int, set[str]] | None:
    """The size of a value's pickle and the modules that it needs, or None when it cannot be saved."""
    from .pickling import Pickler, Unpickler

    scale = _Scale(max_bytes)
    pickler = Pickler(scale)
    try:
        with _time_limit(seconds):
            pickler.dump(value)
            if scale.size <= TRIAL_LOAD_BYTES:
                Unpickler(io.BytesIO(scale.kept.getvalue())).load()
    except BaseException:
        return None
    return scale.size, pickler.modules


def _choose(values: dict[str, Any], max_bytes: int, seconds: float) -> dict[str, set[str]]:
    """The names that can be saved, with the modules that each needs; where not all fit, the smallest values."""
    give_up = time.monotonic() + seconds
    sizes: dict[int, int] = {}
    needs: dict[int, set[str]] = {}
    for key, value in {id(value): value for value in values.values()}.items():
        # Half of what is left, so that one slow value leaves time for the rest.
        if weighed := _weigh(value, max_bytes, (give_up - time.monotonic()) / 2):
            sizes[key], needs[key] = weighed
    fitting, total = set(), 0
    for key in sorted(sizes, key=sizes.__getitem__):
        if (total := total + sizes[key]) <= max_bytes:
            fitting.add(key)
    return {name: needs[id(value)] for name, value in values.items() if id(value) in fitting}


def _sources() -> dict[str, Any]:
    """The newest cells' lines, for tracebacks through the functions that they defined."""
    kept, total = {}, 0
    for name, entry in reversed(list(linecache.cache.items())):
        if name.startswith(CELL_PREFIX) and len(entry) == 4 and (total := total + entry[0]) <= SOURCE_CHARACTERS:
            kept[name] = entry
    return dict(reversed(kept.items()))


def _surroundings(shell: Any, modules: dict[str, str], first_environment: dict[str, str]) -> dict[str, Any]:
    packages = tuple(f"{name}." for name in modules.values())
    numpy_random = sys.modules.get("numpy.random")
    return {
        "modules": modules,
        # `import scipy.stats` binds only `scipy`.
        "submodules": [name for name in list(sys.modules) if name.startswith(packages) and "._" not in name],
        "path": [str(folder) for folder in sys.path],
        "folder": os.path.realpath("/proc/self/cwd"),
        "environment": {name: value for name, value in os.environ.items() if first_environment.get(name) != value},
        "random": random.getstate(),
        "numpy_random": pickle.dumps(numpy_random.get_state(legacy=False)) if numpy_random else None,
        "sources": _sources(),
        "count": shell.execution_count,
    }


def save(shell: Any, file: IO[bytes], max_bytes: int, seconds: float, first_environment: dict[str, str]) -> list[str]:
    """Returns the names of all variables, saved or not."""
    from .pickling import Pickler

    variables = user_variables(shell)
    modules = {
        name: value.__name__
        for name, value in variables.items()
        if isinstance(value, ModuleType) and sys.modules.get(value.__name__) is value
    }
    # Writing takes about as long as weighing did.
    needs = _choose({name: value for name, value in variables.items() if name not in modules}, max_bytes, seconds / 2)
    pickle.dump(_surroundings(shell, modules, first_environment) | {"needs": needs}, file)
    Pickler(_Sink(file)).dump({name: variables[name] for name in needs})
    return list(variables)


def restore(shell: Any, file: IO[bytes]) -> None:
    from .pickling import LenientUnpickler

    saved = pickle.load(file)
    sys.path[:] = saved["path"]
    os.environ.update(saved["environment"])
    linecache.cache.update(saved["sources"])
    shell.execution_count = saved["count"]
    with suppress(OSError):
        os.chdir(saved["folder"])
    for name, module in saved["modules"].items():
        with suppress(Exception):
            shell.user_ns[name] = importlib.import_module(module)
    for module in saved["submodules"]:
        with suppress(Exception):
            importlib.import_module(module)
    unpickler = LenientUnpickler(file)
    for name, value in unpickler.load().items():
        if unpickler.missing.isdisjoint(saved["needs"][name]):
            shell.user_ns[name] = value
    random.setstate(saved["random"])
    if saved["numpy_random"]:
        importlib.import_module("numpy.random").set_state(pickle.loads(saved["numpy_random"]))
