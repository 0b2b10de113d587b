"""A file's position is shared with the dead worker, and a write buffer may hold what that worker has since written."""

import io
import os
from contextlib import suppress
from typing import Any

from .. import notices
from ..descriptors import OpenFile, disconnect, look_at
from ..heap import Heap

KINDS = ("io:TextIOWrapper", "io:BufferedWriter", "io:BufferedRandom", "io:FileIO")
CLOSED = "The cell had changed files that were open for writing. The rollback closed them, so open them again: {}."


def path_of(fd: int) -> str:
    return os.readlink(f"/proc/self/fd/{fd}").removesuffix(" (deleted)")


def changed(before: dict[int, OpenFile]) -> dict[int, bool]:
    """For each descriptor that can write, whether its file has changed. Those that only read are moved back."""
    found = {}
    for fd, old in before.items():
        # matplotlib closes its fonts in a forked child.
        with suppress(OSError):
            new = look_at(fd, os.fstat(fd))
            may_have_written = old.is_recent or old.flags & os.O_ACCMODE == os.O_WRONLY
            is_changed = new.content != old.content or (may_have_written and new.position != old.position)
            if old.content is not None:
                found[fd] = is_changed
            if not is_changed:
                os.lseek(fd, old.position, os.SEEK_SET)
    return found


def _descriptor(file: Any) -> int | None:
    """Only of a file that `open` made: a wrapper, such as gzip's, has state of its own."""
    with suppress(ValueError, AttributeError):
        buffer = file.buffer if isinstance(file, io.TextIOWrapper) else file
        raw = buffer.raw if isinstance(buffer, io.BufferedWriter | io.BufferedRandom) else buffer
        return raw.fileno() if isinstance(raw, io.FileIO) else None
    return None


def _take_buffered(text: io.TextIOWrapper, fd: int) -> bytes:
    real = os.dup(fd)
    with io.FileIO(os.memfd_create("buffered"), "r+") as scratch:
        os.dup2(scratch.fileno(), fd, inheritable=False)
        try:
            text.flush()
        finally:
            os.dup2(real, fd, inheritable=False)
            os.close(real)
        scratch.seek(0)
        return scratch.readall()


def _go_on(text: io.TextIOWrapper, fd: int, old: OpenFile) -> bool:
    """Text that has only been added to, such as a log, can be continued at its end."""
    status, position = os.fstat(fd), os.lseek(fd, 0, os.SEEK_CUR)
    is_at_end = old.flags & os.O_APPEND or old.position < position == status.st_size
    if text.readable() or not status.st_nlink or not is_at_end or position < old.position:
        return False
    if unwritten := _take_buffered(text, fd)[position - old.position :]:
        os.write(fd, unwritten)
    if position:
        # Tells the buffer where it is, and the encoder that a byte order mark has been written.
        text.seek(0, os.SEEK_END)
    return True


def repair(heap: Heap, before: dict[int, OpenFile], changed: dict[int, bool]) -> list[str]:
    stale = {fd for fd, is_changed in changed.items() if is_changed}
    for text in heap[KINDS[0]]:
        if (fd := _descriptor(text)) in stale:
            with suppress(OSError, ValueError):
                if _go_on(text, fd, before[fd]):
                    stale.remove(fd)
    paths = [path_of(fd) for fd in sorted(stale)]
    for fd in stale:
        disconnect(fd)
    # Once the innermost layer is closed, the others refuse to write.
    for raw in heap["io:FileIO"]:
        if _descriptor(raw) in stale:
            raw.close()
    return notices.about(CLOSED, paths)
