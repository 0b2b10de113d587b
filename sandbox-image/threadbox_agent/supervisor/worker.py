"""The supervisor's hold on the worker and its spare."""

import json
import os
import select
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from .. import oom
from ..frames import WORKER_SOCKET, Decoder, Frame, Message, encode
from . import processes

START_SECONDS = 120
TAKEOVER_SECONDS = 10
MAX_NOTICES = 20


def _ignore(frame: Frame) -> None:
    pass


class Worker:
    """
    The worker opens a connection for each thing it has to say, and holds none while a cell runs.
    So nothing that a cell does to its descriptors can garble or close the way to the supervisor.
    """

    def __init__(self, *, is_muted: bool) -> None:
        self._muted = (1, 2) if is_muted else (1,)
        """In a pod, standard error carries the supervisor's reports."""
        self.pid = 0
        self.spare = 0
        self.exit_code: int | None = None
        """Set once the worker has died; negative for a signal."""
        self._notices: list[str] = []
        self._ready: socket.socket | None = None
        self._connections: dict[int, tuple[socket.socket, Decoder]] = {}
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(WORKER_SOCKET)
        self._listener.listen(64)
        self._listener.setblocking(False)
        self._deaths, wakeup = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)

    @property
    def is_ready(self) -> bool:
        return self._ready is not None and self.exit_code is None

    def start(self, *, preload: bool) -> None:
        self.pid = os.posix_spawn(
            sys.executable,
            [sys.executable, "-P", "-m", "threadbox_agent.worker", json.dumps(preload)],
            os.environ,
            file_actions=[
                (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDWR, 0),
                *((os.POSIX_SPAWN_DUP2, 0, fd) for fd in self._muted),
            ],
            setsid=True,
        )
        self.exit_code = None
        if not self.await_ready(START_SECONDS):
            if self.exit_code is None:
                sys.exit(f"Python timed out: it was not ready after {START_SECONDS} seconds. Is the host too busy?")
            sys.exit(f"The Python worker did not start (exit code {self.exit_code}). Is the memory limit too low?")

    def recover(self) -> bool:
        """Replaces a dead worker. True when the spare took over, and so the variables with it."""
        self._ready = None
        self._reap()
        if self.spare:
            self.pid, self.spare, self.exit_code = self.spare, 0, None
            processes.send([self.pid], signal.SIGCONT)
            processes.send([self.pid], signal.SIGUSR1)
            if self.await_ready(TAKEOVER_SECONDS):
                return True
        processes.kill_all_but({1})
        self._reap()
        self.start(preload=False)
        return False

    def await_ready(self, seconds: float) -> bool:
        give_up = time.monotonic() + seconds
        while not self.is_ready and self.exit_code is None and (left := give_up - time.monotonic()) > 0:
            self.wait([], left)
        return self.is_ready

    def command(self, message: Message, fd: int, body: bytes = b"") -> None:
        """Hands the waiting worker a command, and the descriptor that it is to work with."""
        connection, self._ready = self._ready, None
        if connection is None:
            return
        data = encode(message, body)
        # If the worker has just died, `wait` will tell.
        with suppress(OSError):
            connection.settimeout(TAKEOVER_SECONDS)
            if rest := data[socket.send_fds(connection, [data], [fd]) :]:
                connection.sendall(rest)
        self._close(connection)

    def take_notices(self) -> list[str]:
        """What rollbacks could not keep, since the last call."""
        taken, self._notices = self._notices[:MAX_NOTICES], []
        return taken

    def drop_spare(self) -> None:
        if self.spare:
            processes.send([self.spare], signal.SIGKILL)
        self.spare = 0

    def wait(self, fds: Iterable[int], seconds: float | None, handle: Callable[[Frame], None] = _ignore) -> set[int]:
        """Waits for one of `fds` or for news of the worker, whose frames go to `handle`. Returns the readable."""
        poll = select.poll()
        for fd in (*fds, self._listener.fileno(), self._deaths, *self._connections):
            poll.register(fd, select.POLLIN)
        readable = {fd for fd, _ in poll.poll(None if seconds is None else max(seconds, 0) * 1000)}
        if self._listener.fileno() in readable:
            with suppress(OSError):
                connection = self._listener.accept()[0]
                connection.setblocking(False)
                self._connections[connection.fileno()] = (connection, Decoder())
                readable.add(connection.fileno())
        for fd in [fd for fd in self._connections if fd in readable]:
            self._receive(*self._connections[fd], handle)
        if self._deaths in readable:
            os.read(self._deaths, 1 << 16)
            self._reap()
        return readable

    def _receive(self, connection: socket.socket, decoder: Decoder, handle: Callable[[Frame], None]) -> None:
        try:
            data = connection.recv(1 << 16)
            decoder.feed(data)
            frames = list(iter(decoder.next, None))
        except BlockingIOError:
            return
        except (OSError, ValueError):
            data, frames = b"", []
        for frame in frames:
            if frame.message.get("pid", self.pid) != self.pid:
                # The last words of an earlier worker.
                continue
            if frame.message["type"] == "ready":
                self._ready, self.spare = connection, frame.message["spare"]
                self._notices += frame.message.get("notices", ())
                oom.rank(self.pid, oom.WORKER)
                continue
            if frame.message["type"] == "finished":
                # From here on the old spare would take back a cell that has been reported as done.
                self.spare = 0
            handle(frame)
        # The sender waits for this close, which tells it that its frames have their place in the output.
        if not data:
            self._close(connection)

    def _close(self, connection: socket.socket) -> None:
        if connection is self._ready:
            self._ready = None
        del self._connections[connection.fileno()]
        connection.close()

    def _reap(self) -> None:
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == self.pid:
                    self.exit_code = os.waitstatus_to_exitcode(ended[1])
                elif ended[0] == self.spare:
                    self.spare = 0
