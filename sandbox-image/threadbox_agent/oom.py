"""Whom the kernel kills when memory runs out. A point of score weighs a thousandth of the memory limit."""

import sys
from contextlib import suppress

HIGHEST = 1000


def _starting_score() -> int:
    with suppress(OSError), open("/proc/self/oom_score_adj", "rb") as file:
        return int(file.read())
    return 0


LAST = _starting_score()
"""The supervisor's own. The kernel refuses a lower one: rootless engines start at 200, and a pod at up to 999."""
FIRST = min(LAST + 1000, HIGHEST)
SPARE = min(LAST + 520, HIGHEST)
"""Just above the worker: the spare goes first unless the worker has outgrown it."""
WORKER = SPARE - min(20, (SPARE - LAST) // 2)


def rank(pid: int, score: int) -> None:
    # The process may have ended, or a cell may have hidden it.
    with suppress(OSError), open(f"/proc/{pid}/oom_score_adj", "wb", buffering=0) as file:
        try:
            file.write(b"%d" % score)
        except PermissionError:
            print(f"The kernel refused the score {score}, so a rollback for memory may fail.", file=sys.stderr)
