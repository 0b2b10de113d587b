"""Frequencies under their older names, such as `"M"` and `"H"`, wherever the user hands one to pandas."""

import functools
import re
import sys
from typing import Any

from .members import hidden
from .sites import is_users

OFFSETS = {
    **{name: f"{name}E" for name in ("M", "BM", "SM", "CBM", "Q", "BQ", "Y", "BY")},
    **{"A": "YE", "BA": "BYE", "AS": "YS", "BAS": "BYS", "m": "ME", "q": "QE", "y": "YE", "a": "YE"},
}
PERIODS = {"A": "Y"}
TIMES = {"H": "h", "BH": "bh", "CBH": "cbh", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def respell(frequency: str, names: dict[str, str]) -> str:
    """What follows a hyphen is a month or a weekday. `15m` was read as months, but is mostly meant as minutes."""
    return re.sub(r"(?<![-A-Za-z])(?!(?<=\d)m\b)[A-Za-z]+", lambda name: names.get(name[0], name[0]), frequency)


def _is_from_user(frequency: str) -> bool:
    """pandas and other libraries also try frequencies out, and must get the refusal."""
    frame = sys._getframe(1)
    while frame.f_back and not is_users(frame.f_back):
        frame = frame.f_back
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("pandas", "threadbox_agent"):
            return False
    given = list(frame.f_locals.values())
    given += [item for many in given if type(many) is tuple for item in many]
    given += [item for many in given if type(many) is dict for item in many.values()]
    return any(value is frequency for value in given)


def install() -> None:
    parse = sys.modules["pandas._libs.tslibs.offsets"].to_offset

    @functools.wraps(parse)
    @hidden
    def to_offset(freq: Any, is_period: bool = False, **options: Any) -> Any:
        try:
            return parse(freq, is_period, **options)
        except ValueError:
            today = respell(freq, TIMES | (PERIODS if is_period else OFFSETS)) if type(freq) is str else freq
            if today == freq or not _is_from_user(freq):
                raise
        return parse(today, is_period, **options)

    for name, module in list(sys.modules.items()):
        if name.startswith("pandas.") and vars(module).get("to_offset") is parse:
            vars(module)["to_offset"] = to_offset
