"""fpdf2, which is imported under the name of PyFPDF."""

from typing import Any

from ..calls import Function, Retried
from ..failures import Failure
from ..releases import Release


def _output(output: Function, /, pdf: Any, name: Any, destination: Any, *more: Any) -> Any:
    if destination not in ("F", "S") or more:
        return NotImplemented
    return output(pdf, name) if destination == "F" else output(pdf)


RELEASES = (
    Release(
        "2.5",
        "https://github.com/py-pdf/fpdf2/blob/master/CHANGELOG.md",
        Retried("fpdf.fpdf:FPDF.output", r"output\(\) takes .* positional", _output),
        Failure(
            r"'bytearray' object has no attribute 'encode'",
            "`pdf.output()` now gives bytes: use `bytes(pdf.output())` without `encode`.",
            lambda raised: raised.cell_has(r"\.output\("),
        ),
        Failure(
            r"Not enough horizontal space to render a single character",
            "`multi_cell` now leaves the position at its right edge: pass `new_x='LMARGIN', new_y='NEXT'`.",
            lambda raised: raised.inside(r"multi_cell$"),
        ),
    ),
)
