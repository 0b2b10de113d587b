"""numpy arrays come back with their layout, their flags, and the memory that they share."""

import array
import ctypes
import mmap
import pickle
from typing import Any

from ..loading import Loader
from ..memory import Claim, address_of, span
from . import Reducers, refuse, set_attributes

LARGE = 1 << 16
WRITABLE_BUFFERS = (bytearray, array.array, mmap.mmap)


def _owner(value: Any) -> Any:
    """The outermost array or buffer whose memory `value` lies in."""
    import numpy

    owner = link = value
    for _ in range(100):
        link = link.obj if isinstance(link, memoryview) else getattr(link, "base", None)
        if link is None:
            break
        if isinstance(link, WRITABLE_BUFFERS) or (isinstance(link, numpy.ndarray) and _is_dense(link)):
            (low, high), (start, end) = span(value), span(link)
            owner = link if start <= low and high <= end else owner
    return owner


def _is_dense(value: Any) -> bool:
    if value.flags.forc:
        return True
    return bool(value.transpose(sorted(range(value.ndim), key=lambda axis: -value.strides[axis])).flags.c_contiguous)


def bytes_at(address: int, size: int) -> Any:
    """Large memory goes to the pickle without a copy, and comes back as a bytearray."""
    if size < LARGE:
        return ctypes.string_at(address, size)
    return pickle.PickleBuffer((ctypes.c_char * size).from_address(address))


def _layout(value: Any, plain: Any) -> tuple[Any, ...]:
    """A plain type goes as text, which is still good when the value that first named it has failed to load."""
    dtype = plain.dtype.char if plain.dtype.isbuiltin == 1 else plain.dtype
    return type(value), plain.shape, dtype, plain.strides, value.flags.writeable


def _owning(loader: Loader, layout: tuple[Any, ...], data: Any) -> Any:
    import numpy

    kind, shape, dtype, strides, is_writable = layout
    value = numpy.ndarray.__new__(kind, shape, dtype, strides=strides if all(shape) else None)
    if data:
        ctypes.memmove(address_of(value), address_of(data), len(data))
    if isinstance(data, bytearray):
        # The unpickler remembers it to the end.
        data.clear()
    if not is_writable:
        loader.read_only.append(value)
    return value


def _view(loader: Loader, layout: tuple[Any, ...], owner: Any, offset: int) -> Any:
    import numpy

    kind, shape, dtype, strides, is_writable = layout
    memory, dtype = owner, numpy.dtype(dtype)
    if isinstance(owner, numpy.ndarray):
        memory = numpy.asarray(owner).ravel("K")
    if dtype.hasobject and dtype == memory.dtype:
        value = numpy.lib.stride_tricks.as_strided(memory[offset // dtype.itemsize :], shape, strides).view(kind)
    else:
        value = numpy.ndarray.__new__(kind, shape, dtype, memory, offset, strides)
    if not is_writable:
        loader.read_only.append(value)
    return value


def _fill(value: Any, state: tuple[list[Any], dict[str, Any]]) -> None:
    import numpy

    items, attributes = state
    numpy.asarray(value).ravel("K")[:] = numpy.fromiter(items, value.dtype, len(items))
    if attributes:
        set_attributes(value, attributes)


def _array(value: Any, pickler: Any) -> Any:
    import numpy

    plain, attributes = numpy.asarray(value), getattr(value, "__dict__", None) or None
    owner = value if value.base is None or not value.size else _owner(value)
    is_in_table = id(value) in pickler.in_tables
    has_objects = plain.dtype.hasobject
    if has_objects:
        # A few rows must not cost all the objects of the table that they came from.
        is_apart = is_in_table and owner is not value and 2 * plain.nbytes < owner.nbytes
    elif isinstance(owner, WRITABLE_BUFFERS):
        is_apart = False
    elif pickler.is_survey and not owner.dtype.hasobject:
        pickler.claims.append(Claim(owner, value, is_in_table))
        stand_in = Loader.stand_in, (Loader, pickler.lend(numpy.ndarray.view(value)))
        return *stand_in, attributes, None, None, set_attributes
    else:
        is_apart = id(owner) in pickler.left_out
    if owner is not value and not is_apart:
        layout = _layout(value, plain)
        offset = address_of(plain) - address_of(owner)
        return _view, (Loader, layout, owner, offset), attributes, None, None, set_attributes
    dense = plain if _is_dense(plain) else plain.copy("K")
    layout = _layout(value, dense)
    if has_objects:
        return _owning, (Loader, layout, None), (dense.ravel("K").tolist(), attributes), None, None, _fill
    pickler.lend(dense)
    data = bytes_at(address_of(dense), dense.nbytes)
    return _owning, (Loader, layout, data), attributes, None, None, set_attributes


def _record(value: Any, pickler: Any) -> Any:
    """One record of a structured array writes to that array."""
    import numpy

    if not isinstance(value.base, numpy.ndarray):
        return NotImplemented
    return numpy.ndarray.__getitem__, (numpy.asarray(value), ())


def _dtype(dtype: Any, pickler: Any) -> Any:
    """numpy has one object for each plain type, and pickle would make a second."""
    import numpy

    return (numpy.dtype, (dtype.char,)) if dtype.isbuiltin == 1 else NotImplemented


REDUCERS: Reducers = {
    "numpy.ndarray": _array,
    "numpy.dtype": _dtype,
    "numpy.void": _record,
    "numpy.MaskedConstant": lambda value, pickler: NotImplemented,
    "numpy.flatiter": refuse,
}
