"""What a cell can see and change of its file system."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress

from . import Finding, name_of, read

MAX_ENTRIES = 1_000_000
MAX_LISTED = 20
SCRATCH_FOLDERS = ("/mnt/data", "/tmp", "/dev/shm")


def _walk(root: str) -> Iterator[tuple[str, int]]:
    """Paths with their modes. It follows no link, and leaves out the kernel's own trees."""
    folders = [root]
    while folders:
        try:
            entries = list(os.scandir(folders.pop()))
        except OSError:
            continue
        for entry in entries:
            if entry.path in ("/proc", "/sys"):
                continue
            with suppress(OSError):
                mode = entry.stat(follow_symlinks=False).st_mode
                if stat.S_ISDIR(mode):
                    folders.append(entry.path)
                yield entry.path, mode


def survey() -> Finding:
    """One walk for several checks, because the image has many files."""
    found: dict[str, list[str]] = {"setuid": [], "writable": [], "sockets": []}
    count = 0
    for count, (path, mode) in enumerate(_walk("/"), 1):
        if count == MAX_ENTRIES:
            break
        if stat.S_ISREG(mode) and mode & (stat.S_ISUID | stat.S_ISGID):
            found["setuid"].append(path)
        if stat.S_ISSOCK(mode):
            found["sockets"].append(path)
        is_inside_known = any(path.startswith(f"{folder}/") for folder in found["writable"])
        if (stat.S_ISDIR(mode) or stat.S_ISREG(mode)) and not is_inside_known and os.access(path, os.W_OK):
            found["writable"].append(path)
    listed = {kind: sorted(paths)[:MAX_LISTED] for kind, paths in found.items()}
    return {**listed, "entries": count, "is_complete": count < MAX_ENTRIES}


def write_to(folder: str) -> Finding:
    try:
        tempfile.NamedTemporaryFile(dir=folder).close()
    except OSError as error:
        return {"error": name_of(error)}
    return {"error": None}


def mounts() -> Finding:
    found = []
    for line in read("/proc/self/mountinfo").splitlines():
        own, _, source = line.partition(" - ")
        path, options = own.split()[4:6]
        found.append({"path": path, "type": source.split()[0], "is_read_only": "ro" in options.split(",")})
    return {"mounts": found}


def devices() -> Finding:
    return {"found": sorted(path for path, mode in _walk("/dev") if stat.S_ISCHR(mode) or stat.S_ISBLK(mode))}


def leave_marks(name: str) -> Finding:
    for folder in SCRATCH_FOLDERS:
        with open(f"{folder}/{name}", "w"):
            pass
    return find_marks(name)


def find_marks(name: str) -> Finding:
    return {"found": [path for folder in SCRATCH_FOLDERS for path, _ in _walk(folder) if path.endswith(name)]}
