"""The times and modes of the files in /mnt/data. The service keeps only their contents."""

import os
import stat
from contextlib import suppress

from ..modules import WORKSPACE

type Times = dict[str, tuple[int, int, int]]
"""Each path's size, mode and time of last change."""

NUMBERS_BYTES = 30


def capture(max_bytes: int) -> Times:
    found = {}
    for path in (os.path.join(folder, name) for folder, _, names in os.walk(WORKSPACE) for name in names):
        if (max_bytes := max_bytes - len(path) - NUMBERS_BYTES) < 0:
            break
        with suppress(OSError):
            if stat.S_ISREG((status := os.lstat(path)).st_mode):
                found[path] = status.st_size, stat.S_IMODE(status.st_mode), status.st_mtime_ns
    return found


def apply(times: Times) -> None:
    for path, (size, mode, changed) in times.items():
        with suppress(OSError):
            if stat.S_ISREG((status := os.lstat(path)).st_mode) and status.st_size == size:
                os.utime(path, ns=(changed, changed))
                os.chmod(path, mode)
