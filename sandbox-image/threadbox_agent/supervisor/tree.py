"""A walk of /mnt/data that copes with whatever a cell has left there."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import suppress

ROOT = "/mnt/data"
MAX_PATH_BYTES = 1024


def is_storable(text: str) -> bool:
    try:
        return len(text.encode()) <= MAX_PATH_BYTES
    except UnicodeEncodeError:
        return False


def walk(on_folder: Callable[[str], None], on_bad_name: Callable[[str], None]) -> Iterator[tuple[str, os.stat_result]]:
    """Files, folders and links; no link is followed. Pipes and sockets hold nothing to keep."""
    folders = [ROOT]
    while folders:
        folder = folders.pop()
        try:
            if not os.access(folder, os.R_OK | os.X_OK):
                os.chmod(folder, os.stat(folder).st_mode | stat.S_IRWXU)
            on_folder(folder)
            entries = list(os.scandir(folder))
        except OSError:
            continue
        for entry in entries:
            if not is_storable(entry.path):
                on_bad_name(entry.path)
                continue
            # A background process may remove it at any moment.
            with suppress(OSError):
                status = entry.stat(follow_symlinks=False)
                if stat.S_ISDIR(status.st_mode):
                    folders.append(entry.path)
                if stat.S_IFMT(status.st_mode) in (stat.S_IFREG, stat.S_IFDIR, stat.S_IFLNK):
                    yield entry.path, status


def open_regular(path: str, status: os.stat_result) -> int:
    """Opens a file for reading even when its mode forbids that."""
    flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
    if status.st_mode & stat.S_IRUSR:
        return os.open(path, flags)
    os.chmod(path, status.st_mode | stat.S_IRUSR)
    try:
        return os.open(path, flags)
    finally:
        os.chmod(path, status.st_mode)


def mapped_files(pid: int) -> set[str]:
    """Files that a process can write through memory, which changes no timestamp and raises no event."""
    try:
        with open(f"/proc/{pid}/maps", "rb") as file:
            maps = file.read()
    except OSError:
        return set()
    marker = f" {ROOT}/".encode()
    lines = maps.splitlines() if marker in maps else []
    return {os.fsdecode(line[line.index(marker) + 1 :]) for line in lines if marker in line and b" rw-s " in line}
