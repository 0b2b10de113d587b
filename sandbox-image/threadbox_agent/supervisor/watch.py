"""inotify on the workspace's folders, so that a cell that touched no file costs no scan."""

import ctypes
import os
import struct
from contextlib import suppress
from typing import NamedTuple

MODIFY, ATTRIB, CLOSE_WRITE, OPEN = 0x2, 0x4, 0x8, 0x20
MOVED_FROM, MOVED_TO, CREATE, DELETE = 0x40, 0x80, 0x100, 0x200
OVERFLOW, IGNORED, IS_DIR, DONT_FOLLOW = 0x4000, 0x8000, 0x40000000, 0x2000000
CHANGES = MODIFY | ATTRIB | CLOSE_WRITE | MOVED_FROM | MOVED_TO | CREATE | DELETE
EVENT = struct.Struct("iIII")


class Activity(NamedTuple):
    changed: bool
    opened: bool
    written: set[str]


class Watch:
    def __init__(self) -> None:
        self._libc = ctypes.CDLL(None)
        self._fd = self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        self._folders: dict[int, str] = {}
        # The host limits watches per user. Without them every cell is followed by a scan.
        self._is_blind = self._fd < 0

    def add(self, folder: str) -> None:
        number = self._libc.inotify_add_watch(self._fd, os.fsencode(folder), CHANGES | OPEN | DONT_FOLLOW)
        self._is_blind |= number < 0
        self._folders[number] = folder

    def take(self) -> Activity:
        """What has happened since the last call."""
        seen, written = 0, set()
        with suppress(OSError):
            while True:
                data, offset = os.read(self._fd, 1 << 16), 0
                while offset < len(data):
                    number, mask, _, size = EVENT.unpack_from(data, offset)
                    offset += EVENT.size + size
                    if mask & (MODIFY | CLOSE_WRITE) and number in self._folders:
                        name = os.fsdecode(data[offset - size : offset].rstrip(b"\0"))
                        written.add(f"{self._folders[number]}/{name}")
                    elif mask & IGNORED:
                        self._folders.pop(number, None)
                    if mask != OPEN | IS_DIR:
                        seen |= mask
        unknown = self._is_blind or bool(seen & OVERFLOW)
        return Activity(unknown or bool(seen & CHANGES), unknown or bool(seen & OPEN), written)
