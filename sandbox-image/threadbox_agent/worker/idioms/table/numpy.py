"""NumPy."""

import sys
from typing import Any

import numpy as np

from .. import overflows
from ..calls import Adjusted, Function, Retried
from ..failures import Failure, Gone, Refused
from ..members import Renamed, Restored
from ..releases import Release
from ..sites import is_users
from ..spellings import Expression, Written


def _in1d(values: Any, others: Any, *args: Any, **kwargs: Any) -> Any:
    return np.isin(values, others, *args, **kwargs).ravel()


def _as_object(issubdtype: Function, /, arg1: Any, arg2: Any) -> Any:
    """pandas' text was `object`. Other libraries rely on the refusal."""
    is_text = str(arg1) == "str" and is_users(sys._getframe(2))
    return issubdtype(object, arg2) if is_text else NotImplemented


def _shifts_out(expression: Expression) -> bool:
    value, places = expression.operands()
    return isinstance(value, np.integer) and value.itemsize < 8 and int(value) << places > np.iinfo(value.dtype).max


RELEASES = (
    Release(
        "1.24",
        "https://numpy.org/doc/stable/release/1.24.0-notes.html#expired-deprecations",
        Restored("numpy", float=float, int=int, object=object, str=str, complex=complex, unicode=str),
        Restored("numpy", asscalar=lambda array: array.item()),
        Failure(
            r"inhomogeneous shape",
            "NumPy no longer makes an array of rows of unequal length by itself: pass `dtype=object`, or pad them.",
            lambda raised: raised.statement_has(r"\.(as)?array\("),
        ),
    ),
    Release(
        "2.0",
        "https://numpy.org/doc/stable/numpy_2_0_migration_guide.html",
        Renamed("numpy", NaN="nan", NAN="nan", Inf="inf", Infinity="inf", infty="inf", PINF="inf"),
        Renamed("numpy", float_="float64", complex_="complex128", cfloat="complex128", longfloat="longdouble"),
        Renamed("numpy", string_="bytes_", unicode_="str_", bool8="bool_", int0="intp", uint0="uintp"),
        Renamed("numpy", product="prod", cumproduct="cumprod", alltrue="all", sometrue="any", round_="round"),
        Renamed("numpy", trapz="trapezoid", row_stack="vstack", mat="asmatrix", math="math:", warnings="warnings:"),
        Renamed(
            "numpy",
            **{
                name: f"numpy.exceptions:{name}"
                for name in ("RankWarning", "VisibleDeprecationWarning", "ComplexWarning", "AxisError")
            },
        ),
        Restored("numpy", NINF=-np.inf, PZERO=0.0, NZERO=-0.0, in1d=_in1d, msort=lambda array: np.sort(array, axis=0)),
        Restored("numpy", asfarray=lambda array, dtype=float: np.asarray(array, dtype=dtype)),
        Retried("numpy:issubdtype", "Cannot interpret '<StringDtype", _as_object),
        Adjusted("numpy", overflows.install),
        Written("<<", r"<< \d+$", _shifts_out, overflows.SENTENCE),
        Failure(
            r"^OverflowError: Python integer -?\d+ out of bounds for (\w+)",
            r"NumPy 2 no longer widens `\1` to fit a Python number: convert first with `.astype(int)` or `int(value)`.",
        ),
        Failure(
            r"Unable to avoid copy while creating an array",
            "`copy=False` now forbids a copy: use `np.asarray(...)`.",
        ),
        Failure(
            r"Choicelist and default value do not have a common dtype",
            "`np.select` no longer mixes text with its default of 0: pass a text such as `default=''`.",
        ),
        Failure(
            r"DTypePromotionError.*(StrDType.*_PyFloat|_PyFloat.*StrDType)",
            "NumPy 2 no longer mixes text with NaN in one array: use `None` for the missing value.",
        ),
        Failure(
            r"only 0-dimensional arrays can be converted",
            "An array of one value no longer converts to a number: use `array.item()` or `array[0]`.",
        ),
        Failure(
            r"must be \(arrays of\) 3-dimensional vectors",
            "`np.cross` no longer takes vectors in the plane: use `a[0] * b[1] - a[1] * b[0]`.",
        ),
        Failure(r"binary mode of fromstring is removed", "`np.fromstring` no longer reads bytes: use `np.frombuffer`."),
        Gone("numpy.ndarray", ptp="`np.ptp(array)`", tostring="`.tobytes()`", itemset="`array[index] = value`"),
        Gone("numpy.ndarray", newbyteorder="`array.view(array.dtype.newbyteorder())`"),
        Gone(
            "numpy", **dict.fromkeys(("npv", "irr", "pmt", "fv", "pv"), "its formula, or `scipy.optimize` for a rate")
        ),
        Refused(r"(nan)?(percentile|quantile)", interpolation="`method=`"),
        Refused("reshape", newshape="`shape=`"),
    ),
)
