"""Pools and event loops, whose threads and pipes did not come along. They start afresh, and work under way fails."""

import os
import selectors
import signal
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from .. import background, notices
from ..heap import Heap

CUT_OFF = "The rollback cut Python off from these; their output, exit status or queued items are lost: {}."


def _lost() -> RuntimeError:
    return RuntimeError("This work was under way when Python was rolled back, and its result is lost. Submit it again.")


def _kill(pids: Iterable[int]) -> None:
    for pid in pids:
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)


def _end_workers(workers: Iterable[Any]) -> None:
    """Their exit status is set, so that they are not named as cut off. A pool's threads have none."""
    for process in filter(None, (getattr(worker, "_popen", None) for worker in workers)):
        _kill([process.pid])
        process.returncode = -signal.SIGKILL


def _loop(loop: Any) -> str | None:
    """Its selector is shared with the dead worker, and its wake-up sockets are gone."""
    if loop.is_closed():
        return None
    had_connections = len(loop._selector.get_map()) > 1
    loop._selector, loop._internal_fds = selectors.DefaultSelector(), 0
    loop._make_self_pipe()
    if loop.is_running():
        loop._thread_id = None
        loop.close()
    elif had_connections:
        for task in sys.modules["asyncio"].all_tasks(loop):
            task.cancel("Its connections were lost in a rollback.")
    return "asyncio's connections" if had_connections else None


def _future(future: Any) -> None:
    if not future.done():
        future.set_exception(_lost())


def _thread_executor(pool: Any) -> None:
    if not pool._shutdown:
        base = sys.modules["concurrent.futures.thread"].ThreadPoolExecutor
        base.__init__(pool, pool._max_workers, pool._thread_name_prefix, pool._initializer, pool._initargs)


def _process_executor(pool: Any) -> None:
    if not pool._shutdown_thread:
        _end_workers(pool._processes.values())
        base = sys.modules["concurrent.futures.process"].ProcessPoolExecutor
        settings = pool._max_workers, pool._mp_context, pool._initializer, pool._initargs
        base.__init__(pool, *settings, max_tasks_per_child=pool._max_tasks_per_child)


def _loky_executor(pool: Any) -> None:
    """joblib makes a new one."""
    _end_workers(pool._processes.values())
    pool._processes.clear()
    pool._executor_manager_thread = pool._executor_manager_thread_wakeup = None
    pool._flags.flag_as_broken(_lost())


def _pool(pool: Any) -> None:
    module = sys.modules["multiprocessing.pool"]
    for job in list(pool._cache.values()):
        if isinstance(job, module.IMapIterator):
            job._items.append((False, _lost()))
            job._length = job._index
        else:
            job._success, job._value = False, _lost()
            job._event.set()
    _end_workers(pool._pool)
    pool._pool = []
    if pool._state == module.RUN:
        settings = pool._processes, pool._initializer, pool._initargs, pool._maxtasksperchild, pool._ctx
        module.Pool.__init__(pool, *settings)


def _queue(queue: Any) -> str | None:
    was_open, queue._closed = not queue._closed, True
    return "a multiprocessing queue" if was_open and type(queue).__name__ in ("Queue", "JoinableQueue") else None


def _child(process: Any) -> str | None:
    return f"process {process.pid}" if process.returncode is None else None


REPAIRS: dict[str, Callable[[Any], str | None]] = {
    "asyncio.selector_events:BaseSelectorEventLoop": _loop,
    "concurrent.futures.thread:ThreadPoolExecutor": _thread_executor,
    "concurrent.futures._base:Future": _future,
    "multiprocessing.queues:Queue": _queue,
    "concurrent.futures.process:ProcessPoolExecutor": _process_executor,
    "joblib.externals.loky.process_executor:ProcessPoolExecutor": _loky_executor,
    "multiprocessing.pool:Pool": _pool,
    "multiprocessing.process:BaseProcess": lambda process: _child(process._popen) if process._popen else None,
    "subprocess:Popen": _child,
}
"""Each returns the name of what stays cut off, if anything does."""
KINDS = tuple(REPAIRS)


def _forget_helpers() -> None:
    """Libraries remember helper threads and processes that did not come along."""
    if executors := sys.modules.get("joblib.externals.loky.reusable_executor"):
        vars(executors)["_executor"] = None
    for name in ("multiprocessing.resource_tracker", "joblib.externals.loky.backend.resource_tracker"):
        if trackers := sys.modules.get(name):
            trackers._resource_tracker._fd = trackers._resource_tracker._pid = None
            # It would fill the next cell's logs with warnings about what the dead worker left.
            _kill(pid for pid, command in background.commands().items() if f"from {name} import main" in command)
    if servers := sys.modules.get("multiprocessing.forkserver"):
        servers._forkserver._forkserver_pid = None
    if process := sys.modules.get("multiprocessing.process"):
        process._children.clear()
    # HiGHS, behind `linprog` and `milp`, would wait for its lost threads for ever.
    if highs := sys.modules.get("scipy.optimize._highspy._core"):
        highs._Highs.resetGlobalScheduler(False)
    # So would GNU OpenMP. With one thread it needs none.
    if pools := sys.modules.get("threadpoolctl"):
        pools.threadpool_limits(1, user_api="openmp")


def repair(heap: Heap) -> list[str]:
    with suppress(Exception):
        _forget_helpers()
    cut_off = []
    for kind, mend in REPAIRS.items():
        for value in heap[kind]:
            try:
                cut_off.append(mend(value))
            except Exception:
                cut_off.append(f"a {type(value).__name__}")
    return notices.about(CUT_OFF, filter(None, cut_off))
