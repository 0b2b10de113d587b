"""What the supervisor does in a pod, because Kubernetes cannot be asked to."""

import json
import os
import resource
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from ..pod import SUPERVISOR_SOCKET
from . import isolation, processes
from .settings import PodSettings

ATTACH_SECONDS = 90
REPORT_SECONDS, FROZEN_REPORT_SECONDS = 2, 20
RECHECK_SECONDS = 20
TERMINATION_LOG = "/root/termination-log"


def _take_stream() -> None:
    """Only once, and before any cell has run. From here on no process holds the pod's own output."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(SUPERVISOR_SOCKET)
        listener.listen(1)
        listener.settimeout(ATTACH_SECONDS)
        try:
            connection = listener.accept()[0]
        except TimeoutError:
            sys.exit(f"No service attached within {ATTACH_SECONDS} seconds.")
    with connection:
        pid, fds, _, _ = socket.recv_fds(connection, 20, 3)
    for number, fd in zip(range(3), fds, strict=True):
        os.dup2(fd, number)
        os.close(fd)
    processes.overlook(int(pid))


class Pod:
    """Reports on standard error all the time, from a thread, so that silence means a lost node and not a long cell."""

    def __init__(self, settings: PodSettings) -> None:
        _take_stream()
        if os.access(TERMINATION_LOG, os.W_OK):
            sys.exit("A cell could fill the node's disk through /root. In the image, give that folder the mode 700.")
        for name in [name for name in os.environ if name.startswith("KUBERNETES_")]:
            del os.environ[name]
        resource.setrlimit(resource.RLIMIT_NPROC, (settings["processes"], settings["processes"]))
        self.memory_used: Callable[[], int] = lambda: 0
        self._listener = settings["listener"]
        self._network = "unknown"
        self._stopped: set[int] | None = None
        """While frozen, the processes that a thaw is to continue."""
        self._lock = threading.Lock()
        self._thawed = threading.Event()
        threading.Thread(target=self._keep_reporting, daemon=True).start()

    def answer(self, request: str) -> None:
        if request == "freeze" and self._stopped is None:
            self._thawed.clear()
            self._stopped = processes.stop_all()
        elif request == "thaw" and self._stopped is not None:
            processes.send(self._stopped, signal.SIGCONT)
            self._stopped = None
            self._thawed.set()
        self._report(is_answer=True)

    def _report(self, *, is_answer: bool = False) -> None:
        seconds, threads = processes.totals()
        usage = {"memoryBytes": self.memory_used(), "cpuSeconds": seconds, "processes": threads}
        with self._lock:
            state = {"network": self._network, "isFrozen": self._stopped is not None, "isAnswer": is_answer}
            os.write(2, f"\n{json.dumps({'usage': usage} | state)}\n".encode())

    def _await_isolation(self) -> None:
        give_up = time.monotonic() + isolation.PATIENCE_SECONDS
        while self._network == "unknown":
            self._report()
            if not isolation.reaches(*self._listener):
                self._network = "closed"
            elif time.monotonic() > give_up:
                self._network = "open"

    def _keep_reporting(self) -> None:
        try:
            self._await_isolation()
            # Some networks keep a new pod shut until they have set it up, and a policy can be removed at any time.
            check_at = time.monotonic() + REPORT_SECONDS
            while True:
                self._report()
                if self._stopped is None:
                    time.sleep(REPORT_SECONDS)
                else:
                    self._thawed.wait(FROZEN_REPORT_SECONDS)
                if time.monotonic() >= check_at:
                    check_at = time.monotonic() + RECHECK_SECONDS
                    with suppress(OSError):
                        self._network = "open" if isolation.reaches(*self._listener) else self._network
        except BrokenPipeError:
            os._exit(0)
