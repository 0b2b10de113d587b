"""What cells have left running."""

import os
import sys
from contextlib import suppress

from .heap import Heap

POOLS = ("concurrent", "multiprocessing", "joblib", "tqdm", "asyncio")
"""Their threads and processes only serve an object, which is dealt with by itself."""
HELPERS = ("threadbox_agent", "multiprocessing.", "joblib.")


def threads() -> list[str]:
    threading = sys.modules["threading"]
    found = []
    for thread in threading.enumerate():
        owner = getattr(getattr(thread, "_target", None), "__module__", None) or type(thread).__module__
        is_foreign = thread is threading.main_thread() or isinstance(thread, threading._DummyThread)
        if not is_foreign and owner.partition(".")[0] not in POOLS:
            found.append(str(thread.name))
    return found


def forks() -> set[object]:
    """The processes that `multiprocessing` has started."""
    return set(getattr(sys.modules.get("multiprocessing.process"), "_children", ()))


def end_pools(earlier: set[object]) -> None:
    """An interrupted cell's processes are about to be killed. One may hold its pool's lock, and the pool would hang."""
    for pool in Heap("multiprocessing.pool:Pool")["multiprocessing.pool:Pool"]:
        with suppress(Exception):
            if not isinstance(pool, sys.modules["multiprocessing.pool"].ThreadPool) and not earlier >= set(pool._pool):
                pool.terminate()


def commands() -> dict[int, str]:
    """Each process's arguments, with NULs between them."""
    found = {}
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError), open(f"/proc/{pid}/cmdline", "rb") as file:
            found[int(pid)] = os.fsdecode(file.read())
    return found


def processes() -> list[str]:
    own = [command for command in commands().values() if command and not any(word in command for word in HELPERS)]
    return [os.path.basename(command.partition("\0")[0]) for command in own]
