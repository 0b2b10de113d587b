"""Tells the service what has changed in /mnt/data since it last heard."""

import os
import stat
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress

from ..frames import CHUNK
from . import tree
from .service import Service
from .settings import Settings
from .watch import Watch

type Signature = tuple[int, ...]

TICK_NS = 20_000_000
"""Two writes this close together may get the same timestamp."""
MAX_SKIPPED = 20


def _signature(status: os.stat_result) -> Signature:
    if stat.S_ISDIR(status.st_mode):
        return (stat.S_IFDIR,)
    return (status.st_mode, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _chunks(fd: int, size: int) -> Iterator[bytes]:
    offset = 0
    while offset < size and (data := os.pread(fd, min(CHUNK, size - offset), offset)):
        offset += len(data)
        yield data


class Changes:
    def __init__(self, service: Service, settings: Settings) -> None:
        self._service = service
        self._settings = settings
        self._watch = Watch()
        self._watch.add(tree.ROOT)
        self._known: dict[str, Signature] = {}
        self._checksums: dict[str, int] = {}
        self._doubtful: set[str] = set()
        """Files that may have changed although their signature has not."""
        self._mapped: set[str] = set()
        self._reported: set[str] = set()
        self._skipped: set[str] = set()
        self._must_scan = False

    def note_placed(self, paths: dict[str, int | None]) -> None:
        """Takes what the service itself has put here, with the checksums of the files, as known."""
        for path, checksum in paths.items():
            with suppress(OSError):
                self._known[path] = _signature(os.lstat(path))
            if checksum is not None:
                self._checksums[path] = checksum
        self._doubtful |= self._watch.take().written - paths.keys()
        self._must_scan = True

    def note_retimed(self) -> None:
        """A restore gives files their old times and modes, which is no news. A write is still seen by its event."""
        for path, old in self._known.items():
            with suppress(OSError):
                if (new := _signature(os.lstat(path)))[1:3] == old[1:3] != ():
                    self._known[path] = new

    def repeat_last_report(self) -> None:
        """The service could not store it."""
        self.repeat(self._reported)

    def repeat(self, paths: Iterable[str]) -> None:
        self._known.update(dict.fromkeys(paths, ()))
        self._must_scan = True

    def report(self, worker_pid: int) -> None:
        activity = self._watch.take()
        self._reported = set()
        doubtful = self._doubtful | self._mapped | activity.written
        if activity.opened or self._mapped:
            self._mapped = tree.mapped_files(worker_pid)
        if activity.changed or self._must_scan or self._mapped:
            self._must_scan = False
            self._scan(doubtful | self._mapped)

    def _scan(self, doubtful: set[str]) -> None:
        recent = time.time_ns() - TICK_NS
        skipped: dict[str, str] = {}
        found = dict(tree.walk(self._watch.add, lambda path: skipped.update({path: "name"})))
        self._drop_past_limits(found, skipped)
        for path in self._known.keys() - found.keys():
            del self._known[path]
            self._checksums.pop(path, None)
            self._reported.add(path)
            self._service.send({"type": "removed", "path": path})
        self._doubtful = set()
        for path, status in sorted(found.items()):
            is_same = self._known.get(path) == _signature(status)
            if not is_same or path in doubtful:
                # One that vanishes under us raises an event, and so another scan.
                with suppress(OSError):
                    self._send(path, status, is_same)
            if stat.S_ISREG(status.st_mode) and status.st_mtime_ns > recent:
                self._doubtful.add(path)
        for path in sorted(skipped.keys() - self._skipped)[:MAX_SKIPPED]:
            shown = os.fsencode(path).decode(errors="replace")[:200]
            self._service.send({"type": "skipped", "path": shown, "reason": skipped[path]})
        self._skipped = set(skipped)

    def _drop_past_limits(self, found: dict[str, os.stat_result], skipped: dict[str, str]) -> None:
        """Sparse files and hard links can claim more bytes than the folder holds."""
        sizes = {path: status.st_size for path, status in found.items() if stat.S_ISREG(status.st_mode)}
        excess = sum(sizes.values()) - self._settings.storage
        if excess > 0:
            for path in sorted(sizes, key=lambda path: (path in self._known, -sizes[path])):
                del found[path]
                skipped[path] = "size"
                if (excess := excess - sizes[path]) <= 0:
                    break
        if len(found) > self._settings.max_files:
            for path in sorted(found, key=lambda path: (path not in self._known, path))[self._settings.max_files :]:
                del found[path]
                skipped[path] = "count"

    def _send(self, path: str, status: os.stat_result, is_same: bool) -> None:
        if stat.S_ISDIR(status.st_mode):
            self._service.send({"type": "directory", "path": path})
        elif stat.S_ISLNK(status.st_mode):
            if not tree.is_storable(target := os.readlink(path)):
                return
            self._service.send({"type": "symlink", "path": path, "target": target})
        else:
            fd = tree.open_regular(path, status)
            try:
                if is_same and self._checksum(fd, status.st_size) == self._checksums.get(path):
                    return
                self._send_file(path, fd, status)
            finally:
                os.close(fd)
        self._known[path] = _signature(status)
        self._reported.add(path)

    def _checksum(self, fd: int, size: int) -> int:
        checksum = 0
        for data in _chunks(fd, size):
            checksum = zlib.crc32(data, checksum)
        return checksum

    def _send_file(self, path: str, fd: int, status: os.stat_result) -> None:
        self._service.send({"type": "file", "path": path, "executable": bool(status.st_mode & stat.S_IXUSR)})
        checksum = 0
        try:
            for data in _chunks(fd, status.st_size):
                checksum = zlib.crc32(data, checksum)
                self._service.send({"type": "data"}, data)
        finally:
            self._service.send({"type": "end"})
        self._checksums[path] = checksum
