"""Locks whose holders are gone, and waits that nobody is left to end."""

import ctypes
import functools
import threading
from typing import Any

from ..heap import Heap

KINDS = (
    *("_thread:LockType", "_thread:RLock", "threading:Condition"),
    *("multiprocessing.synchronize:Lock", "multiprocessing.synchronize:RLock"),
)


def _wait_unless_alone(condition: threading.Condition, timeout: float | None = None) -> bool:
    if timeout is None and threading.active_count() == 1:
        raise RuntimeError("This would wait for ever: a rollback ended the background threads. Start them again.")
    return threading.Condition.wait(condition, timeout)


def repair(heap: Heap, *, had_threads: bool) -> None:
    for lock in heap["_thread:RLock"]:
        if not lock._is_owned():
            lock._at_fork_reinit()
    condition: Any
    for condition in heap["threading:Condition"]:
        # A dead waiter would swallow a notification.
        condition._waiters.clear()
        if had_threads:
            condition.wait = functools.partial(_wait_unless_alone, condition)
    # Such a lock does not know its holder.
    for lock in heap["_thread:LockType"] if had_threads else ():
        lock._at_fork_reinit()
    # These are in shared memory, so what the dead worker took is still taken.
    for lock in heap["multiprocessing.synchronize:Lock"] + heap["multiprocessing.synchronize:RLock"]:
        if lock._semlock._is_zero() and not lock._semlock._is_mine():
            ctypes.CDLL(None).sem_post(ctypes.c_void_p(lock._semlock.handle))
