"""Hands an exec stream to the supervisor, whose own output would end up in a file on the node."""

import ctypes
import os
import signal
import socket
import sys
import time

from . import PR_SET_DUMPABLE, SUPERVISOR_SOCKET

PATIENCE_SECONDS = 60


def attach() -> None:
    # This process is not under the supervisor's limits, so no cell may take it over.
    ctypes.CDLL(None).prctl(PR_SET_DUMPABLE, 0, 0, 0, 0)
    give_up = time.monotonic() + PATIENCE_SECONDS
    with socket.socket(socket.AF_UNIX) as connection:
        while connection.connect_ex(SUPERVISOR_SOCKET):
            if time.monotonic() > give_up:
                sys.exit("The supervisor takes no stream.")
            time.sleep(0.01)
        socket.send_fds(connection, [b"%d" % os.getpid()], [0, 1, 2])
    os.closerange(0, 3)
    # A runtime may end a stream when its command ends. containerd waits until the descriptors are closed.
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    while True:
        signal.pause()


attach()
