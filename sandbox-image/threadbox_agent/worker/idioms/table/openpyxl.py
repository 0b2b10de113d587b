"""openpyxl."""

from ..failures import Failure, Gone
from ..members import Renamed
from ..releases import Release

RELEASES = (
    Release(
        "3.1",
        "https://openpyxl.readthedocs.io/en/stable/changes.html",
        Renamed("openpyxl.cell", get_column_letter="openpyxl.utils:get_column_letter"),
        Gone("openpyxl.writer.excel", save_virtual_workbook="`workbook.save(io.BytesIO())`"),
        Gone(
            "Workbook",
            **dict.fromkeys(("get_named_range", "get_named_ranges", "add_named_range"), "`wb.defined_names`"),
        ),
        Gone("Workbook", get_active_sheet="`wb.active`"),
        Gone("Worksheet", get_highest_row="`ws.max_row`", get_highest_column="`ws.max_column`"),
        Failure(
            r"'DefinedNameDict' object has no attribute '(append|definedName)'",
            "`wb.defined_names` is now a dictionary: use `wb.defined_names[name] = DefinedName(...)` and `.values()`.",
        ),
    ),
)
