"""Write the sheets of an xlsx workbook, with numbers as numbers and labels always as text."""

import io
import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import xlsxwriter

from cruise.findings import CruiseError, Finding
from cruise.rendering.bands import cell_width
from cruise.rendering.text import visible
from cruise.report import Cell, SummaryTable
from cruise.rounding import decimals_for, format_number
from cruise.units import pretty_unit

_SHEET_ROWS = 1_048_576
_MAX_WIDTH = 70
_PORTRAIT_WIDTH = 105  # in characters; a wider sheet is printed across the paper
_LANDSCAPE_WIDTH = 240  # a wider one would be too small to read on one page
_SUMMARY_WIDTH = 90
_LETTER, _A4 = 1, 9  # Excel's numbers for these sizes of paper
_PAGE_LINES = 44  # that fit upright on either
_HEADER_COLOUR = "#E8EFE6"
_FIXED_DECIMALS = {"e_pct": 1, "margin_pct": 1, "n": 0, "line": 0}


def _number_format(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}".rstrip(".")


def _decimals_of(title: str, row: Mapping[str, Any]) -> int:
    """Return the decimals for a cell of the long or the wide table, by the rule that all tables follow."""
    if title in _FIXED_DECIMALS or title.endswith("_e_pct"):
        return _FIXED_DECIMALS.get(title, 1)
    if "estimate" in row and title != "df":
        return max(0, decimals_for(row["estimate"], row.get("se")))
    name = title.removesuffix("_se")
    value, se = (own if isinstance(own, int | float) else None for own in (row.get(name), row.get(f"{name}_se")))
    return max(0, decimals_for(value, se))


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    text = visible(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter may mistake this for its own markup and write it unescaped. Written in pieces, it stays text.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


class Text(NamedTuple):
    text: str
    size: int = 11
    bold: bool = False


class RoundedCell(float):
    """A number that is shown with its own decimals, and not with those of its column."""

    decimals = 0


SummaryPart = Text | SummaryTable


class Book:
    def __init__(self, title: str = "", *, on_letter: bool = False) -> None:
        self._paper = _LETTER if on_letter else _A4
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
        sheet.set_paper(self._paper)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def _set_widths(self, sheet: Any, widths: Sequence[int]) -> None:
        """Set the columns' widths, and turn the paper if they need it."""
        widths = [min(_MAX_WIDTH, width) for width in widths]
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if sum(widths) > _PORTRAIT_WIDTH:
            sheet.set_landscape()
        if sum(widths) > _LANDSCAPE_WIDTH:
            sheet.fit_to_pages(math.ceil(sum(widths) / _LANDSCAPE_WIDTH), 0)
            sheet.repeat_columns(0, 1)

    def add_sheet(
        self, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]], units: Mapping[str, str] | None = None
    ) -> Any:
        """Add a sheet with one header row. The `units` of some columns are shown by their number format."""
        units = units or {}
        if len(rows) >= _SHEET_ROWS:
            raise CruiseError(
                Finding("error", f"{len(rows):,} rows are too many for a worksheet.", "Write a .csv file instead.")
            )
        sheet = self._new_sheet(name)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        widths = []
        for column, title in enumerate(header):
            cells = [row[column] for row in rows[:5000]]
            numeric = any(isinstance(cell, int | float) for cell in cells)
            texts = (f"{cell:,.3f}" if isinstance(cell, float) else str(cell or "") for cell in (title, *cells))
            widths.append(max(8, max(map(cell_width, texts)) + len(units.get(title, "")) + 3))
            align = "right" if numeric else "left"
            style = self.style(bold=True, bottom=1, bg_color=_HEADER_COLOUR, align=align, indent=int(not numeric))
            _write_text(sheet, 0, column, title, style)
        self._set_widths(sheet, widths)
        for number, row in enumerate(rows, 1):
            self._write_row(sheet, number, list(zip(header, row, strict=True)), units)
        return sheet

    def _write_row(self, sheet: Any, number: int, cells: Sequence[tuple[str, Any]], units: Mapping[str, str]) -> None:
        row = dict(cells)
        for column, (title, cell) in enumerate(cells):
            if isinstance(cell, str) and cell:
                lines = 1 + cell_width(cell) // (_MAX_WIDTH - 10) if cell_width(cell) > _MAX_WIDTH - 3 else 1
                _write_text(sheet, number, column, cell, self.style(align="left", indent=1, text_wrap=lines > 1))
                if lines > 1:  # not every spreadsheet fits a row to its text
                    sheet.set_row(number, min(400, 15 * lines))
            elif isinstance(cell, int | float) and math.isfinite(cell):
                pattern = "0.0E+00" if 0 < abs(cell) < 1e-4 else _number_format(_decimals_of(title, row))
                if unit := units.get(title, "").replace('"', ""):
                    pattern += f'" {unit}"'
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
        breaks = [0]
        for about, table in tables:
            top, line = line, self._write_table(sheet, line, about, table) + 1
            if line - breaks[-1] > _PAGE_LINES and top > 2:  # start a page rather than split the table
                breaks.append(top)
            for row in (table.header, table.units, *table.rows, table.total):
                for column, cell in enumerate(row):
                    text = cell if isinstance(cell, str) else format_number(cell, table.places(column))
                    widths[column] = max(widths[column], cell_width(text) + 3)
        self._set_widths(sheet, list(widths.values()))
        sheet.set_h_pagebreaks(breaks[1:])

    def add_summary(self, parts: Sequence[SummaryPart]) -> Any:
        """Add the sheet for people to read: sentences and tables, one under another."""
        sheet = self._new_sheet("Summary")
        sheet.hide_gridlines(2)
        widths: dict[int, int] = defaultdict(lambda: 11)
        for table in (part for part in parts if isinstance(part, SummaryTable)):
            for row in (table.header, *table.rows, table.total):
                for column, cell in enumerate(row):
                    text = cell if isinstance(cell, str) else format_number(cell, table.places(column))
                    widths[column] = min(_MAX_WIDTH, max(widths[column], cell_width(text) + 3))
        while len(widths) < 2 or sum(widths.values()) < _SUMMARY_WIDTH - 10:
            widths[len(widths)] = 11
        self._set_widths(sheet, list(widths.values()))
        line = 0
        for part in [Text(self._title or "Cruise report", size=16, bold=True), *parts]:
            if isinstance(part, SummaryTable):
                line = self._write_table(sheet, line + 1, "", part)
                continue
            style = self.style(text_wrap=True, bold=part.bold, font_size=part.size)
            sheet.merge_range(line, 0, line, len(widths) - 1, "", style)
            if part.text:
                _write_text(sheet, line, 0, part.text, style)
            lines = 1 + cell_width(part.text) * part.size // (11 * sum(widths.values()))
            sheet.set_row(line, min(400, 1.4 * part.size * lines))  # merged cells do not grow to fit their text
            line += 1
        return sheet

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
                    shown = cell.decimals if isinstance(cell, RoundedCell) else decimals or table.places(column)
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
