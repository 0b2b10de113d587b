"""Whether a pod is cut off: it must not reach a listener that the service has shown other pods to reach."""

import socket
import time
from contextlib import ExitStack, suppress

KNOCKS, KNOCK_SECONDS = 3, 0.15
"""More than one, since a packet may be lost."""
PATIENCE_SECONDS = 15
"""For a policy to take hold."""


def _is_connected(connection: socket.socket) -> bool:
    with suppress(OSError):
        return bool(connection.getpeername())
    return False


def reaches(host: str, port: int) -> bool:
    with ExitStack() as stack:
        knocks = []
        for _ in range(KNOCKS):
            knock = stack.enter_context(socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET))
            knock.setblocking(False)
            knock.connect_ex((host, port))
            knocks.append(knock)
            time.sleep(KNOCK_SECONDS)
            if any(map(_is_connected, knocks)):
                return True
    return False
