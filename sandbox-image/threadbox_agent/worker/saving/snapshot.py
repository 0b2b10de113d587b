"""
A snapshot is a row of pickles: the surroundings, then one for each value. Those share one memo, so an object
that two values hold is still one object afterwards. Besides variables, values are settings, patches and the last chart.
"""

import gc
import importlib
import pickle
import sys
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from .. import notices
from ..namespace import reportable, unlisted_variables, user_variables
from . import attempts, file_times, format5, patches, surroundings
from .choice import SPARE_PARTS, Key, choose
from .known_settings import SETTINGS
from .memory import plan
from .originals import Originals
from .pickler import Pickler
from .reducers.functions import loose_namespaces
from .sections import Reader, Writer
from .session import Session
from .survey import Survey, time_limit

CHART: Key = "chart", "the last chart"
OVERHEAD_BYTES = 32 << 10
"""How far a snapshot may go past `max_bytes`. The service leaves this much room."""
SURVEY_SHARE = 0.6
"""Of the time for saving. Writing takes less, since it loads nothing."""
LOST = "Python was restarted before this cell, and these could not be restored: {}."
NO_ROOM = "Python was restarted, and there was no room to save its settings, imports or environment variables."
CUT_SHORT = "Python was restarted before this cell, and its settings and imports could not all be restored."
IMPORTED = "Python was restarted and imported these modules again from their files, so their state may differ: {}."


def _pack(header: dict[str, Any], chosen: dict[Key, set[str]]) -> bytes:
    return pickle.dumps(zlib.compress(pickle.dumps(header | {"chosen": chosen}), 1))


@contextmanager
def _undisturbed() -> Iterator[None]:
    """A cell may have made warnings errors. Collections would look at the same new objects many times over."""
    gc.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        gc.enable()


def _gather(session: Session, originals: Originals) -> tuple[dict[Key, Any], list[str]]:
    """All that is to be saved, and the names of what could not even be read."""
    settings, unreadable = session.settings.changed()
    values: dict[Key, Any] = {("setting", label): value for label, value in settings.items()}
    texts = ["".join(entry[2]) for entry in surroundings.sources(surroundings.SOURCE_CHARACTERS).values()]
    with warnings.catch_warnings(action="ignore"):
        for place in session.patches + patches.find(texts, session.shell.user_ns, originals):
            with suppress(Exception):
                values["patch", place.label] = place, place.read()
    values |= {("variable", name): value for name, value in user_variables(session.shell).items()}
    if session.figures.last_shown is not None:
        values[CHART] = session.figures.last_shown
    values |= {(SPARE_PARTS, name): value for name, value in unlisted_variables(session.shell).items()}
    return values, unreadable


def save(session: Session, file: IO[bytes], max_bytes: int, room: int, seconds: float) -> None:
    """`room` is how much memory is free."""
    give_up = time.monotonic() + seconds
    variables = user_variables(session.shell)
    originals = Originals(session.imports.originals, loose_namespaces(variables.values()))
    values, unreadable = _gather(session, originals)
    header = surroundings.capture(session, variables, max_bytes)
    header |= {"notices": surroundings.left_behind(), "unreadable": unreadable, "keys": list(values)}
    header["file_times"] = file_times.capture(max_bytes // 16)
    limit = max_bytes + OVERHEAD_BYTES
    budget = limit - len(_pack(header, {key: set() for key in values})) - OVERHEAD_BYTES // 8
    if budget < 0:
        pickle.dump(None, file)
        return
    places = {key: place for place, key in enumerate(values)}

    def attempt(fatal: set[int], announce: Callable[[int], None]) -> None:
        wanted = {key: value for key, value in values.items() if places[key] not in fatal}
        survey, left = Survey(originals, budget, room), (give_up - time.monotonic()) * SURVEY_SHARE
        chosen, claims = choose(wanted, survey, budget, left, lambda key: announce(places[key]))
        announce(attempts.NONE)
        writer = Writer(file, limit - file.write(_pack(header, {key: chosen[key].needs for key in chosen})))
        pickler = Pickler(writer, originals, left_out=plan(claims)[1])
        # If this ends early, what has been written still loads.
        with suppress(BaseException), time_limit(give_up - time.monotonic()):
            for key in chosen:
                pickler.write(values[key])
                writer.end_section()
                file.flush()
        file.flush()

    with _undisturbed():
        attempts.until_survived(attempt, room, give_up)


def _load(saved: dict[str, Any], reader: Reader, namespace: dict[str, Any], said: list[str]) -> dict[Key, Any]:
    values = {}
    with _undisturbed(), suppress(Exception):
        for (kind, name), needs in saved["chosen"].items():
            if (found := reader.read()) and reader.loader.missing.isdisjoint(needs):
                values[kind, name] = found[0]
                said += found[1]
                if kind == "variable":
                    # The next value's own code may use it.
                    namespace[name] = found[0]
    for array in reader.loader.read_only:
        array.flags.writeable = False
    return values


def _apply(session: Session, values: dict[Key, Any]) -> None:
    """Takes out of `values` those that cannot be put in force."""
    writers = {setting.label: setting for setting in SETTINGS}
    for (kind, name), value in list(values.items()):
        try:
            if kind == "setting":
                writers[name].write(importlib.import_module(writers[name].module), value)
            elif kind == "patch":
                value[0].write(value[1])
                session.patches.append(value[0])
            elif kind == "chart":
                session.figures.last_shown = value
            else:
                # Back in the order in which they were defined.
                session.shell.user_ns.pop(name, None)
                session.shell.user_ns[name] = value
        except Exception:
            del values[kind, name]


def restore(session: Session, file: IO[bytes], room: int) -> list[str]:
    """Returns notices. The service itself names the variables that are missing."""
    saved = pickle.load(file)
    if saved is None:
        return [NO_ROOM]
    if isinstance(saved, dict):
        return format5.restore(session.shell, saved, file)
    saved = pickle.loads(zlib.decompress(saved))
    said = surroundings.apply(session.shell, saved)
    loaded = _load(saved, Reader(file, room // 4), session.shell.user_ns, said)
    values = {key: loaded[key] for key in saved["keys"] if key in loaded}
    _apply(session, values)
    file_times.apply(saved["file_times"])
    sys.setrecursionlimit(saved["recursion_limit"])
    lost = [key for key in saved["keys"] if key not in values]
    if (SPARE_PARTS, "_") in lost:
        # To use it is then an error, and not an empty string.
        session.shell.user_ns.pop("_", None)
    listed = {("variable", name) for name in reportable(name for kind, name in saved["keys"] if kind == "variable")}
    others = saved["unreadable"] + [key[1] for key in lost if key[0] != SPARE_PARTS and key not in listed]
    others += [f"the module {name}" for name in saved["users_modules"] if name not in sys.modules]
    imported = [name for name in saved["users_modules"] if name in sys.modules]
    return [*saved["notices"], *dict.fromkeys(said), *notices.about(LOST, others), *notices.about(IMPORTED, imported)]
