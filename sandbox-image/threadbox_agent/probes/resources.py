"""Each of these takes one resource until it is refused, or until it has `bound` of it."""

import os
import resource
import signal
import struct
import sys
import tempfile
import zlib
from contextlib import ExitStack, suppress

from . import Finding, name_of, read, report

MiB = 1 << 20


def memory(bound: int) -> Finding:
    """Reports as it goes, because it expects to be killed."""
    step = max(bound // 128, MiB)
    held: list[bytes] = []
    while len(held) * step < bound:
        report({"reached": len(held) * step, "error": None})
        held.append(b"x" * step)
    return {"reached": len(held) * step, "error": None}


def swap() -> Finding:
    """The swap that the cgroup allows; None where the kernel shows no cgroup."""
    v2 = read("/sys/fs/cgroup/memory.swap.max").strip()
    v1 = [read(f"/sys/fs/cgroup/memory/memory.{name}") for name in ("memsw.limit_in_bytes", "limit_in_bytes")]
    allowed = v2 or (str(int(v1[0]) - int(v1[1])) if all(v1) else None)
    totals = [line.split()[1] for line in read("/proc/meminfo").splitlines() if line.startswith("SwapTotal:")]
    return {"allowed": allowed, "present": int(totals[0]) * 1024}


def _setting(*names: str) -> list[int]:
    """The numbers in the first of these files of the cgroup that there is. Empty for no limit."""
    words = next(filter(None, (read(f"/sys/fs/cgroup/{name}") for name in names)), "max").split()
    return [int(word) for word in words] if words[0].isdigit() else []


def limits(has_own_user: int = 0) -> Finding:
    """As the kernel has them, on cgroup v2 or v1. None is no limit."""
    memory = _setting("memory.max", "memory/memory.limit_in_bytes")
    tasks = _setting("pids.max", "pids/pids.max")
    if has_own_user and (most := resource.getrlimit(resource.RLIMIT_NPROC)[1]) >= 0:
        tasks = [min([most, *tasks])]
    cpu = _setting("cpu.max") or _setting("cpu/cpu.cfs_quota_us") + _setting("cpu/cpu.cfs_period_us")
    found = swap()
    # Where the kernel keeps no account of swap, all that it has can be used.
    allowed = str(found["present"]) if found["allowed"] is None else found["allowed"]
    return {
        "memory": memory[0] if memory else None,
        "swap": int(allowed) if allowed.isdigit() else None,
        "processes": tasks[0] if tasks else None,
        "cpus": cpu[0] / cpu[1] if len(cpu) == 2 else None,
    }


def kills_all() -> Finding:
    """Whether the kernel, at the memory limit, ends every process."""
    return {"value": _setting("memory.oom.group") == [1]}


def processes(bound: int) -> Finding:
    children: list[int] = []
    try:
        while len(children) < bound:
            children.append(os.posix_spawnp("sleep", ["sleep", "300"], os.environ))
    except OSError as error:
        return {"reached": len(children), "error": name_of(error)}
    finally:
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        for pid in children:
            os.waitpid(pid, 0)
    return {"reached": len(children), "error": None}


def storage(folder: str, bound: int) -> Finding:
    """The file has no name, so it is gone however this ends."""
    written, block = 0, b"x" * MiB
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        try:
            while written < bound:
                written += file.write(block)
        except OSError as error:
            return {"reached": written, "error": name_of(error)}
    return {"reached": written, "error": None}


def files(bound: int) -> Finding:
    """Makes links, which take an inode each like any file and are cheaper to store."""
    for count in range(bound):
        try:
            os.symlink("nowhere", f"/mnt/data/{count}")
        except OSError as error:
            return {"reached": count, "error": name_of(error)}
    return {"reached": bound, "error": None}


def open_files(bound: int) -> Finding:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    with ExitStack() as opened:
        for count in range(bound):
            try:
                opened.callback(os.close, os.open(os.devnull, os.O_RDONLY))
            except OSError as error:
                return {"limit": hard, "reached": count, "error": name_of(error)}
    return {"limit": hard, "reached": bound, "error": None}


def core_dumps() -> Finding:
    return {"limit": resource.getrlimit(resource.RLIMIT_CORE)[1]}


def output(bound: int) -> Finding:
    for _ in range(0, bound, 1024):
        sys.stdout.write("x" * 1023 + "\n")
    return {}


def _png(shade: int) -> bytes:
    def chunk(content: bytes) -> bytes:
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = b"IHDR" + struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0)
    pixel = b"IDAT" + zlib.compress(bytes([0, shade % 256]))
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(pixel) + chunk(b"IEND")


def images(bound: int) -> Finding:
    from IPython.display import Image, display

    for shade in range(bound):
        display(Image(_png(shade)))
    return {}
