"""Small objects of the standard library that pickle refuses. A lock alone would cost a ZipFile or an ExcelFile."""

import gc
import re
import types
from typing import Any

from . import Reducers, refuse


def _lock(lock: Any, pickler: Any) -> Any:
    is_free = not getattr(lock, "_is_owned", bool)() and lock.acquire(blocking=False)
    if not is_free:
        refuse(lock)
    lock.release()
    return type(lock), ()


def _match_again(pattern: re.Pattern[Any], method: str, text: Any, start: int, end: int, spans: Any) -> Any:
    found = getattr(pattern, method)(text, start, end)
    candidates = found if method == "finditer" else filter(None, [found])
    return next((match for match in candidates if match.regs == spans), None)


def _match(match: re.Match[Any], pickler: Any) -> Any:
    for method in ("search", "fullmatch", "finditer"):
        arguments = match.re, method, match.string, match.pos, match.endpos, match.regs
        if _match_again(*arguments):
            return _match_again, arguments
    return refuse(match)


def _new_writer(write: Any, dialect: dict[str, Any]) -> Any:
    import csv

    return csv.writer(types.SimpleNamespace(write=write), **dialect)


def dialect_options(dialect: Any) -> dict[str, Any]:
    return {name: getattr(dialect, name) for name in dir(dialect) if name[0] != "_"}


def _writer(writer: Any, pickler: Any) -> Any:
    (write,) = (part for part in gc.get_referents(writer) if callable(part) and not isinstance(part, type))
    return _new_writer, (write, dialect_options(writer.dialect))


REDUCERS: Reducers = {
    "_thread.lock": _lock,
    "_thread.RLock": _lock,
    # Nothing would be left to finish it.
    "concurrent.Future": lambda future, _: NotImplemented if future.done() else refuse(future),
    "re.Match": _match,
    "_csv.writer": _writer,
}
