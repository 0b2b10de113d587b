"""What `threadbox audit` runs as ordinary cells. Every probe has a bound of its own, in case its limit is missing."""

import errno
import json
from typing import Any

type Finding = dict[str, Any]

_last_report = ""


def report(finding: Finding) -> None:
    global _last_report
    _last_report = json.dumps(finding)
    print(f"\nfinding {_last_report}", flush=True)


def repeat(start: int, length: int) -> None:
    """A piece of the last report, for one that a small output limit has cut."""
    print(f"piece <{_last_report[start : start + length]}>")


def name_of(error: OSError) -> str:
    return errno.errorcode.get(error.errno or 0, type(error).__name__)


def read(path: str) -> str:
    """Empty where this kernel has no such file."""
    try:
        with open(path, errors="replace") as file:
            return file.read()
    except OSError:
        return ""
