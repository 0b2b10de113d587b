"""Which values are saved: all that can be, and where not all fit, the smallest."""

import time
from collections.abc import Callable
from typing import Any

from .memory import Claim, plan
from .survey import Finding, Survey

type Key = tuple[str, str]
"""A value's kind, such as "variable", and its name."""

SPARE_PARTS = "extra"
"""The kind that gives way to all others."""
SECTION_BYTES = 16
LAYOUT_BYTES = 100
"""About what an array's shape, type and strides take, which a survey does not write."""


def _weight(findings: list[Finding]) -> int:
    claims = [claim for finding in findings for claim in finding.claims]
    return sum(finding.size + SECTION_BYTES for finding in findings) + len(claims) * LAYOUT_BYTES + plan(claims)[0]


def choose(
    values: dict[Key, Any], survey: Survey, max_bytes: int, seconds: float, announce: Callable[[Key], None]
) -> tuple[dict[Key, Finding], list[Claim]]:
    """The values to save, in the order to write them, and all the memory that they claim."""
    give_up = time.monotonic() + seconds
    found: dict[Key, Finding] = {}
    for key, value in values.items():
        announce(key)
        if (finding := survey.examine(value, give_up, load=True)) is None:
            continue
        if _weight([finding]) <= max_bytes:
            found[key] = finding
        else:
            survey.restart()
    fitting = found
    if _weight(list(found.values())) > max_bytes:
        order = sorted(found, key=lambda key: (key[0] == SPARE_PARTS, _weight([found[key]])))
        fitting = _fit({key: values[key] for key in order}, survey, max_bytes, give_up + seconds / 4)
    # Those that may fail in the next sandbox go last, so that they take no other value's objects with them.
    order = sorted(fitting, key=lambda key: (not found[key].is_proven, bool(found[key].needs)))
    return {key: found[key] for key in order}, [claim for finding in fitting.values() for claim in finding.claims]


def _fit(values: dict[Key, Any], survey: Survey, max_bytes: int, give_up: float) -> dict[Key, Finding]:
    """Takes each value that fits beside those before it, counting what they share once."""
    taken: dict[Key, Finding] = {}
    is_spoiled, at_most = True, 0
    for key, value in values.items():
        if is_spoiled:
            survey.restart()
            if not all(survey.examine(values[earlier], give_up, load=False) for earlier in taken):
                break
        finding = survey.examine(value, give_up, load=False)
        total = at_most + _weight([finding]) if finding else 0
        if finding and (total > max_bytes or finding.claims):
            total = _weight([*taken.values(), finding])
        is_spoiled = finding is None or total > max_bytes
        if finding and not is_spoiled:
            taken[key], at_most = finding, total
    return taken
