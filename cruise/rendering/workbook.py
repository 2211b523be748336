"""Write a report as xlsx, with numbers as numbers and labels always as text."""

import io
import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import xlsxwriter

from cruise.findings import CruiseError, Finding
from cruise.rendering.bands import cell_width
from cruise.rendering.layout import closing_line, main_estimates, main_label, row_labels, settings_rows, subsections_of
from cruise.rendering.summary import SALE_SUMMARY, filter_sentence, plain_warnings, sale_tables, with_species_names
from cruise.rendering.tables import crosstabs_of
from cruise.rendering.text import visible
from cruise.report import Cell, Display, Estimate, Report, SummaryTable, tidy_table
from cruise.rounding import decimals_for, format_number
from cruise.tally.groups import STRATIFIERS
from cruise.units import pretty_unit

_SHEET_ROWS = 1_048_576
_MAX_WIDTH = 70
_PORTRAIT_WIDTH = 105  # in characters; a wider sheet is printed across the paper
_SUMMARY_WIDTH = 90
_MAX_WARNINGS = 20  # on the summary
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


class _Text(NamedTuple):
    text: str
    size: int = 11
    bold: bool = False


class _Figure(float):
    """A number that is shown with its own decimals, and not with those of its column."""

    decimals = 0


_SummaryPart = _Text | SummaryTable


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

    def add_sheet(self, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Any:
        if len(rows) >= _SHEET_ROWS:
            raise CruiseError(Finding("error", f"{len(rows):,} rows do not fit a worksheet.", "Write a .csv file."))
        sheet = self._new_sheet(name)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        widths = []
        for column, title in enumerate(header):
            cells = [row[column] for row in rows[:5000]]
            numeric = any(isinstance(cell, int | float) for cell in cells)
            texts = (f"{cell:,.3f}" if isinstance(cell, float) else str(cell or "") for cell in (title, *cells))
            widths.append(max(8, max(map(cell_width, texts)) + 3))
            align = "right" if numeric else "left"
            style = self.style(bold=True, bottom=1, bg_color=_HEADER_COLOUR, align=align, indent=int(not numeric))
            _write_text(sheet, 0, column, title, style)
        self._set_widths(sheet, widths)
        for number, row in enumerate(rows, 1):
            self._write_row(sheet, number, list(zip(header, row, strict=True)))
        return sheet

    def _write_row(self, sheet: Any, number: int, cells: Sequence[tuple[str, Any]]) -> None:
        row = dict(cells)
        for column, (title, cell) in enumerate(cells):
            if isinstance(cell, str) and cell:
                lines = 1 + cell_width(cell) // (_MAX_WIDTH - 10) if cell_width(cell) > _MAX_WIDTH - 3 else 1
                _write_text(sheet, number, column, cell, self.style(align="left", indent=1, text_wrap=lines > 1))
                if lines > 1:  # not every spreadsheet fits a row to its text
                    sheet.set_row(number, min(400, 15 * lines))
            elif isinstance(cell, int | float) and math.isfinite(cell):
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
        self._set_widths(sheet, list(widths.values()))

    def add_summary(self, parts: Sequence[_SummaryPart]) -> Any:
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
        for part in [_Text(self._title or "Cruise report", size=16, bold=True), *parts]:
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
                    shown = cell.decimals if isinstance(cell, _Figure) else decimals or table.places(column)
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


def to_xlsx(
    report: Report, title: str = "", wide: tuple[Sequence[str], Sequence[Sequence[Any]]] | None = None
) -> bytes:
    """Return a workbook that opens on its summary, or on the `wide` header and rows if they are given.

    Those two sheets come last, since programs may find the others by their position.
    """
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
    opening = book.add_summary(list(_summary_parts(with_species_names(report))))
    if wide is not None:
        opening = book.add_sheet("Wide", *wide)
    opening.activate()
    return book.content()


def _summary_parts(report: Report) -> Iterator[_SummaryPart]:
    """Yield the answer, what it rests on and the warnings, and then the main tables."""
    if report.command == "check":
        yield _Text(closing_line(report), bold=True)
        yield _Text("The findings are on the sheet Results.")
        return
    single = report._displays[0] if len(report._displays) == 1 and report.command != "batch" else None
    if single:
        yield from (_Text(sentence, size=13, bold=True) for sentence in single.headline)
    for display in report._displays:
        about = ": ".join(filter(None, (display.source, display.title)))
        yield _Text(" ".join([f"{about}." if about else "", *display.assumptions]).strip())
    if sentence := filter_sentence(report):
        yield _Text(sentence)
    warnings = plain_warnings(report)
    yield from (_Text(f"Warning: {text}", bold=True) for text in warnings[:_MAX_WARNINGS])
    if len(warnings) > _MAX_WARNINGS:
        yield _Text(f"The sheet Notes has {len(warnings) - _MAX_WARNINGS:,} more.", bold=True)
    if table := _main_figures(report, single):
        yield table
    if single:
        own = [extra for extra in single.extras if isinstance(extra, SummaryTable)]
        yield from sale_tables(single) if table else own
    yield _Text("")
    yield _Text("The sheet Results has every figure, unrounded. The sheet Notes has the remarks and settings.")


def _main_figures(report: Report, single: Display | None) -> SummaryTable | None:
    """Return the figures of each whole stand with their errors. A batch gets only the first of each stand."""
    displays = {display.source: display for display in report._displays}
    if not displays:  # a report that was built by hand
        return None
    rows = [row for row in main_estimates(report) if displays[row.source].tabulated]
    if single and rows:
        stands = [row.groups for row in rows]
        rows = [
            single.in_sale_units(row)
            for row in report.results
            if row.groups in stands
            and row.quantity not in single.detail
            and (row.n or row.quantity == rows[0].quantity)
        ]
    if not rows:
        return None
    names = [", ".join([*([] if single else [row.source]), *row_labels(displays[row.source], row)]) for row in rows]
    named = len(set(names)) > 1 or not single
    lines: list[list[Cell]] = [
        [
            *([name or "all together"] if named else []),
            main_label(displays[row.source], row),
            pretty_unit(row.unit),
            _figure(row, row.estimate),
            _figure(row, row.se),
            row.margin_pct,
            _figure(row, row.lower),
            _figure(row, row.upper),
        ]
        for name, row in zip(names, rows, strict=True)
    ]
    levels = ", ".join(dict.fromkeys(display.confidence for display in displays.values() if display.confidence))
    return SummaryTable(
        "Main figures",
        [*([""] if named else []), "Figure", "Unit", "Estimate", "SE", "±%", "From", "To"],
        lines,
        labels=2 + named,
        decimals=[None, None, 1, None, None],
        footnote=f"SE is the standard error. The true figure is likely to lie between From and To ({levels})."
        if any(row.se for row in rows)
        else "",
    )


def _figure(row: Estimate, value: float | None) -> _Figure | None:
    """Return a value rounded as the page's tables show it. Only tens and above are rounded in the cell itself."""
    if value is None:
        return None
    decimals = decimals_for(row.estimate, row.se)
    figure = _Figure(round(value, decimals) if decimals < 0 else value)
    figure.decimals = decimals
    return figure


def _with_exact_total(report: Report, display: Display, table: SummaryTable) -> SummaryTable:
    """Undo the rounding of a sale summary's total, since its own sheet holds every number in full."""
    if table.title != SALE_SUMMARY or not table.total:
        return table
    *labels, total, margin = table.total
    for row in report.results:
        whole = row.source == display.source and row.groups.keys() <= set(STRATIFIERS)
        is_value = whole and row.quantity in ("value", "value_total") and row.margin_pct == margin
        if is_value and row.estimate and round(row.estimate, decimals_for(row.estimate, row.se)) == total:
            footnote = table.footnote.removesuffix(" The total is rounded.")
            return replace(table, total=[*labels, row.estimate, margin], footnote=footnote)
    return table


def _table_sheets(report: Report) -> dict[str, list[tuple[str, SummaryTable]]]:
    """Return the summary tables and cross-tables by sheet name, each with the name of its file or stand."""
    sheets: dict[str, list[tuple[str, SummaryTable]]] = defaultdict(list)
    for display, stands in subsections_of(report):
        for extra in display.extras:
            if isinstance(extra, SummaryTable) and extra.sheet:
                sheets[extra.title].append((display.source, _with_exact_total(report, display, extra)))
        for stand in stands:
            about = ", ".join(filter(None, (display.source, stand.name)))
            for crosstabs in crosstabs_of(display, stand.grouped).values():
                sheets["Stand and stock"] += [(about, crosstab) for crosstab in crosstabs.values()]
    return sheets
