"""Takes the supervisor's place in a container. It answers a cell by doing what the cell's code says, frame by frame."""

import json
import struct
import sys
import time
from typing import Any

REPEATS = 2_000_000
"""What counts as endless. The service must give up long before."""
ENDED = {
    "result": "ok",
    "stopped": None,
    "exit_code": None,
    "out_of_memory": False,
    "lost_before": False,
    "names": None,
    "dropped_images": 0,
    "duration_ms": 1,
    "peak_memory_bytes": 1,
}


def raw(data: bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def frame(kind: str, body: bytes = b"", **fields: Any) -> bytes:
    head = json.dumps({"type": kind, **fields}).encode()
    return struct.pack(">II", len(head), len(body)) + head + body


def send(kind: str, body: bytes = b"", **fields: Any) -> None:
    raw(frame(kind, body, **fields))


def endlessly(data: bytes) -> None:
    give_up = time.monotonic() + 100
    for _ in range(REPEATS):
        if time.monotonic() < give_up:
            raw(data)


def ended(**changes: Any) -> None:
    send("ended", **(ENDED | changes))


def file(path: str, content: bytes = b"forged") -> None:
    raw(frame("file", path=path, executable=False) + frame("data", content) + frame("end"))


def done() -> None:
    send("done", variables="kept")


def serve() -> None:
    sys.stdin.buffer.readline()
    send("hello", manifest={"python": "3", "packages": {}})
    while header := sys.stdin.buffer.read(8):
        head_size, body_size = struct.unpack(">II", header)
        request, body = json.loads(sys.stdin.buffer.read(head_size)), sys.stdin.buffer.read(body_size)
        if request["type"] == "run":
            exec(body, globals())
        elif request["type"] == "save":
            exec(globals().get("on_save", "sys.exit()"), globals())


serve()
