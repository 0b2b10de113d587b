"""The worker's loop: fork a spare, wait for a command, carry it out."""

import gc
import os
import signal
import time
import warnings
from contextlib import suppress

from ..frames import Decoder, Frame, Message, encode
from . import aliases, background, bash, display, fonts, idioms, libraries, link, native_threads, spreadsheets
from .figures import Figures
from .imports import after_import
from .namespace import reportable, user_variables
from .preload import load_libraries
from .saving.session import Session
from .shell import create_shell
from .spare import Spare
from .streams import Streams

UNHURRIED_SECONDS = 0.008
"""A caller that leaves this long between cells is likely to do so again."""
REPLY_SECONDS = 0.004
"""With such a caller the fork waits this long, so that it takes no CPU from the reply."""


class Interpreter:
    def __init__(self) -> None:
        self._figures = Figures()
        libraries.copy_font_cache()
        aliases.hide_from_listings()
        for adjuster in (fonts, libraries, native_threads, spreadsheets, display):
            after_import(adjuster.ADJUSTMENTS)
        after_import(self._figures.adjustments)
        idioms.install()
        self._streams = Streams()
        self._shell = create_shell(self._figures)
        self._reported: list[str] = []
        self._in_cell = False
        self._was_interrupted = False
        warnings.filterwarnings("ignore", message="To exit: use 'exit'")
        signal.signal(signal.SIGINT, self._interrupt)
        self._session = Session(self._shell, self._figures)

    def preload(self) -> None:
        load_libraries()
        # No cell asked for them, so a restore need not load them.
        self._session.imports.requested.clear()

    def _interrupt(self, *_: object) -> None:
        if self._in_cell:
            self._was_interrupted = True
            if not self._session.imports.holds_interrupt():
                raise KeyboardInterrupt

    def rehearse(self) -> None:
        """After a fork, each page is copied when it is first written. This copies those that any cell needs."""
        decoder = Decoder()
        decoder.feed(encode({"type": "run", "timeout_ms": 1}))
        decoder.next()
        self._heed_interrupts()
        background.forks()
        self._shell.rehearse()
        link.rehearse()
        self._streams.rehearse()
        reportable(user_variables(self._shell))

    def _heed_interrupts(self) -> None:
        signal.signal(signal.SIGINT, self._interrupt)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])

    def carry_out(self, command: Frame, fd: int) -> Message:
        message = command.message
        if message["type"] == "run":
            self._streams.attach(fd)
            result = self._run(message["language"], command.body.decode(errors="replace"))
            names = reportable(user_variables(self._shell))
            changed, self._reported = names != self._reported, names
            return {"result": result, "names": names if changed else None}
        self._streams.attach(os.open(os.devnull, os.O_WRONLY))
        return self._save_or_restore(message, fd)

    def _save_or_restore(self, message: Message, fd: int) -> Message:
        requested = self._session.imports.requested
        count = len(requested)
        # Not before they are needed, which keeps a sandbox's start quick.
        from .saving import snapshot
        from .saving.reducers.files import flush_all

        del requested[count:]
        if message["type"] == "flush":
            os.close(fd)
            flush_all()
            return {"names": None}
        if message["type"] == "save":
            names = reportable(user_variables(self._shell))
            with open(fd, "wb") as sink:
                snapshot.save(self._session, sink, message["max_bytes"], message["room"], message["timeout_ms"] / 1000)
            return {"names": names}
        notices = [snapshot.CUT_SHORT]
        with open(fd, "rb") as source, suppress(Exception):
            notices = snapshot.restore(self._session, source, message["room"])
        self._reported = reportable(user_variables(self._shell))
        return {"names": self._reported, "notices": notices}

    def _run(self, language: str, code: str) -> str:
        pid = os.getpid()
        error: BaseException | None = None
        earlier = background.forks()
        self._was_interrupted = False
        self._heed_interrupts()
        try:
            try:
                self._in_cell = True
                error = self._run_bash(code) if language == "bash" else self._shell.run_python(code)
                self._streams.flush()
                if os.getpid() != pid:
                    # A child of the cell's own `fork` has reached the cell's end.
                    os._exit(_exit_status(error))
                self._figures.end_cell(draw=not self._was_interrupted)
            finally:
                self._in_cell = False
        except BaseException as raised:
            error = raised
            if not isinstance(raised, KeyboardInterrupt):
                self._shell.showtraceback()
        signal.signal(signal.SIGINT, self._interrupt)
        if self._was_interrupted:
            background.end_pools(earlier)
        if isinstance(error, MemoryError):
            return "memory_error"
        return "error" if _exit_status(error) else "ok"

    def _run_bash(self, script: str) -> SystemExit:
        if status := bash.run(script):
            link.show_text(f"The script ended with exit status {status}.\n")
        return SystemExit(status)


def _exit_status(error: BaseException | None) -> int:
    if isinstance(error, SystemExit) and isinstance(error.code, int | None):
        return error.code or 0
    return 0 if error is None else 1


def serve(*, preload: bool) -> None:
    interpreter = Interpreter()
    if preload:
        interpreter.preload()
    # A collection writes to every object that it visits, which would unshare their pages from the spare.
    gc.freeze()
    spare = Spare()
    connection = link.connect()
    while True:
        notices: list[str] = []
        while spare.renew(connection.fileno()):
            notices = spare.notices
            connection.close()
            connection = link.connect()
        link.send(connection, {"type": "ready", "pid": os.getpid(), "spare": spare.pid, "notices": notices})
        is_unhurried = not link.has_command(connection, UNHURRIED_SECONDS)
        if is_unhurried:
            interpreter.rehearse()
        command, fd = link.receive_command(connection)
        connection.close()
        if command.message["type"] == "checkpoint":
            os.close(fd)
            connection = link.connect()
            continue
        report = interpreter.carry_out(command, fd)
        connection = link.connect()
        link.send(connection, {"type": "finished", "pid": os.getpid(), **report})
        if is_unhurried:
            time.sleep(REPLY_SECONDS)
