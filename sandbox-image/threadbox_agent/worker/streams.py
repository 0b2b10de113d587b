"""Standard input, output and error, made whole again before each cell."""

import io
import os
import sys
from contextlib import suppress


class _Pipe(io.FileIO):
    def seekable(self) -> bool:
        """A file remembers its first answer, which is /dev/null's, and `reconfigure` would then try to seek."""
        return False


def _unbuffered(name: str, fd: int) -> io.TextIOWrapper:
    raw = _Pipe(fd, "w", closefd=False)
    stream = io.TextIOWrapper(raw, encoding="utf-8", errors="backslashreplace", write_through=True)
    setattr(sys, f"__{name}__", stream)
    return stream


class Streams:
    """Nothing is buffered, so Python's output keeps its place among that of C code and child processes."""

    def __init__(self) -> None:
        self._own = {name: _unbuffered(name, fd) for fd, name in enumerate(("stdout", "stderr"), 1)}
        for name, stream in self._own.items():
            setattr(sys, name, stream)
        os.register_at_fork(after_in_child=self._write_whole_lines)

    def _write_whole_lines(self) -> None:
        """Parallel workers would otherwise put their text between another's and its line end."""
        for stream in self._own.values():
            with suppress(ValueError):
                stream.reconfigure(line_buffering=True, write_through=False)

    def attach(self, output_fd: int) -> None:
        # With 1 or 2 closed, the new descriptor may itself have one of those numbers.
        for fd in (1, 2):
            os.dup2(output_fd, fd)
            os.set_inheritable(fd, True)
        if output_fd not in (1, 2):
            os.close(output_fd)
        if (empty := os.open(os.devnull, os.O_RDONLY)) != 0:
            os.dup2(empty, 0)
            os.close(empty)
        os.set_inheritable(0, True)
        for fd, name in enumerate(self._own, 1):
            if not _is_usable(self._own[name]):
                self._own[name] = _unbuffered(name, fd)
            if not self._own[name].write_through:
                self._own[name].reconfigure(line_buffering=False, write_through=True)
            if not _is_usable(getattr(sys, name, None)):
                setattr(sys, name, self._own[name])

    def rehearse(self) -> None:
        for stream in self._own.values():
            with suppress(OSError, ValueError):
                if stream.write_through:
                    print(end="", file=stream, flush=True)

    def flush(self) -> None:
        for name in self._own:
            with suppress(Exception):
                getattr(sys, name).flush()


def _is_usable(stream: object) -> bool:
    try:
        return stream is not None and not getattr(stream, "closed", False)
    except ValueError:
        return False
