"""pandas reads an xlsb's dates as counts of days and its errors as text like '0x2a'. Here they are as in xlsx."""

import datetime
import functools
import io
import math
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from .imports import Adjustment

# Records of [MS-XLSB] 2.3, numbered as pyxlsb reads them.
NUMBER_FORMAT, STYLE, CELL_STYLES, CELL_STYLES_END, WORKBOOK_PROPERTIES = 0x2C, 0x2F, 0x4E9, 0x4EA, 0x199
NUMBERS, ERRORS = (0x02, 0x05, 0x09), (0x03, 0x0B)
STYLE_BITS = 0xFFFFFF
EAST_ASIAN_DATES = (*range(27, 37), *range(50, 59))
"""Built-in formats of ECMA-376 18.8.30 that openpyxl does not list."""


def _records(book: Any, part: str) -> Iterator[tuple[int, bytes]]:
    file = io.BytesIO(book._zf.read(part) if part in book._zf.namelist() else b"")
    reader = import_module("pyxlsb").BIFF12Reader(file)
    while (kind := reader.read_id()) is not None:
        yield kind, file.read(reader.read_len())


def _date_readers(book: Any) -> dict[int, Callable[[float], Any]]:
    """For each cell style that shows a date, a time or a duration."""
    numbers, dates = import_module("openpyxl.styles.numbers"), import_module("openpyxl.utils.datetime")
    is_1904 = any(kind == WORKBOOK_PROPERTIES and data[0] & 1 for kind, data in _records(book, "xl/workbook.bin"))
    epoch = dates.MAC_EPOCH if is_1904 else dates.WINDOWS_EPOCH
    formats = dict.fromkeys(EAST_ASIAN_DATES, "y") | numbers.BUILTIN_FORMATS
    styles, is_inside = [], False
    for kind, data in _records(book, "xl/styles.bin"):
        if kind == NUMBER_FORMAT:
            number, length = struct.unpack_from("<HI", data)
            formats[number] = data[6 : 6 + 2 * length].decode("utf-16-le", "replace")
        elif kind in (CELL_STYLES, CELL_STYLES_END):
            is_inside = kind == CELL_STYLES
        elif kind == STYLE and is_inside:
            styles.append(formats.get(struct.unpack_from("<HH", data)[1]))
    return {
        index: functools.partial(dates.from_excel, epoch=epoch, timedelta=numbers.is_timedelta_format(shown))
        for index, shown in enumerate(styles)
        if numbers.is_date_format(shown)
    }


def _type_cells(sheet: Any, readers: dict[int, Callable[[float], Any]]) -> None:
    """pyxlsb drops a cell's style right after it has read it."""
    handlers = type(sheet._reader).handlers

    def read(record: Any, kind: int, length: int) -> Any:
        cell = handlers[kind].read(record, kind, length)
        if kind in ERRORS:
            return cell._replace(v=math.nan)
        if to_date := readers.get(cell.style & STYLE_BITS):
            # A number that no date has stays a number.
            with suppress(OverflowError, ValueError):
                return cell._replace(v=to_date(cell.v))
        return cell

    sheet._reader.handlers = handlers | dict.fromkeys((*NUMBERS, *ERRORS), SimpleNamespace(read=read))


def _without_advice(reader: Any) -> None:
    """pandas would send every reader of these files to calamine, which the image lacks."""
    begin = reader.__init__

    @functools.wraps(begin)
    def begin_quietly(*args: Any, **kwargs: Any) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"The \w+ engine is deprecated")
            begin(*args, **kwargs)

    reader.__init__ = begin_quietly


def _xlsb_reader(module: Any) -> None:
    reader = module.PyxlsbReader
    read, convert = reader.get_sheet_data, reader._convert_cell

    @functools.wraps(read)
    def read_typed(self: Any, sheet: Any, *args: Any, **kwargs: Any) -> Any:
        _type_cells(sheet, _date_readers(self.book))
        return read(self, sheet, *args, **kwargs)

    reader.get_sheet_data = read_typed
    reader._convert_cell = lambda self, cell: cell.v if cell.v is math.nan else convert(self, cell)
    _without_advice(reader)


def _pyxlsb(module: Any) -> None:
    """Code that expects counts of days converts them with this, which would answer a date with None."""
    convert = module.convert_date
    converted = (datetime.date, datetime.time, datetime.timedelta)

    @functools.wraps(convert)
    def convert_date(date: Any) -> Any:
        return date if isinstance(date, converted) else convert(date)

    module.convert_date = convert_date


ADJUSTMENTS: dict[str, Adjustment] = {
    "pandas.io.excel._pyxlsb": _xlsb_reader,
    "pandas.io.excel._xlrd": lambda module: _without_advice(module.XlrdReader),
    "pyxlsb": _pyxlsb,
}
