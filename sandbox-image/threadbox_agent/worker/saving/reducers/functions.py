"""Functions that have no name to be found by: those of cells, and the closures that decorators make."""

import functools
import gc
import marshal
import sys
from collections.abc import Iterable
from contextlib import suppress
from types import CellType, FunctionType
from typing import Any

from ...heap import Heap
from ...modules import IMAGE
from . import Reducers, set_attributes

SLOTS = (*functools.WRAPPER_ASSIGNMENTS, "__defaults__", "__kwdefaults__")
MOST_HITS = 1_000_000


def _new_function(code: Any, module: Any, closure: Any) -> Any:
    return FunctionType(code, module if type(module) is dict else vars(module), closure=closure)


def loose_namespaces(variables: Iterable[Any]) -> dict[int, Any]:
    """Those that no import finds: a module that was loaded by its path, and a dictionary that `exec` has filled."""
    found: dict[int, Any] = {id(value): value for value in variables if type(value) is dict and "__builtins__" in value}
    for module in Heap("types:ModuleType")["types:ModuleType"]:
        members = object.__getattribute__(module, "__dict__")
        # `%run` leaves a script's module without a name, and cells have no way to reach it.
        name, path = str(members.get("__name__", "__main__")), str(members.get("__file__"))
        if name != "__main__" and sys.modules.get(name) is not module and not path.startswith(IMAGE):
            found[id(members)] = module
    return found


def _finish_function(function: Any, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    for name, value in state[0].items():
        setattr(function, name, value)
    set_attributes(function, state[1])


def _function(function: Any, pickler: Any) -> Any:
    """It gets its module's live globals and its very cells, where cloudpickle would give it copies."""
    module = sys.modules.get(function.__globals__.get("__name__"))
    if module is not sys.modules["__main__"] and pickler.has_name(function):
        return NotImplemented
    if getattr(module, "__dict__", None) is not function.__globals__:
        module = pickler.originals.namespaces.get(id(function.__globals__))
        if module is None:
            return pickler._dynamic_function_reduce(function)
    state = {name: getattr(function, name) for name in SLOTS}, vars(function)
    return _new_function, (function.__code__, module, function.__closure__), state, None, None, _finish_function


def _new_cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, contents: tuple[Any]) -> None:
    (cell.cell_contents,) = contents


def _cell(cell: CellType, pickler: Any) -> Any:
    with suppress(ValueError):
        return _new_cell, (), (cell.cell_contents,), None, None, _fill_cell
    return _new_cell, ()


def _calls(cached: Any) -> list[tuple[tuple[Any, ...], dict[str, Any], Any]]:
    """The arguments and results in an `lru_cache`, oldest first. Only the collector is shown them."""
    parts = gc.get_referents(cached)
    size, is_typed = cached.cache_info().currsize, cached.cache_parameters()["typed"]
    is_bounded = cached.cache_info().maxsize is not None
    links, (table, _, mark) = (parts[1 : 1 + 3 * size], parts[1 + 3 * size :][:3]) if is_bounded else ([], parts[1:4])
    calls: list[tuple[tuple[Any, ...], dict[str, Any], Any]] = []
    for key, result in zip(links[::3], links[1::3], strict=True) if is_bounded else table.items():
        key = key if type(key) is tuple else (key,)
        cut = next((index for index, part in enumerate(key) if part is mark), None)
        if cut is None:
            calls.append((key[: len(key) // 2] if is_typed else key, {}, result))
        else:
            named = key[cut + 1 :][: (len(key) - 2 * cut - 1) // 3 * 2 if is_typed else None]
            calls.append((key[:cut], dict(zip(named[::2], named[1::2], strict=True)), result))
    return calls


def _new_cache(parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(functools.partial(print))


def _refill_cache(cached: Any, state: tuple[dict[str, Any], list[Any], int]) -> None:
    """Makes the old calls again, to a stand-in that knows their results."""
    attributes, calls, hits = state
    inner, results = cached.__wrapped__, (result for *_, result in calls)
    inner.__setstate__((lambda *args, **kwargs: next(results), (), {}, None))
    for args, kwargs, _ in calls + calls[-1:] * min(hits, MOST_HITS):
        cached(*args, **kwargs)
    inner.__setstate__((attributes["__wrapped__"], (), {}, None))
    set_attributes(cached, attributes)


def _cache(cached: Any, pickler: Any) -> Any:
    if pickler.has_name(cached):
        return NotImplemented
    state = vars(cached), _calls(cached), cached.cache_info().hits
    return _new_cache, (cached.cache_parameters(),), state, None, None, _refill_cache


REDUCERS: Reducers = {
    "builtins.function": _function,
    "builtins.cell": _cell,
    # cloudpickle drops the file's name, and a traceback would lose the cell's lines.
    "builtins.code": lambda code, _: (marshal.loads, (marshal.dumps(code),)),
    "functools._lru_cache_wrapper": _cache,
}
