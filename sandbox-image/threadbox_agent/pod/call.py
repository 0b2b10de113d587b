"""Calls the service's listener from a pod that is not shut in, and says which agent this image holds."""

import hashlib
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

PATIENCE_SECONDS = 10


def version() -> str:
    """The same as `agentVersion` in the service."""
    agent = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for name in sorted(str(path.relative_to(agent.parent)) for path in agent.rglob("*.py")):
        content = (agent.parent / name).read_bytes()
        digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()[:16]


def call(host: str, port: str, token: str) -> None:
    line = f"{token} {version()}\n".encode()
    # A policy that lets it through may take hold only after the pod has started.
    give_up = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < give_up:
        with suppress(OSError), socket.create_connection((host, int(port)), timeout=1) as connection:
            connection.sendall(line)
            connection.recv(1)
            return
        time.sleep(0.1)


call(*sys.argv[1:])
