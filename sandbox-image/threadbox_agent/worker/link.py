"""The worker's way to the supervisor."""

import resource
import select
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..frames import CHUNK, MAX_FORMS_BYTES, WORKER_SOCKET, Decoder, Frame, Message, encode

RESERVED_DESCRIPTORS = 16
MAX_IMAGE_BYTES = 20 << 20
# Libraries that stub out the network replace the module's class.
_Socket = socket.socket


@contextmanager
def reserved_descriptors() -> Iterator[None]:
    """Cells get a few descriptors less than the limit, so that one which uses up its own can still be answered."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(hard - RESERVED_DESCRIPTORS, 0), hard))


def connect() -> socket.socket:
    with reserved_descriptors():
        connection = _Socket(socket.AF_UNIX)
    connection.settimeout(None)
    connection.connect(WORKER_SOCKET)
    return connection


def rehearse() -> None:
    with suppress(OSError), reserved_descriptors():
        _Socket(socket.AF_UNIX).close()


def send(connection: socket.socket, message: Message, body: bytes = b"") -> None:
    connection.sendall(encode(message, body))


def has_command(connection: socket.socket, seconds: float) -> bool:
    poll = select.poll()
    poll.register(connection, select.POLLIN)
    return bool(poll.poll(seconds * 1000))


def receive_command(connection: socket.socket) -> tuple[Frame, int]:
    """The next command, and the descriptor that came with it."""
    decoder = Decoder()
    with reserved_descriptors():
        data, fds, _, _ = socket.recv_fds(connection, 1 << 16, 1, socket.MSG_CMSG_CLOEXEC)
    while data:
        decoder.feed(data)
        if frame := decoder.next():
            return frame, fds[0]
        data = connection.recv(1 << 16)
    raise EOFError


@contextmanager
def _in_order() -> Iterator[socket.socket]:
    """Ends once the supervisor has placed what was sent, so that later output cannot overtake it."""
    with connect() as connection:
        yield connection
        connection.shutdown(socket.SHUT_WR)
        connection.recv(1)


def show_text(text: str) -> None:
    """Shows text from the start of a line, wherever the cell has pointed its standard output."""
    with _in_order() as connection:
        for start in range(0, len(text), CHUNK):
            data = text[start : start + CHUNK].encode(errors="backslashreplace")
            send(connection, {"type": "text", "on_new_line": start == 0}, data)


def show_image(data: bytes) -> None:
    if len(data) > MAX_IMAGE_BYTES:
        show_text(f"[An image of {len(data) >> 20} MiB is too large to show. Save it to a file instead.]\n")
        return
    with _in_order() as connection:
        send(connection, {"type": "image"}, data)


def show_display(parts: list[str | bytes], forms: bytes | None) -> None:
    """Text and images, and the rich forms that a client may draw in their place."""
    if forms and len(forms) <= MAX_FORMS_BYTES and sum(map(len, parts)) <= MAX_FORMS_BYTES:
        pieces = [part.encode(errors="backslashreplace") if isinstance(part, str) else part for part in parts]
        sizes = [(isinstance(part, str), len(piece)) for part, piece in zip(parts, pieces, strict=True)]
        with _in_order() as connection:
            # In one frame, so that no other output can come between its parts.
            send(connection, {"type": "display", "parts": sizes}, b"".join([*pieces, forms]))
        return
    if forms is not None:
        with _in_order() as connection:
            send(connection, {"type": "display", "parts": []})
    for part in parts:
        if isinstance(part, str):
            show_text(part)
        else:
            show_image(part)
