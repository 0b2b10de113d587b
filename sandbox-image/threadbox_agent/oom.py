"""Whom the kernel kills when memory runs out. A point of score weighs a thousandth of the memory limit."""

from contextlib import suppress

LAST = 0
WORKER = 500
SPARE = 520
"""Just above the worker: the spare goes first unless the worker has outgrown it."""
FIRST = 1000


def rank(pid: int, score: int) -> None:
    with suppress(OSError), open(f"/proc/{pid}/oom_score_adj", "wb", buffering=0) as file:
        file.write(b"%d" % score)
