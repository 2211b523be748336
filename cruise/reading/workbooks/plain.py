"""Sheets just as calamine gives them: values alone, with a blank for an error cell."""

from collections.abc import Callable
from functools import partial

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cruise.reading.workbooks.cells import Cells, Merge, Worksheet


def listed_sheets(book: CalamineWorkbook, read: Callable[[str], Cells] | None = None) -> list[Worksheet]:
    """`read` gives a sheet's cells by its name, where there is a better way than the plain one."""
    return [
        Worksheet(
            sheet.name,
            sheet.visible != SheetVisibleEnum.Visible,
            partial(read or partial(plain_cells, book), sheet.name),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def plain_cells(book: CalamineWorkbook, name: str) -> Cells:
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False)
    values = np.array(rows, object).reshape(len(rows), len(rows[0]) if rows else 0)
    merges = [Merge(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or []]
    return Cells(values, np.arange(values.shape[0]), np.arange(values.shape[1]), merges)
