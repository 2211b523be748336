"""Read xls with xlrd, which reports error cells and number formats."""

import datetime
import io
from functools import partial
from typing import Any

import xlrd
from python_calamine import CalamineWorkbook

from cruise.findings import Log
from cruise.reading.workbooks.cells import Cells, Merge, Worksheet, as_per_cent, is_per_cent, listed_sheets


def xls_sheets(data: bytes, log: Log) -> list[Worksheet]:
    try:
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,  # a harmless fault in the container, which several exporters make
        )
    except MemoryError:
        raise
    except Exception:  # xlrd has no one error for a file that departs from the format, and calamine is more lenient
        sheets = listed_sheets(CalamineWorkbook.from_filelike(io.BytesIO(data)))
        log.warn(
            "unread-cells",
            "The workbook's cell formats cannot be read, so error cells were read as blank, and 25% as 0.25.",
            "If it has such cells, save it again as xlsx.",
        )
        return sheets
    return [Worksheet(sheet.name, bool(sheet.visibility), partial(_cells, book, sheet, log)) for sheet in book.sheets()]


def _cells(book: Any, sheet: Any, log: Log) -> Cells:
    formats = {key for key, found in book.format_map.items() if is_per_cent(found.format_str or "")}
    per_cent_styles = {index for index, style in enumerate(book.xf_list) if style.format_key in formats}
    filled = {}
    for row in range(sheet.nrows):
        kinds = sheet.row_types(row)
        cells = {column: value for column, value in enumerate(sheet.row_values(row)) if value != ""}
        for column, value in cells.items():
            if kinds[column] > xlrd.XL_CELL_NUMBER:
                cells[column] = _typed(value, kinds[column], book.datemode)
            elif kinds[column] == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in per_cent_styles:
                cells[column] = as_per_cent(value)
        if cells:
            filled[row] = cells
    return Cells.of(filled, [Merge(top, end - 1, left) for top, end, left, _ in sheet.merged_cells], log)


def _typed(value: float, kind: int, date_mode: int) -> Any:
    """Return an error, a truth value or a date, each of which is stored as a number."""
    if kind == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(value, "#VALUE!")
    if kind == xlrd.XL_CELL_BOOLEAN:
        return bool(value)
    if not 0 <= value < 2_900_000:  # beyond the year 9999
        return value
    moment: datetime.datetime = xlrd.xldate_as_datetime(value, date_mode)
    return moment.time() if value < 1 else moment
