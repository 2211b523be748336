"""Write a report as xlsx, with numbers as numbers and labels always as text."""

import io
import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import xlsxwriter

from cruise.findings import CruiseError, Finding
from cruise.rendering.bands import cell_width
from cruise.rendering.layout import settings_rows, subsections_of
from cruise.rendering.tables import crosstabs_of
from cruise.rendering.text import decimals_for, format_number, visible
from cruise.report import Cell, Report, SummaryTable, tidy_table
from cruise.units import pretty_unit

_SHEET_ROWS = 1_048_576
_MAX_WIDTH = 70
_HEADER_COLOUR = "#E8EFE6"
_FIXED_DECIMALS = {"e_pct": 1, "margin_pct": 1, "n": 0, "line": 0}


def _number_format(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}".rstrip(".")


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    text = visible(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter may mistake this for its own markup and write it unescaped. Written in pieces, it stays text.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


class Book:
    def __init__(self, title: str = "") -> None:
        self._title = visible(title)
        self._bytes = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._bytes, {"in_memory": True})
        self._book.set_properties({"title": self._title[:255]})
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def style(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **properties})
        return self._formats[key]

    def _new_sheet(self, title: str) -> Any:
        """Add a sheet with a unique name of at most 31 characters, without those that formulas reserve."""
        stem = " ".join(re.sub(r"[][:*?/\\']", " ", visible(title)).split()) or "Table"
        taken = {sheet.name.lower() for sheet in self._book.worksheets()}
        names = (f"{stem[:27].strip()} {number}" if number > 1 else stem[:31].strip() for number in count(1))
        sheet = self._book.add_worksheet(next(name for name in names if name.lower() not in taken))
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def add_sheet(self, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Any:
        if len(rows) >= _SHEET_ROWS:
            raise CruiseError(Finding("error", f"{len(rows):,} rows do not fit a worksheet.", "Write a .csv file."))
        sheet = self._new_sheet(name)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        for column, title in enumerate(header):
            cells = [row[column] for row in rows[:5000]]
            numeric = any(isinstance(cell, int | float) for cell in cells)
            texts = (f"{cell:,.3f}" if isinstance(cell, float) else str(cell or "") for cell in (title, *cells))
            sheet.set_column(column, column, min(_MAX_WIDTH, max(8, max(map(cell_width, texts)) + 3)))
            align = "right" if numeric else "left"
            style = self.style(bold=True, bottom=1, bg_color=_HEADER_COLOUR, align=align, indent=int(not numeric))
            _write_text(sheet, 0, column, title, style)
        for number, row in enumerate(rows, 1):
            self._write_row(sheet, number, dict(zip(header, row, strict=True)))
        return sheet

    def _write_row(self, sheet: Any, number: int, row: dict[str, Any]) -> None:
        for column, (title, cell) in enumerate(row.items()):
            if isinstance(cell, str) and cell:
                lines = 1 + cell_width(cell) // (_MAX_WIDTH - 10) if cell_width(cell) > _MAX_WIDTH - 3 else 1
                _write_text(sheet, number, column, cell, self.style(align="left", indent=1, text_wrap=lines > 1))
                if lines > 1:  # not every spreadsheet fits a row to its text
                    sheet.set_row(number, min(400, 15 * lines))
            elif isinstance(cell, int | float):
                value, se = (cell, None) if title == "df" else (row.get("estimate", cell), row.get("se"))
                decimals = _FIXED_DECIMALS.get(title, max(0, decimals_for(value, se)))
                pattern = "0.0E+00" if 0 < abs(cell) < 1e-4 else _number_format(decimals)
                sheet.write_number(number, column, cell, self.style(num_format=pattern))

    def add_tables(self, name: str, tables: Sequence[tuple[str, SummaryTable]]) -> None:
        """Add a sheet of tables, one under another, each with the name of its file or stand."""
        sheet = self._new_sheet(name)
        sheet.hide_gridlines(2)
        widths: dict[int, int] = defaultdict(lambda: 9)
        line = 0
        if self._title:
            _write_text(sheet, 0, 0, self._title, self.style(bold=True, font_size=14))
            line = 2
        for about, table in tables:
            line = self._write_table(sheet, line, about, table) + 1
            for row in (table.header, table.units, *table.rows, table.total):
                for column, cell in enumerate(row):
                    text = cell if isinstance(cell, str) else format_number(cell, table.places(column))
                    widths[column] = max(widths[column], cell_width(text) + 3)
        for column, width in widths.items():
            sheet.set_column(column, column, min(_MAX_WIDTH, width))

    def _write_table(self, sheet: Any, line: int, about: str, table: SummaryTable) -> int:
        """Write a table from `line` down, and return the next free line."""
        lines = count(line)

        def write(row: Sequence[Cell], decimals: int | None = None, **look: Any) -> None:
            number = next(lines)
            for column, cell in enumerate(row):
                aligned = {"align": "left" if column < table.labels else "right", **look}
                if isinstance(cell, str) and cell:
                    _write_text(sheet, number, column, cell, self.style(**aligned))
                elif isinstance(cell, str) or cell is None or not math.isfinite(cell):
                    sheet.write_blank(number, column, None, self.style(**aligned))
                else:
                    shown = decimals or table.places(column)
                    pattern = _number_format(decimals_for(cell) if shown is None else shown)
                    sheet.write_number(number, column, cell, self.style(num_format=pattern, **aligned))

        write([": ".join(filter(None, (table.title, table.subtitle)))], bold=True, font_size=12)
        if about:
            write([about])
        write(table.header, bold=True, bg_color=_HEADER_COLOUR)
        if any(table.units):
            write([pretty_unit(unit) for unit in table.units], bg_color=_HEADER_COLOUR)
        for row in table.rows:
            write(row, bottom=1, bottom_color="#D5DAD4")
        if table.total:
            write(table.total, bold=True, top=2)
        if table.total_errors:
            write(table.total_errors, decimals=1)
        for text in textwrap.wrap(table.footnote, _MAX_WIDTH):
            write([text], italic=True)
        return next(lines)

    def content(self) -> bytes:
        self._book.close()
        return self._bytes.getvalue()


def to_xlsx(report: Report, title: str = "") -> bytes:
    book = Book(title)
    book.add_sheet("Results", *tidy_table(report))
    notes = [("title", "", title)] if title else []
    if report.command != "check":
        notes += [(note.level, note.file or "", str(replace(note, file=None))) for note in report.notes]
    for display in report._displays:
        notes += [("remark", display.source, remark) for remark in (*display.headline, *display.remarks)]
    notes += [("setting", "", f"{name} = {value}") for name, value in settings_rows(report)]
    book.add_sheet("Notes", ["kind", "file", "text"], notes)
    for name, tables in _table_sheets(report).items():
        book.add_tables(name, tables)
    return book.content()


def _table_sheets(report: Report) -> dict[str, list[tuple[str, SummaryTable]]]:
    """Return the summary tables and cross-tables by sheet name, each with the name of its file or stand."""
    sheets: dict[str, list[tuple[str, SummaryTable]]] = defaultdict(list)
    for display, stands in subsections_of(report):
        for extra in display.extras:
            if isinstance(extra, SummaryTable) and extra.sheet:
                sheets[extra.title].append((display.source, extra))
        for stand in stands:
            about = ", ".join(filter(None, (display.source, stand.name)))
            for crosstabs in crosstabs_of(display, stand.grouped).values():
                sheets["Stand and stock"] += [(about, crosstab) for crosstab in crosstabs.values()]
    return sheets
