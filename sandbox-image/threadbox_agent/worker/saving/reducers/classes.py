"""Classes that cells define, made again without running their code a second time."""

import abc
import enum
import types
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import Reducers, set_attributes

GIVEN_AT_CREATION = ("__module__", "__slots__", "__orig_bases__")
MADE_BY_PYTHON = (types.MemberDescriptorType, types.GetSetDescriptorType)


@contextmanager
def _hooks_removed(meta: type, bases: tuple[type, ...]) -> Iterator[None]:
    """A cell's `__init_subclass__` or metaclass has done its work, such as adding to a registry, once already."""
    places = {(kind, "__init_subclass__") for base in bases for kind in base.__mro__}
    places |= {(kind, name) for kind in meta.__mro__ for name in ("__prepare__", "__new__", "__init__")}
    hooks = [(kind, name, vars(kind)[name]) for kind, name in places if _is_cells(kind) and name in vars(kind)]
    for kind, name, _ in hooks:
        type.__delattr__(kind, name)
    try:
        yield
    finally:
        for kind, name, hook in hooks:
            type.__setattr__(kind, name, hook)


def _is_cells(kind: type) -> bool:
    return kind.__module__ == "__main__"


def _new_class(meta: type, name: str, bases: tuple[type, ...], members: dict[str, Any]) -> type:
    if meta.__name__ == "_TypedDictMeta":
        bases = ()
    with _hooks_removed(meta, bases):
        return types.new_class(name, bases, {"metaclass": meta}, lambda body: body.update(members))


def _fill_class(kind: Any, state: tuple[dict[str, Any], list[type]]) -> None:
    members, registered = state
    # ctypes lays a structure out when it is given its fields.
    assign: Any = setattr if type(kind).__module__ == "_ctypes" else type.__setattr__
    for name, member in members.items():
        assign(kind, name, member)
    for subclass in registered:
        kind.register(subclass)


def _class(kind: Any, pickler: Any) -> Any:
    if kind.__module__ == "builtins" and not kind.__flags__ & 1 << 9:
        return pickler.reduce_builtin_class(kind)
    if pickler.has_name(kind):
        return NotImplemented
    if not kind.__flags__ & 1 << 9:
        raise TypeError(f"{kind} is written in C, and has no name to be found by.")
    members = {name: member for name, member in vars(kind).items() if not isinstance(member, MADE_BY_PYTHON)}
    first = {name: members.pop(name) for name in GIVEN_AT_CREATION if name in members}
    registered = []
    if members.pop("_abc_impl", None):
        registered = [reference() for reference in vars(abc)["_get_dump"](kind)[0]]
    creation = type(kind), kind.__name__, kind.__bases__, first | {"__qualname__": kind.__qualname__}
    return _new_class, creation, (members, registered), None, None, _fill_class


def _new_member(kind: Any, base: Any, arguments: tuple[Any, ...], name: str) -> Any:
    member = base.__new__(kind, *arguments)
    # Its hash comes from its name, and may be needed before its other attributes are there.
    vars(member)["_name_"] = name
    return member


def _member(member: enum.Enum, pickler: Any) -> Any:
    kind = type(member)
    if pickler.has_name(kind):
        return NotImplemented
    base: Any = next(base for base in kind.__mro__ if not base.__flags__ & 1 << 9)
    arguments = () if base is object else base.__getnewargs__(member)
    return _new_member, (kind, base, arguments, member._name_), vars(member), None, None, set_attributes


def _alias(alias: Any, pickler: Any) -> Any:
    """What a `type` statement makes."""
    if pickler.has_name(alias, alias.__name__):
        return NotImplemented
    return _new_alias, (type(alias), alias.__name__, alias.__value__, alias.__type_params__)


def _new_alias(kind: Any, name: str, value: Any, parameters: tuple[Any, ...]) -> Any:
    return kind(name, value, type_params=parameters)


REDUCERS: Reducers = {"builtins.type": _class, "enum.Enum": _member, "typing.TypeAliasType": _alias}
