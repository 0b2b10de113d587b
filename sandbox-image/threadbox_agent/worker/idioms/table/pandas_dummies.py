"""pandas: the columns of `get_dummies`, which were numbers and are now booleans."""

import ast

import pandas as pd

from ..changes import Call, Changed
from ..failures import Failure, Raised
from ..releases import Release
from .sources import PANDAS_2

BOOLEANS = (
    "Boolean columns, which `get_dummies` now makes, do not count as numbers: "
    "pass it `dtype=int`, or convert them with `.astype(int)`."
)
MAKES_BOOLEANS = r"(?m)\bpd\.get_dummies\((?!.*(dtype=|astype\())"


def _names_booleans(raised: Raised) -> bool:
    values = (raised.value(node) for node in ast.walk(raised.path[-1]) if isinstance(node, ast.Name))
    return any(dtype.kind == "b" for value in values if isinstance(value, pd.DataFrame) for dtype in value.dtypes)


def _leaves_out_dummies(call: Call) -> bool:
    table, kept = call["self"], call.result
    if "number" not in str(call["include"]) or not call.cell_has(MAKES_BOOLEANS):
        return False
    return any(dtype.kind == "b" and "_" in str(name) and name not in kept for name, dtype in table.dtypes.items())


RELEASES = (
    Release(
        "2.0",
        PANDAS_2,
        Failure(r"ufunc 'is\w+' not supported", BOOLEANS, _names_booleans),
        Failure(r"numpy boolean subtract", BOOLEANS, lambda raised: raised.cell_has(MAKES_BOOLEANS)),
        Changed("pandas:DataFrame.select_dtypes", _leaves_out_dummies, BOOLEANS, after=True),
    ),
)
