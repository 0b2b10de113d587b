"""Formulas, and objects that a library makes only once and then tells apart by identity."""

import copyreg
import sys
from typing import Any

from . import Reducers

CACHES = ("_mhash", "_assumptions", "_args")


def _new_formula(kind: Any, parts: tuple[Any, ...], attributes: dict[str, Any]) -> Any:
    formula = sys.modules["sympy"].Basic.__new__(kind, *parts)
    for name, value in attributes.items():
        object.__setattr__(formula, name, value)
    return formula


def _formula(formula: Any, pickler: Any) -> Any:
    """sympy's own pickle works it out again, so that `factor`'s 2*(x + 1) would come back as 2*x + 2."""
    if not getattr(formula, "_args", None):
        return NotImplemented
    slots = [name for name in vars(copyreg)["_slotnames"](type(formula)) if name not in CACHES]
    attributes = {name: getattr(formula, name) for name in slots if hasattr(formula, name)}
    return _new_formula, (type(formula), formula._args, attributes | getattr(formula, "__dict__", {}))


def _zone_named(name: str) -> Any:
    return __import__("dateutil.tz").tz.gettz(name)


def _zone(zone: Any, pickler: Any) -> Any:
    """Times in one and the same zone are subtracted by the wall clock, and others by UTC."""
    known = sys.modules["dateutil.tz"].gettz._GettzFunc__instances
    return next(((_zone_named, (name,)) for name, each in known.items() if each is zone), NotImplemented)


def _pdf_symbol_named(table: str, name: Any) -> Any:
    return getattr(__import__("pdfminer.psparser").psparser, table)(name)


REDUCERS: Reducers = {
    "sympy.Basic": _formula,
    "dateutil.tzfile": _zone,
    "pdfminer.PSLiteral": lambda symbol, _: (_pdf_symbol_named, ("LIT", symbol.name)),
    "pdfminer.PSKeyword": lambda symbol, _: (_pdf_symbol_named, ("KWD", symbol.name)),
}
