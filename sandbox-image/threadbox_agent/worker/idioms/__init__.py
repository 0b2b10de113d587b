"""
Code that was written for older libraries either does what its author meant, or gets a sentence with today's spelling.

What would raise is made to work where its meaning is certain. What runs today keeps its result, and gets a sentence
when the older library would have given another. `table/` lists the idioms, and the modules here are its kinds of row.
"""

from functools import partial
from importlib import import_module
from types import CodeType
from typing import Any

from .. import link
from ..imports import after_import
from . import cells, sentences
from .table import FILES


def _load(library: str, module: Any) -> None:
    for file in FILES[library]:
        for release in import_module(f"{__name__}.table.{file}").RELEASES:
            release.install(module)
    cells.watch_again()


def install() -> None:
    """A library's rows are read when it is first imported."""
    after_import({library: partial(_load, library) for library in FILES})


def before_statement(code: CodeType, namespace: dict[str, Any]) -> None:
    cells.watch(code, namespace)


def end_cell(error: BaseException | None) -> None:
    if isinstance(error, Exception) and not isinstance(error, MemoryError):
        import_module(f"{__name__}.failures").explain_uncaught(error)
    cells.forget()
    if said := sentences.take():
        link.show_text("".join(f"[{sentence}]\n" for sentence in said))
