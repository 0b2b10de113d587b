"""The stream to the service, on standard input and output."""

import os
from collections.abc import Iterator

from ..frames import CHUNK, Decoder, Frame, Message, encode


class Service:
    fd = 0

    def __init__(self) -> None:
        self._decoder = Decoder()
        self._outgoing = bytearray()
        # A Docker client may spill its own options into the stream, so frames start after the first line.
        while self._read(1) != b"\n":
            pass

    def _read(self, size: int) -> bytes:
        data = os.read(self.fd, size)
        if not data:
            raise EOFError
        return data

    def fill(self) -> None:
        self._decoder.feed(self._read(1 << 16))

    def buffered(self) -> Frame | None:
        return self._decoder.next()

    def receive(self) -> Frame:
        while (frame := self.buffered()) is None:
            self.fill()
        return frame

    def receive_data(self) -> Iterator[bytes]:
        """The bodies of `data` frames, up to the `end` frame."""
        while (frame := self.receive()).message["type"] == "data":
            yield frame.body

    def send(self, message: Message, body: bytes = b"") -> None:
        """Queues a frame. A short cell's whole reply then leaves in one write."""
        self._outgoing += encode(message, body)
        if len(self._outgoing) >= CHUNK:
            self.flush()

    def send_chunks(self, kind: str, data: bytes) -> None:
        for start in range(0, len(data), CHUNK):
            self.send({"type": kind}, data[start : start + CHUNK])

    def flush(self) -> None:
        while self._outgoing:
            del self._outgoing[: os.write(1, self._outgoing)]
