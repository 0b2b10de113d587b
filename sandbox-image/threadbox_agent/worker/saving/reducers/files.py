"""Open files and memory maps are opened again where they stood, if their file outlasts the sandbox."""

import gc
import io
import mmap
import os
import stat
from contextlib import suppress
from typing import Any

from ...heap import Heap
from ...modules import IMAGE, WORKSPACE
from ..memory import address_of
from . import Reducers, by_attributes, refuse, set_attributes

BUFFERED = (io.BufferedReader, io.BufferedWriter, io.BufferedRandom)
NEWLINES = ("", "\n", "\r", "\r\n")


def flush_all() -> None:
    """What a cell has written belongs in the file, whether or not its file object can be saved."""
    kinds = "io:TextIOWrapper", "io:BufferedWriter", "io:BufferedRandom"
    heap = Heap(*kinds)
    for file in (file for kind in kinds for file in heap[kind]):
        with suppress(Exception):
            if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                # `flush` on text that `next` has read from would make `tell` answer, and wrongly.
                file.tell() if isinstance(file, io.TextIOWrapper) and file.readable() else file.flush()


def _lasts(path: str) -> bool:
    return (path.startswith((WORKSPACE, *IMAGE)) and os.path.isfile(path)) or path == os.devnull


def _open_raw(path: str, mode: str, name: Any, position: int) -> io.FileIO:
    def as_it_is(path: str, flags: int) -> int:
        return os.open(path, flags & ~(os.O_TRUNC | os.O_EXCL | os.O_CREAT))

    file = io.FileIO(path, mode, opener=as_it_is)
    file.name = name
    file.seek(position)
    return file


def _open_text(buffer: Any, options: dict[str, Any], position: int) -> io.TextIOWrapper:
    file = io.TextIOWrapper(buffer, **options)
    file.seek(position)
    return file


def _closed(mode: str, name: Any, encoding: str | None, is_raw: bool) -> Any:
    with open(os.devnull, mode.replace("x", "w"), 0 if is_raw else -1, encoding) as file:
        buffer: Any = getattr(file, "buffer", file)
        getattr(buffer, "raw", buffer).name = name
    return file


def _file(file: Any, pickler: Any) -> Any:
    buffer = file.buffer if type(file) is io.TextIOWrapper else file
    raw = buffer.raw if type(buffer) in BUFFERED else buffer
    if type(raw) is not io.FileIO:
        refuse(file)
    if file.closed:
        return _closed, (getattr(file, "mode", raw.mode), raw.name, getattr(file, "encoding", None), file is raw)
    if not _lasts(path := os.readlink(f"/proc/self/fd/{raw.fileno()}")):
        refuse(file)
    if file is raw:
        return _open_raw, (path, raw.mode, raw.name, raw.tell())
    if file is buffer:
        # Gives back what was read ahead. A seek within the buffer would not.
        position = file.tell()
        file.seek(0, os.SEEK_END)
        file.seek(position)
        return _open_buffer, (type(file), raw, position)
    position = file.tell()
    file.seek(position)
    options = {name: getattr(file, name) for name in ("encoding", "errors", "line_buffering", "write_through")}
    # Only the collector is shown the `newline` argument.
    options["newline"] = next((part for part in gc.get_referents(file) if type(part) is str and part in NEWLINES), None)
    return _open_text, (buffer, options, position), vars(file), None, None, set_attributes


def _open_buffer(kind: Any, raw: io.FileIO, position: int) -> Any:
    raw.seek(position)
    return kind(raw)


def _open_map(path: str, size: int, is_writable: bool, offset: int, position: int) -> mmap.mmap:
    with open(path, "r+b" if is_writable else "rb") as file:
        access = mmap.ACCESS_WRITE if is_writable else mmap.ACCESS_READ
        mapped = mmap.mmap(file.fileno(), size, access=access, offset=offset)
    mapped.seek(position)
    return mapped


def _map(mapped: mmap.mmap, pickler: Any) -> Any:
    address = address_of(mapped)
    with open("/proc/self/maps", "rb") as maps:
        for line in maps:
            addresses, access, offset, _, _, *path = os.fsdecode(line).rstrip("\n").split(maxsplit=5)
            start, end = (int(part, 16) for part in addresses.split("-"))
            if start <= address < end and access.endswith("s") and path and _lasts(path[0]):
                place = int(offset, 16) + address - start
                return _open_map, (path[0], len(mapped), "w" in access, place, mapped.tell())
    return refuse(mapped)


def _finish_handler(handler: Any, attributes: dict[str, Any]) -> None:
    set_attributes(handler, attributes)
    handler.createLock()


REDUCERS: Reducers = {
    **{f"_io.{kind.__name__}": _file for kind in (io.FileIO, io.TextIOWrapper, *BUFFERED)},
    "mmap.mmap": _map,
    "logging.Handler": lambda handler, _: by_attributes(handler, vars(handler) | {"lock": None}, _finish_handler),
    # A copy that is loaded on trial would delete the file.
    "tempfile._TemporaryFileCloser": refuse,
}
