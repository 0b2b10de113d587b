"""A cell's output on its way to the service."""

import fcntl
import os
from contextlib import suppress

from .service import Service
from .settings import Settings

PIPE_SIZE = 1 << 20


class Output:
    """One pipe carries standard output and error of every process, so they arrive in the order written."""

    def __init__(self, service: Service, settings: Settings) -> None:
        self._service = service
        self._settings = settings
        self.read_fd, self.write_fd = os.pipe()
        os.set_blocking(self.read_fd, False)
        with suppress(OSError):
            fcntl.fcntl(self.read_fd, fcntl.F_SETPIPE_SZ, PIPE_SIZE)
        self.begin()

    def begin(self) -> None:
        os.set_blocking(self.write_fd, True)
        self._allowance = self._settings.live_output
        self._tail = bytearray()
        self._dropped = 0
        self._mid_line = False
        self._images = 0
        self.dropped_images = 0

    def drain(self) -> int:
        """Takes what the pipe holds now, and no more: a background writer must not hold the cell open."""
        taken = 0
        with suppress(BlockingIOError):
            while taken < PIPE_SIZE:
                data = os.read(self.read_fd, 1 << 16)
                taken += len(data)
                self.text(data)
                if len(data) < 1 << 16:
                    break
        return taken

    def discard(self) -> None:
        with suppress(BlockingIOError):
            os.read(self.read_fd, PIPE_SIZE)

    def text(self, data: bytes, *, on_new_line: bool = False) -> None:
        if not data:
            return
        if on_new_line and self._mid_line:
            data = b"\n" + data
        self._mid_line = not data.endswith(b"\n")
        live = data[: self._allowance]
        self._allowance -= len(live)
        self._service.send_chunks("log", live)
        self._tail += data[len(live) :]
        excess = max(0, len(self._tail) - self._settings.tail_output)
        self._dropped += excess
        del self._tail[:excess]

    def image(self, data: bytes) -> None:
        if self._images >= self._settings.max_images:
            self.dropped_images += 1
            return
        self._images += 1
        self.send_tail()
        self._mid_line = False
        self._service.send({"type": "image"})
        self._service.send_chunks("data", data)
        self._service.send({"type": "end"})

    def send_tail(self) -> None:
        if self._dropped:
            self._service.send({"type": "gap", "bytes": self._dropped})
        self._service.send_chunks("log", bytes(self._tail))
        self._tail.clear()
        self._dropped = 0
