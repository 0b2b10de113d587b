"""The event loop of cells. It runs only for an `await` and around each cell, so that `asyncio.run` works too."""

import asyncio
import functools
import os
import threading
import time
import weakref
from collections.abc import Coroutine
from typing import Any

from . import link, notices

GRACE_SECONDS = 1.0
"""How long a cell waits for the tasks that it made and did not await."""
TURNS_SECONDS = 0.05
FAILED = "[The asyncio task {} failed, and nothing has awaited it: {}]\n"
LONGEST_ERROR = 500
UNFINISHED = "[These asyncio tasks have not finished, and go on only while a cell runs: {}. Use `await` to wait.]\n"


def _name(task: asyncio.Task[Any]) -> str:
    return getattr(task.get_coro(), "__qualname__", task.get_name())


class Tasks(asyncio.DefaultEventLoopPolicy):
    def __init__(self) -> None:
        super().__init__()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._pid = os.getpid()
        self._seen: weakref.WeakSet[asyncio.Task[Any]] = weakref.WeakSet()
        self._watched: weakref.WeakSet[asyncio.Task[Any]] = weakref.WeakSet()
        """Those whose end is still to be looked at."""
        asyncio.set_event_loop_policy(self)
        create_task = asyncio.create_task

        @functools.wraps(create_task)
        def create_task_anywhere(coro: Any, **options: Any) -> Any:
            if asyncio._get_running_loop() is None and self._is_cell():
                return self._own_loop().create_task(coro, **options)
            task = create_task(coro, **options)
            if task.get_loop() is self._loop:
                self._watched.add(task)
            return task

        asyncio.create_task = asyncio.tasks.create_task = create_task_anywhere

    def _is_cell(self) -> bool:
        return threading.current_thread() is threading.main_thread() and os.getpid() == self._pid

    def _own_loop(self) -> asyncio.AbstractEventLoop:
        if self._loop is None or self._loop.is_closed():
            self._loop = self.new_event_loop()
        return self._loop

    def _tasks(self) -> set[asyncio.Task[Any]]:
        is_usable = self._loop is not None and not self._loop.is_closed() and not self._loop.is_running()
        return asyncio.all_tasks(self._loop) if is_usable and self._is_cell() else set()

    def get_event_loop(self) -> asyncio.AbstractEventLoop:
        if not self._is_cell():
            return super().get_event_loop()
        # `asyncio.run` leaves none set, and in a notebook there always is one.
        chosen: asyncio.AbstractEventLoop | None = self._local._loop  # type: ignore[attr-defined]
        return chosen if chosen and not chosen.is_closed() else self._own_loop()

    def run(self, cell: Coroutine[Any, Any, Any]) -> Any:
        loop = self._own_loop()
        task = loop.create_task(cell)
        self._seen.add(task)
        try:
            return loop.run_until_complete(task)
        finally:
            task.cancel()

    def rehearse(self) -> None:
        """Until a cell has used the loop, there is no task that this could run."""
        if self._loop is None:
            self.begin_cell()
            self.end_cell()

    def begin_cell(self) -> None:
        """Lets tasks catch up with the time that has passed since the last cell."""
        self._pid = os.getpid()
        give_up = time.monotonic() + TURNS_SECONDS
        while self._tasks() and time.monotonic() < give_up:
            self.run(asyncio.sleep(0))
            if not getattr(self._loop, "_ready", None):
                return

    def end_cell(self) -> None:
        if made := {task for task in self._tasks() if task not in self._seen}:
            self._seen |= made
            self._watched |= made
            _, unfinished = self.run(asyncio.wait(made, timeout=GRACE_SECONDS))
            for sentence in notices.about(UNFINISHED, sorted(map(_name, unfinished))):
                link.show_text(sentence)
        if self._watched:
            self._report_failures()

    def _report_failures(self) -> None:
        """asyncio tells of them only once no variable holds the task."""
        done = {task for task in self._watched if task.done()}
        self._watched -= done
        # This flag is set until someone has taken the task's error.
        failed = [task for task in done if task._log_traceback]
        for name, error in sorted({(_name(task), repr(task.exception())) for task in failed})[: notices.SHOWN]:
            link.show_text(FAILED.format(name, error[:LONGEST_ERROR]))
