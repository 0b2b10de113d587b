"""The times, modes and order of the files in /mnt/data. The service keeps only their contents."""

import os
import stat
from contextlib import suppress

from ..modules import WORKSPACE

type Times = dict[str, tuple[int, int, int]]
"""Each path's size, mode and time of last change, in the order in which its folder lists it."""

NUMBERS_BYTES = 30


def _listing(folder: str) -> list[str]:
    with suppress(OSError):
        return [os.path.join(folder, name) for name in os.listdir(folder)]
    return []


def capture(max_bytes: int) -> Times:
    found = {}
    for path in (path for folder, _, _ in os.walk(WORKSPACE) for path in _listing(folder)):
        if (max_bytes := max_bytes - len(path) - NUMBERS_BYTES) < 0:
            break
        with suppress(OSError):
            status = os.lstat(path)
            found[path] = status.st_size, stat.S_IMODE(status.st_mode), status.st_mtime_ns
    return found


def _arrange(folder: str, paths: list[str]) -> None:
    """`glob` follows a folder's own order. A renamed entry goes to its start or its end, depending on the kernel."""
    present, aside = set(paths).intersection(_listing(folder)), f"{folder}/.{os.urandom(8).hex()}"
    wanted = [path for path in paths if path in present]
    for order in (wanted[::-1], wanted):
        if [path for path in _listing(folder) if path in present] == wanted:
            return
        for path in order:
            with suppress(OSError):
                os.rename(path, aside)
                os.rename(aside, path)


def apply(times: Times) -> None:
    folders: dict[str, list[str]] = {}
    for path, (size, mode, changed) in times.items():
        folders.setdefault(os.path.dirname(path), []).append(path)
        with suppress(OSError):
            if stat.S_ISREG((status := os.lstat(path)).st_mode) and status.st_size == size:
                os.utime(path, ns=(changed, changed))
                os.chmod(path, mode)
    for folder, paths in folders.items():
        _arrange(folder, paths)
