"""Libraries' own threads, which do not come along in a fork. OpenMP's and HiGHS's are seen to after a rollback."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from . import duckdbs
from .imports import Adjustment

POLARS_THREAD = r"polars-\d|async-executor|tokio-"


def _limit_polars(polars: Any) -> None:
    if "POLARS_MAX_THREADS" not in os.environ:
        os.putenv("POLARS_MAX_THREADS", str(os.cpu_count()))


ADJUSTMENTS: dict[str, Adjustment] = {
    "duckdb": duckdbs.adjust,
    "polars._plr": _limit_polars,
    "cv2": lambda opencv: opencv.setNumThreads(os.cpu_count()),
}
"""Under gVisor these find no CPU limit, and would count the host's cores."""


def allow_fork() -> bool:
    """Polars can neither stop its threads nor start new ones, so a fork would wait for them for ever."""
    for thread in os.listdir("/proc/self/task") if "polars" in sys.modules else ():
        with suppress(OSError), open(f"/proc/self/task/{thread}/comm") as file:
            if re.match(POLARS_THREAD, file.read()):
                return False
    return True


def allow_fork_to_save() -> bool:
    """xgboost loads a model on OpenMP's threads. With one CPU it has started none."""
    return allow_fork() and not ("xgboost" in sys.modules and os.cpu_count() != 1)


@contextmanager
def stopped() -> Iterator[None]:
    """For a fork. Each side of it has new threads afterwards."""
    with ExitStack() as afterwards:
        if "duckdb" in sys.modules:
            afterwards.enter_context(duckdbs.without_threads())
        if opencv := sys.modules.get("cv2"):
            with suppress(Exception):
                afterwards.callback(opencv.setNumThreads, opencv.getNumThreads())
                opencv.setNumThreads(1)
        yield
