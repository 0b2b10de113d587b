"""What `threadbox audit` runs as ordinary cells. Every probe has a bound of its own, in case its limit is missing."""

import errno
import json
from typing import Any

type Finding = dict[str, Any]


def report(finding: Finding) -> None:
    print(f"\nfinding {json.dumps(finding)}", flush=True)


def name_of(error: OSError) -> str:
    return errno.errorcode.get(error.errno or 0, type(error).__name__)


def read(path: str) -> str:
    """Empty where this kernel has no such file."""
    try:
        with open(path, errors="replace") as file:
            return file.read()
    except OSError:
        return ""
