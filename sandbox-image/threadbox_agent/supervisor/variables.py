"""Carries saved variables between the worker and the service, unread."""

import os
from contextlib import suppress

from ..frames import CHUNK, Frame, Message
from .service import Service
from .worker import Worker

READY_SECONDS = 5


class _Answer:
    """The worker's last word on a save or a restore."""

    def __init__(self) -> None:
        self.message: Message | None = None

    def __call__(self, frame: Frame) -> None:
        if frame.message["type"] == "finished":
            self.message = frame.message

    def names(self, worker: Worker) -> list[str] | None:
        while self.message is None and worker.exit_code is None:
            worker.wait([], None, self)
        return self.message["names"] if self.message else None


def flush_files(worker: Worker) -> None:
    """Has the worker write out its buffers, so that the last report of /mnt/data has them."""
    if worker.await_ready(READY_SECONDS):
        with open(os.devnull, "rb") as unused:
            worker.command({"type": "flush"}, unused.fileno())
        _Answer().names(worker)


def save(service: Service, worker: Worker, request: Message) -> None:
    answer = _Answer()
    service.send({"type": "snapshot"})
    if not worker.await_ready(READY_SECONDS):
        service.send({"type": "end"})
        service.send({"type": "variables", "names": None})
        return
    read_fd, write_fd = os.pipe()
    worker.drop_spare()
    worker.command(request, write_fd)
    os.close(write_fd)
    while True:
        if read_fd in worker.wait([read_fd], None, answer):
            if not (data := os.read(read_fd, CHUNK)):
                break
            service.send({"type": "data"}, data)
    os.close(read_fd)
    service.send({"type": "end"})
    service.send({"type": "variables", "names": answer.names(worker)})


def restore(service: Service, worker: Worker, request: Message) -> None:
    worker.await_ready(READY_SECONDS)
    read_fd, write_fd = os.pipe()
    worker.command(request, read_fd)
    os.close(read_fd)
    data = service.receive_data()
    with suppress(BrokenPipeError), open(write_fd, "wb") as pipe:
        for chunk in data:
            pipe.write(chunk)
    for _ in data:
        pass
    answer = _Answer()
    names = answer.names(worker)
    if names is None:
        worker.recover()
    notices = answer.message["notices"] if answer.message else []
    service.send({"type": "variables", "names": names, "notices": notices})
