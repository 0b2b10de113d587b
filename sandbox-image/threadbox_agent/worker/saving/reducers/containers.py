"""
Subclasses of built-in types, and views of them. pickle rebuilds a subclass through its own `__new__`, `__init__`,
`append` or `__setitem__`, which then do their work twice: python-docx's `Inches(1)` would come back as 914,400 inches.
"""

import collections
import gc
import itertools
import operator
import types
import weakref
from typing import Any

from . import Reducers, refuse, set_attributes

HOOKS = ("__reduce__", "__reduce_ex__", "__getnewargs__", "__getnewargs_ex__", "__getstate__", "__setstate__")
VALUES = (int, float, complex, str, bytes, tuple)
FILLERS: dict[type, Any] = {
    collections.OrderedDict: lambda value, items: [collections.OrderedDict.__setitem__(value, *i) for i in items],
    collections.defaultdict: dict.update,
    dict: dict.update,
    list: list.extend,
    set: set.update,
}
ITERATORS: dict[str, Any] = {"dict_valueiterator": dict.values, "dict_itemiterator": dict.items}


def needs_bypass(kind: type) -> bool:
    """Whether a class leaves pickling to a built-in base, and has code of its own that would get in the way."""
    own = [base for base in kind.__mro__ if base not in (object, *VALUES, *FILLERS)]
    if not own or any(name in vars(base) for base in own for name in HOOKS):
        return False
    if any(isinstance(vars(base).get("__new__"), types.BuiltinFunctionType) for base in own):
        return False
    in_the_way = any(name in vars(base) for base in own for name in ("__new__", "__getattr__"))
    return bool(kind.__flags__ & 1 << 9) and (in_the_way or issubclass(kind, tuple(FILLERS)))


def _new(base: Any, kind: type, *arguments: Any) -> Any:
    return base.__new__(kind, *arguments)


def _fill(value: Any, state: tuple[type, Any, Any, Any]) -> None:
    base, items, attributes, slots = state
    if attributes is value:
        object.__setattr__(value, "__dict__", value)
    elif attributes:
        set_attributes(value, attributes)
    for name, member in slots.items():
        object.__setattr__(value, name, member)
    if items:
        FILLERS[base](value, items)


def bypass(value: Any, pickler: Any) -> Any:
    kind = type(value)
    base: Any = next(base for base in kind.__mro__ if base in (*VALUES, *FILLERS, object))
    arguments = base.__getnewargs__(value) if base in VALUES else ()
    items = list(base.items(value) if issubclass(base, dict) else base.__iter__(value)) if base in FILLERS else None
    state = object.__getstate__(value)
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    if kind.__dictoffset__ and object.__getattribute__(value, "__dict__") is value:
        attributes = value
    if base is collections.defaultdict:
        slots = slots | {"default_factory": value.default_factory}
    return _new, (base, kind, *arguments), (base, items, attributes, slots), None, None, _fill


def _counter(counter: Any, pickler: Any) -> Any:
    """Its own pickle drops attributes, and hands the counts to a subclass's constructor."""
    return NotImplemented if type(counter) is collections.Counter and not vars(counter) else bypass(counter, pickler)


def _new_error(base: Any, kind: type, arguments: tuple[Any, ...]) -> Any:
    error = base.__new__(kind, *arguments)
    base.__init__(error, *arguments)
    return error


def _finish_error(error: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        object.__setattr__(error, name, value)


def _error(error: BaseException, pickler: Any) -> Any:
    base: Any = next(base for base in type(error).__mro__ if base.__module__ == "builtins")
    if type(error).__reduce__ is not base.__reduce__:
        return NotImplemented
    reduced: Any = base.__reduce__(error)
    _, arguments, *rest = reduced
    links = {name: getattr(error, name) for name in ("__context__", "__cause__", "__suppress_context__")}
    attributes = dict(*rest) | links
    return _new_error, (base, type(error), arguments), attributes, None, None, _finish_error


def _dictionary_view(view: Any, pickler: Any) -> Any:
    """It follows its dictionary."""
    (source,) = gc.get_referents(view)
    prefix, _, method = type(view).__name__.partition("_")
    return getattr(collections.OrderedDict if prefix == "odict" else dict, method), (source,)


def _advanced(view: Any, steps: int) -> Any:
    walker = iter(view)
    collections.deque(itertools.islice(walker, steps), 0)
    return walker


def _dictionary_iterator(walker: Any, pickler: Any) -> Any:
    """pickle would make it a list of what was still to come."""
    _, (rest,) = walker.__reduce__()
    if not rest:
        return NotImplemented
    source = gc.get_referents(walker)[0]
    return _advanced, (ITERATORS[type(walker).__name__](source), len(source) - len(rest))


def _memory_view(view: memoryview, pickler: Any) -> Any:
    whole = memoryview(view.obj)
    is_whole = all(getattr(view, name) == getattr(whole, name) for name in ("shape", "strides", "format", "readonly"))
    return (memoryview, (view.obj,)) if is_whole else refuse(view)


def _weak_reference(reference: Any, pickler: Any) -> Any:
    if type(reference) is not weakref.ref or reference.__callback__ is not None or reference() is None:
        refuse(reference)
    return weakref.ref, (reference(),)


def _weak_dictionary(value: Any, pickler: Any) -> Any:
    return type(value), (), None, None, iter(list(value.items()))


REDUCERS: Reducers = {
    "builtins.BaseException": _error,
    **dict.fromkeys(("builtins.dict_keys", "builtins.dict_values", "builtins.dict_items"), _dictionary_view),
    **{f"builtins.{name}": _dictionary_iterator for name in ITERATORS},
    "builtins.mappingproxy": lambda proxy, _: (operator.call, (types.MappingProxyType, *gc.get_referents(proxy))),
    "builtins.memoryview": _memory_view,
    "collections.Counter": _counter,
    "weakref.ReferenceType": _weak_reference,
    "weakref.WeakKeyDictionary": _weak_dictionary,
    "weakref.WeakValueDictionary": _weak_dictionary,
    # What it would clean up is listed elsewhere, and stays behind.
    "weakref.finalize": refuse,
}
