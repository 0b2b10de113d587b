"""What the supervisor takes away from itself, and so from every cell, where the engine cannot be asked to."""

import ctypes
import errno
import os
import resource
import struct
import sys

PR_SET_SECCOMP, SECCOMP_MODE_FILTER = 22, 2
LOAD, IF_EQUAL, IF_ANY_BIT, RETURN = 0x20, 0x15, 0x45, 0x06
NUMBER, ARCHITECTURE, FIRST_ARGUMENT = 0, 4, 16
ALLOW, REFUSE = 0x7FFF0000, 0x00050000
X32_BIT, CLONE3 = 0x40000000, 435
CALLS = {"x86_64": (0xC000003E, 56, 272), "aarch64": (0xC00000B7, 220, 97)}
"""A processor's AUDIT_ARCH, and its numbers for clone and unshare. Source: Linux's audit.h and unistd.h."""


def _filter(architecture: int, clone: int, unshare: int) -> list[tuple[int, int, int, int]]:
    """Each step is an operation, how many steps to skip if it holds and if not, and its operand."""
    return [
        (LOAD, 0, 0, ARCHITECTURE),
        (IF_EQUAL, 0, 9, architecture),
        (LOAD, 0, 0, NUMBER),
        (IF_ANY_BIT, 7, 0, X32_BIT),
        # A filter cannot read clone3's flags. Told that there is no such call, the C library uses clone.
        (IF_EQUAL, 6, 0, CLONE3),
        (IF_EQUAL, 1, 0, clone),
        (IF_EQUAL, 0, 3, unshare),
        (LOAD, 0, 0, FIRST_ARGUMENT),
        (IF_ANY_BIT, 0, 1, os.CLONE_NEWUSER),
        (RETURN, 0, 0, REFUSE | errno.EPERM),
        (RETURN, 0, 0, ALLOW),
        (RETURN, 0, 0, REFUSE | errno.ENOSYS),
    ]


def _forbid_user_namespaces() -> None:
    """In one of its own a cell would have every capability, and could mount storage past its limits."""
    machine = os.uname().machine
    if machine not in CALLS:
        sys.exit(f"User namespaces cannot be turned off on {machine}. Use Docker, whose own filter does that.")
    steps = _filter(*CALLS[machine])
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = struct.pack("HP", len(steps), ctypes.addressof(code))
    if ctypes.CDLL(None, use_errno=True).prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, program, 0, 0):
        sys.exit(f"User namespaces could not be turned off: {os.strerror(ctypes.get_errno())}.")


def confine(open_files: int) -> None:
    most = min(open_files, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    _forbid_user_namespaces()
