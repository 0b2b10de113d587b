"""
pandas and Arrow. Tables that share memory also share a `BlockValuesRefs`, which makes the first one that writes
take a copy. pandas' own pickles leave it out.
"""

import operator
from typing import Any

from ..loading import Loader
from ..memory import Claim
from . import Reducers, by_attributes, set_attributes
from .arrays import bytes_at

INNER_ARRAYS = ("_ndarray", "_data", "_mask")


def _note_arrays(values: Any, pickler: Any) -> None:
    pickler.in_tables.update(id(getattr(values, name, values)) for name in INNER_ARRAYS)


def _new_block(kind: Any, values: Any, places: Any, dimensions: int, references: Any) -> Any:
    from pandas._libs.internals import BlockPlacement

    return kind(values, BlockPlacement(places), dimensions, references)


def _block(block: Any, pickler: Any) -> Any:
    _note_arrays(block.values, pickler)
    return _new_block, (type(block), block.values, block.mgr_locs.indexer, block.ndim, block.refs)


def _finish_index(index: Any, attributes: dict[str, Any]) -> None:
    set_attributes(index, attributes)
    if (references := attributes.get("_references")) is not None:
        references.add_index_reference(index)


def _index(index: Any, pickler: Any) -> Any:
    _note_arrays(vars(index).get("_data"), pickler)
    return by_attributes(index, vars(index) | {"_cache": {}}, _finish_index)


def _table(table: Any, pickler: Any) -> Any:
    """Also keeps attributes that a cell has added."""
    added = {name: value for name, value in vars(table).items() if name not in table._internal_names_set}
    added.pop("_attrs", None)
    return object.__new__, (type(table),), added | table.__getstate__()


def _arrow_array(values: Any, pickler: Any) -> Any:
    """A slice would be saved with all that it was cut from."""
    import pyarrow

    is_small_part = 2 * values.nbytes + 4096 < values.get_total_buffer_size()
    return pyarrow.concat_arrays([values]).__reduce__() if is_small_part else NotImplemented


def _arrow_buffer(buffer: Any, pickler: Any) -> Any:
    """Each look at an Arrow array makes new objects for the same memory."""
    import pyarrow

    first = pickler.by_content.setdefault((buffer.address, buffer.size), buffer)
    if first is not buffer:
        return operator.getitem, ((first,), 0)
    if pickler.is_survey:
        memory = pickler.shared.setdefault((buffer.address, buffer.size), memoryview(buffer))
        pickler.claims.append(Claim(memory, memory, True))
        return Loader.stand_in, (Loader, pickler.lend(buffer))
    return pyarrow.py_buffer, (bytes_at(buffer.address, buffer.size),)


REDUCERS: Reducers = {
    "pandas.Block": _block,
    "pandas.BlockValuesRefs": lambda references, _: (type(references), ()),
    "pandas.SingleBlockManager": lambda series, _: (type(series), (series.blocks[0], series.axes[0])),
    "pandas.Index": _index,
    "pandas.NDFrame": _table,
    # Its own pickle joins the chunks, which copies text that several tables share.
    "pandas.ArrowExtensionArray": lambda values, _: by_attributes(values, vars(values) | {"_cache": {}}),
    "pyarrow.Array": _arrow_array,
    "pyarrow.Buffer": _arrow_buffer,
}
