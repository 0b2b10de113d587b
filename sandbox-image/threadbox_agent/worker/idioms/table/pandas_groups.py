"""pandas: groups that come out otherwise."""

import ast
import inspect
import math
import re
from typing import Any

import pandas as pd

from ..changes import Call, Changed
from ..failures import Failure, Raised
from ..releases import Release
from .sources import PANDAS_2, PANDAS_3

NO_KEY = (
    "`groupby(...).apply` no longer hands the grouping columns to the function or keeps them as columns: read the key "
    "as `group.name`, or select them too, as in `df.groupby('key')[df.columns].apply(...)`."
)
MISALIGNED = (
    "`groupby(...).apply` now puts the keys in its result's index, so it does not line up with the table's rows: "
    "use `transform`, or `groupby(..., group_keys=False)`."
)
UNOBSERVED = (
    "Categories without rows were left out, which is the default in pandas 3: pass `observed=False` to keep them."
)
TUPLE_KEYS = (
    "Grouping by a list of one column now gives keys that are tuples: group by the column's name without a list."
)
WHOLE = r"to_(dict|json|csv|records|numpy)\(|iloc\[:, ?\d|shape\[1\]|values\b"
"""What reads all of a group's columns, or counts on their places."""


def _source(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        return ""


def _loses_key(call: Call) -> bool:
    groups, result = call["self"], call.result
    keys = set(groups.exclusions)
    if groups.obj.ndim == 1 or groups._selection is not None or not keys or call.statement_has("include_groups"):
        return False
    source = call.text if getattr(call["func"], "__name__", "") == "<lambda>" else _source(call["func"])
    source = source.rpartition(".apply(lambda")[2]
    if (group := re.search(r"(?:def \w+\(|^ )(\w+)", source)) and re.search(rf"\b{group[1]}\.({WHOLE})", source):
        return True
    if not isinstance(result, pd.DataFrame) or keys <= set(result.columns):
        return False
    if not set(groups.obj.columns) - keys <= set(result.columns) and ".drop(" not in source:
        return False
    if not keys <= set(result.index.names) or call.statement_has("drop=True|droplevel|index=False"):
        return True
    is_summary = result.index.nlevels == len(keys) and not re.search(r"\.i?loc\[", source)
    return not is_summary and not call.cell_has(r"reset_index\((?![^()]*drop=True)")


def _is_misaligned(call: Call) -> bool:
    """A transformation that is stored as a column, though its index has gained the keys."""
    table, result = call["self"].obj, call.result
    if not call.statement_has(r"^\S.*\] = .*\)$|\.assign\(") or call.statement_has(
        r"\.(reset_index|droplevel|values|to_)"
    ):
        return False
    return bool(len(result) == len(table) and result.index.nlevels > table.index.nlevels)


def _asks_for_key(raised: Raised) -> bool:
    groups = raised.inside(r"^GroupBy\.apply").get("self")
    return groups is not None and any(repr(key) in str(raised.error) for key in groups.exclusions)


def _omits_categories(groups: Any) -> bool:
    groupings = groups._grouper.groupings
    if not any(grouping._passed_categorical for grouping in groupings):
        return False
    sizes = [len(each._orig_cats if each._passed_categorical else each.uniques) for each in groupings]
    return bool(groups.ngroups < math.prod(sizes))


def _groups_omit(call: Call) -> bool:
    if not any(grouping._passed_categorical for grouping in call.result._grouper.groupings):
        return False
    is_aware = call.statement_has(r"observed=|\.(transform|cum\w+|rank|shift|diff|head|tail|filter|[fb]fill)\(")
    return not is_aware and _omits_categories(call.result)


def _is_list_of_one(keys: Any) -> bool:
    return isinstance(keys, list) and len(keys) == 1


def _gives_tuples(call: Call) -> bool:
    if not _is_list_of_one(call["self"].keys):
        return False
    loops = [loop for node in call.path for loop in getattr(node, "generators", [node]) if hasattr(loop, "iter")]
    match loops[-1].target:
        case ast.Tuple(elts=[ast.Name(id=key), _]):
            return key != "_" and not call.cell_has(rf"\b{key}\[0\]|= {key}\b")
    return False


RELEASES = (
    Release(
        "2.0",
        PANDAS_2,
        Changed("pandas.core.groupby:GroupBy.__iter__", _gives_tuples, TUPLE_KEYS),
        Changed("pandas.core.groupby:GroupBy.apply", _is_misaligned, MISALIGNED, after=True),
    ),
    Release(
        "3.0",
        PANDAS_3,
        Changed("pandas.core.groupby:GroupBy.apply", _loses_key, NO_KEY, after=True),
        Failure(r"^(KeyError|AttributeError|UndefinedVariableError)", NO_KEY, _asks_for_key),
        Failure(
            r"^KeyError", TUPLE_KEYS, lambda raised: _is_list_of_one(raised.inside(r"GroupBy\.get_group$")["self"].keys)
        ),
        Changed(
            "pandas:{DataFrame,Series}.groupby",
            _groups_omit,
            UNOBSERVED,
            after=True,
            through=("pivot_table", "__internal_pivot_table"),
        ),
    ),
)
