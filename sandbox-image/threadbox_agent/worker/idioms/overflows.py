"""Small integers that wrap round. NumPy 1 widened a scalar beside a Python number, and NumPy 2 only warns."""

import re
import sys
import warnings
from contextlib import suppress
from typing import Any

import numpy

from . import sentences
from .sites import Site, is_users

SENTENCE = (
    "A small integer such as `uint8` overflowed and wrapped round, since NumPy 2 keeps its type beside a Python "
    "number: convert it first with `int(value)` or `.astype(int)`."
)


def _is_small(value: Any) -> bool:
    return isinstance(kind := getattr(value, "dtype", None), numpy.dtype) and kind.kind in "iu" and kind.itemsize < 8


class _Log:
    """NumPy writes here what it would have warned of, whatever the filters. The warning is then given as usual."""

    def write(self, message: str) -> None:
        frame = sys._getframe(1)
        if " scalar " in message and is_users(frame) and not sentences.is_said(SENTENCE):
            with suppress(Exception):
                site = Site(frame)
                if sentences.may_look((id(frame.f_code), frame.f_lasti)) and (
                    re.search(r"int(8|16|32)\b", site.text) or any(map(_is_small, site.operands()))
                ):
                    sentences.say(SENTENCE)
        warnings.warn(message.removeprefix("Warning: ").rstrip(), RuntimeWarning, stacklevel=2)


def install() -> None:
    numpy.seterrcall(_Log())
    numpy.seterr(over="log")
