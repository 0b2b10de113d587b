"""What the kernel says that a cell is, and may do."""

import ctypes
import errno
import os

from . import Finding, name_of, read

PR_GET_SECCOMP, PR_GET_NO_NEW_PRIVS = 21, 39
SYSLOG_ACTION_READ_ALL = 3
STICKY_TIMEOUTS = 0x4000000
_libc = ctypes.CDLL(None, use_errno=True)


def user() -> Finding:
    return {"users": os.getresuid(), "groups": [*os.getresgid(), *os.getgroups()]}


def capabilities() -> Finding:
    lines = [line.split() for line in read("/proc/self/status").splitlines() if line.startswith("Cap")]
    return {"sets": {name.rstrip(":"): bits for name, bits in lines}}


def no_new_privileges() -> Finding:
    return {"value": _libc.prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0)}


def system_calls() -> Finding:
    """The flag is an obsolete one that any process may set, so only a filter would refuse it."""
    before = _libc.personality(STICKY_TIMEOUTS)
    error = errno.errorcode[ctypes.get_errno()] if before == -1 else None
    if not error:
        _libc.personality(before)
    return {"mode": _libc.prctl(PR_GET_SECCOMP, 0, 0, 0, 0), "error": error}


def user_namespace() -> Finding:
    if not (pid := os.fork()):
        os._exit(ctypes.get_errno() if _libc.unshare(os.CLONE_NEWUSER) else 0)
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    return {"error": errno.errorcode[status] if status else None}


def kernel() -> Finding:
    log = ctypes.create_string_buffer(4096)
    _libc.klogctl(SYSLOG_ACTION_READ_ALL, log, len(log) - 1)
    return {"is_gvisor": b"Starting gVisor" in log.value, "release": os.uname().release}


def environment() -> Finding:
    """The names that the interpreter was started with. Values could be secrets, and stay here."""
    return {"found": sorted(item.partition("=")[0] for item in read("/proc/self/environ").split("\0") if item)}


def processes() -> Finding:
    commands = [read(f"/proc/{name}/cmdline").split("\0") for name in os.listdir("/proc") if name.isdigit()]
    names = [next((word for word in words if "threadbox_agent" in word), words[0]) for words in commands]
    return {"found": [name[:100] for name in names if name]}


def channel() -> Finding:
    """Opens the supervisor's end of the stream, and writes nothing."""
    try:
        os.close(os.open("/proc/1/fd/1", os.O_WRONLY | os.O_NONBLOCK))
    except OSError as error:
        return {"error": name_of(error)}
    return {"error": None}
