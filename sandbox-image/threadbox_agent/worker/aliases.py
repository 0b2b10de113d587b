"""
An attachment with a lookalike space in its name has a link with plain spaces beside it. Python's listings leave that
link out, or a loop over `*.png` would take the file twice.
"""

import functools
import glob
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

ROOT = "/mnt/data"
LOOKALIKES = re.compile("[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_listdir, _scandir = os.listdir, os.scandir


def _aliases(folder: Any) -> set[str]:
    found = set()
    with suppress(OSError, TypeError, ValueError):
        if os.path.samestat(os.stat("." if folder is None else folder), os.stat(ROOT)):
            for name in _listdir(ROOT):
                plain = name if name.isascii() else LOOKALIKES.sub(" ", name)
                with suppress(OSError):
                    if plain != name and os.readlink(f"{ROOT}/{plain}") == f"{ROOT}/{name}":
                        found.add(plain)
    return found


class _Entries:
    def __init__(self, entries: Any, hidden: set[str]) -> None:
        self._shown: Iterator[Any] = (entry for entry in entries if os.fsdecode(entry.name) not in hidden)
        self.close = entries.close

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        return next(self._shown)

    __enter__ = __iter__

    def __exit__(self, *_: object) -> None:
        self.close()


def hide_from_listings() -> None:
    @functools.wraps(_listdir, assigned=("__name__", "__qualname__", "__doc__"))
    def listdir(path: Any = None) -> list[Any]:
        names, hidden = _listdir(path), _aliases(path)
        return [name for name in names if os.fsdecode(name) not in hidden] if hidden else names

    @functools.wraps(_scandir, assigned=("__name__", "__qualname__", "__doc__"))
    def scandir(path: Any = None) -> Any:
        entries, hidden = _scandir(path), _aliases(path)
        return _Entries(entries, hidden) if hidden else entries

    for function in (listdir, scandir):
        # So that pickle finds it by name.
        function.__module__ = "os"
        setattr(os, function.__name__, function)
        os.supports_fd.add(function)
    # pathlib has its own hold on the original.
    glob._StringGlobber.scandir = staticmethod(scandir)  # type: ignore[attr-defined]
