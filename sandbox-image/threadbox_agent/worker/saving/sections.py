"""
Each value's pickles lie in a section of their own, so that the reading can go on past one that fails to load.
Later pickles refer to earlier objects by their number in a shared memo, which must then be filled up to match.
"""

import io
import pickle
import pickletools
import struct
from collections.abc import Iterator
from typing import IO, Any

from .loading import Loader

LENGTH = struct.Struct("<I")
"""Before each chunk. A length of 0 ends the section."""
UNUSABLE = object()
TEXTS = ("SHORT_BINUNICODE", "BINUNICODE", "SHORT_BINBYTES", "BINBYTES")
FETCHES = ("BINGET", "LONG_BINGET")
LONGEST_CHUNK = 1 << 30
REMEMBER_NEXT = pickle.NONE + pickle.BINPERSID + pickle.MEMOIZE + pickle.POP


class OverBudget(BaseException):
    pass


class Writer:
    def __init__(self, file: IO[bytes], limit: int) -> None:
        self._file, self._left = file, limit

    def write(self, data: Any) -> None:
        # A buffered file refuses the buffer of an array in Fortran order.
        view = pickle.PickleBuffer(data).raw()
        for start in range(0, len(view), LONGEST_CHUNK):
            self._chunk(view[start : start + LONGEST_CHUNK])

    def end_section(self) -> None:
        self._chunk(b"")

    def _chunk(self, data: Any) -> None:
        self._left -= LENGTH.size + len(data)
        if self._left < 0:
            raise OverBudget
        self._file.write(LENGTH.pack(len(data)))
        self._file.write(data)


class _Section(io.RawIOBase):
    """Reads one section after another, and keeps a copy of the present one unless it is larger than `room`."""

    def __init__(self, file: Any, room: int) -> None:
        self._file, self._room = file, room
        self._left: int | None = None
        self._copy: bytearray | None = None
        self.again = io.BytesIO()
        """Is read first."""

    def begin(self) -> None:
        self._left, self._copy = 0, bytearray()

    def readinto(self, target: Any) -> int:
        view = memoryview(target)
        done = self.again.readinto(view)
        while done < len(view) and self._left is not None:
            if not self._left:
                self._left = LENGTH.unpack(self._file.read(LENGTH.size))[0] or None
                continue
            part = view[done : done + self._left]
            if self._file.readinto(part) < len(part):
                raise EOFError
            done, self._left = done + len(part), self._left - len(part)
            if self._copy is not None and len(self._copy) + len(part) <= self._room:
                self._copy += part
            else:
                self._copy = None
        return done

    def whole(self) -> bytearray:
        self.read()
        if self._copy is None:
            raise MemoryError
        return self._copy


def _operations(data: bytearray) -> Iterator[tuple[str, Any]]:
    stream = io.BytesIO(data)
    while stream.tell() < len(data):
        yield from ((code.name, argument) for code, argument, _ in pickletools.genops(stream) if code.name != "FRAME")


class Reader:
    """A value that fails is lost, and so is one that holds an object which came with it."""

    def __init__(self, file: IO[bytes], room: int) -> None:
        self._section = _Section(file, room)
        self.loader = Loader(self._section)
        self._unusable: set[int] = set()
        self._skipped_to = 0

    def read(self) -> tuple[Any, list[str]] | None:
        """The next value with its notices, or None if it is lost. Raises when the reading cannot go on."""
        self._section.begin()
        if self._unusable:
            data = self._section.whole()
            if any(name in FETCHES and number in self._unusable for name, number in _operations(data)):
                self._skip(data)
                return None
            self._section.again = io.BytesIO(data)
        try:
            found = self.loader.read()
        except (Exception, SystemExit):
            self._skip(self._section.whole())
            return None
        self._section.read()
        return found

    def _skip(self, data: bytearray) -> None:
        """Fills the memo as the section would have. Of its objects, only texts and what has a name are any good."""
        memo = self.loader.memo.copy()
        ended = (number + 1 for number, item in memo.items() if item is self.loader.last)
        number = max(next(ended, 0), self._skipped_to)
        stack: list[Any] = [UNUSABLE]
        for name, argument in _operations(data):
            if name == "MEMOIZE":
                if stack[-1] is UNUSABLE and not self.loader.is_named(memo.get(number)):
                    self._unusable.add(number)
                memo.setdefault(number, stack[-1])
                number += 1
            elif name == "STACK_GLOBAL":
                stack = [self.loader.find_class(*stack)]
            else:
                stack = [stack[-1], argument if name in TEXTS else memo[argument] if name in FETCHES else UNUSABLE]
        self._skipped_to = number
        self._section.again = io.BytesIO(REMEMBER_NEXT * number + pickle.NONE + pickle.STOP)
        self.loader = self.loader.successor(self._section, [memo[place] for place in range(number)])
