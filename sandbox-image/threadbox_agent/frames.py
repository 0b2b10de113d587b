"""Frames: two 32-bit lengths, a JSON message, then a body of raw bytes."""

import json
import struct
from typing import Any, NamedTuple

type Message = dict[str, Any]

LENGTHS = struct.Struct(">II")
CHUNK = 256 << 10
"""The largest body that the service accepts."""

MAX_DISPLAYS = 100
MAX_FORMS_BYTES = 4 << 20
"""Of the rich forms of one cell's displays."""

WORKER_SOCKET = "\0threadbox"


class Frame(NamedTuple):
    message: Message
    body: bytes


def encode(message: Message, body: bytes = b"") -> bytes:
    head = json.dumps(message).encode()
    return LENGTHS.pack(len(head), len(body)) + head + body


class Decoder:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def next(self) -> Frame | None:
        """The next whole frame, if there is one. Raises ValueError on bytes that are no frame."""
        if len(self._buffer) < LENGTHS.size:
            return None
        head_size, body_size = LENGTHS.unpack_from(self._buffer)
        body_start = LENGTHS.size + head_size
        end = body_start + body_size
        if len(self._buffer) < end:
            return None
        message = json.loads(self._buffer[LENGTHS.size : body_start])
        if not isinstance(message, dict) or "type" not in message:
            raise ValueError("a frame without a type")
        body = bytes(memoryview(self._buffer)[body_start:end])
        del self._buffer[:end]
        return Frame(message, body)
