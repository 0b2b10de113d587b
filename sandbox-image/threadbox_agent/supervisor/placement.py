"""Puts the service's files into /mnt/data, and takes them out."""

import errno
import os
import stat
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress

from ..frames import Message
from . import tree
from .changes import Changes
from .memory import Memory
from .service import Service


def _clear(path: str) -> None:
    with suppress(FileNotFoundError):
        if stat.S_ISDIR(os.lstat(path).st_mode):
            os.rmdir(path)
        else:
            os.unlink(path)


def _write(path: str, data: Iterator[bytes], executable: bool) -> int:
    checksum = 0
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o755 if executable else 0o644), "wb") as file:
        for chunk in data:
            checksum = zlib.crc32(chunk, checksum)
            file.write(chunk)
    # Backdated, so that even a write in the same tick shows.
    os.utime(path, (time.time(), time.time() - 1))
    return checksum


def _place(entry: Message, data: Iterator[bytes], memory: Memory) -> int | None:
    path = entry["path"]
    if entry["type"] == "directory":
        os.makedirs(path, exist_ok=True)
        return None
    _clear(path)
    if entry["type"] == "symlink":
        os.symlink(entry["target"], path)
        return None
    # Files count toward memory, and running out of that would cost the variables.
    if entry["bytes"] > 1 << 20 and entry["bytes"] > memory.free():
        raise OSError(errno.ENOMEM, "Not enough memory is free in the sandbox")
    return _write(path, data, entry["executable"])


def place_all(service: Service, changes: Changes, memory: Memory, *, atomic: bool) -> None:
    placed: dict[str, int | None] = {}
    failures: list[Message] = []
    if not os.access(tree.ROOT, os.R_OK | os.W_OK | os.X_OK):
        os.chmod(tree.ROOT, 0o755)
    while (entry := service.receive().message)["type"] != "end":
        data = service.receive_data() if entry["type"] == "file" else iter(())
        try:
            placed[entry["path"]] = _place(entry, data, memory)
        except OSError as error:
            failures.append({"path": entry["path"], "reason": error.strerror})
            for _ in data:
                pass
            with suppress(OSError):
                _clear(entry["path"])
    if failures and atomic:
        for path in reversed(placed):
            with suppress(OSError):
                _clear(path)
        placed.clear()
    changes.note_placed(placed)
    service.send({"type": "placed", "failures": failures[:20]})


def remove_all(service: Service, paths: list[str]) -> None:
    for path in paths:
        with suppress(OSError):
            _clear(path)
    service.send({"type": "placed", "failures": []})
