"""A cell's output on its way to the service."""

import fcntl
import os
from contextlib import suppress

from ..frames import MAX_DISPLAYS, MAX_FORMS_BYTES
from .absences import Absences
from .service import Service
from .settings import Settings

PIPE_SIZE = 1 << 20


class Output:
    """One pipe carries standard output and error of every process, so they arrive in the order written."""

    def __init__(self, service: Service, settings: Settings) -> None:
        self._service = service
        self._settings = settings
        self.absences = Absences()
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
        self._displays = 0
        self._forms_room = MAX_FORMS_BYTES
        self.dropped_displays = 0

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
        self.absences.watch(data)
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
        self._send_data("image", data)

    def display(self, parts: list[tuple[bool, int]], body: bytes) -> None:
        """The body holds each text or image, and then their rich forms, which go first if there is room for them."""
        forms = body[sum(size for _, size in parts) :]
        has_room = 0 < len(forms) <= self._forms_room and self._displays < MAX_DISPLAYS and self._allowance > 0
        if parts and self._mid_line:
            self.text(b"\n")
        if has_room:
            self._displays += 1
            self._forms_room -= len(forms)
            self._send_data("display", forms)
        else:
            self.dropped_displays += 1
        start = 0
        for is_text, size in parts:
            if is_text:
                self.text(body[start : start + size])
            else:
                self.image(body[start : start + size])
            start += size
        if has_room:
            self._service.send({"type": "displayed"})

    def _send_data(self, kind: str, data: bytes) -> None:
        self._service.send({"type": kind})
        self._service.send_chunks("data", data)
        self._service.send({"type": "end"})

    def send_tail(self) -> None:
        if self._dropped:
            self._service.send({"type": "gap", "bytes": self._dropped})
        self._service.send_chunks("log", bytes(self._tail))
        self._tail.clear()
        self._dropped = 0
