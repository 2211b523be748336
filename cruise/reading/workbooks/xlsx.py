"""Read xlsx with calamine, and take what that omits from the XML: errors, formulas, per cent and merges."""

import html
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from python_calamine import CalamineWorkbook

from cruise import limits
from cruise.findings import Log
from cruise.reading.workbooks.cells import (
    Cells,
    Merge,
    Worksheet,
    as_per_cent,
    check_span,
    is_per_cent,
    listed_sheets,
    plain_cells,
)

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_ROW_OR_CELL = re.compile(rb"<row\b([^>]*)>|<c\b([^>]*?)(?:/>|>(.*?)</c>)", re.DOTALL)
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)["']""")
_STYLE = re.compile(rb"""\ss=["'](\d+)""")
_TYPE = re.compile(rb"""\st=["'](\w+)""")
_VALUE = re.compile(rb"<v\b[^>]*>([^<]+)</v>")
_FORMULA = re.compile(rb"<f\b[^>]*?(?:/>|>([^<]*)</f>)")
_MERGE = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
_SMALL_SPAN = 2_000_000  # cells, which calamine lays out in 64 MB
_NO_RESULT = re.compile(rb"</f>(?!<v>[^<])|<f\b[^>]*/>(?!<v>[^<])")
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calc(?:OnSave|Completed)=["'](?:0|false)""")


class _Cell(NamedTuple):
    row: int
    column: int
    attributes: bytes
    content: bytes


def xlsx_sheets(data: bytes, archive: zipfile.ZipFile, log: Log) -> list[Worksheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():  # xlsb, which has no XML to look into
        return listed_sheets(book)
    return listed_sheets(book, _Reader(book, archive, log).cells)


class _Reader:
    def __init__(self, book: CalamineWorkbook, archive: zipfile.ZipFile, log: Log) -> None:
        self.book = book
        self.archive = archive
        self.log = log
        workbook = self._xml("xl/workbook.xml")
        links = _tags(self._xml("xl/_rels/workbook.xml.rels"), "Relationship")
        targets = {link["Id"]: "xl/" + link["Target"].removeprefix("/").removeprefix("xl/") for link in links}
        self.paths = {tag["name"]: targets.get(tag.get("id", ""), "") for tag in _tags(workbook, "sheet")}
        self.per_cent_styles = _per_cent_styles(self._xml("xl/styles.xml"))
        # Programs that write formulas and cannot work them out store 0, and ask the spreadsheet to calculate.
        self.awaits_calculation = bool(_NOT_CALCULATED.search(workbook))

    def _xml(self, path: str) -> bytes:
        """Return a part of the workbook, with no namespace prefixes on its tags."""
        name = next((name for name in self.archive.namelist() if name.lower() == path.lower()), None)
        xml = self.archive.read(name) if name else b""
        return re.sub(rb"<(/?)\w+:", rb"<\1", xml) if re.match(rb"[^<]*(?:<[?!][^>]*>\s*)*<\w+:", xml) else xml

    def cells(self, name: str) -> Cells:
        xml = self._xml(self.paths[name])
        if _is_regular(xml):
            cells, doubtful = plain_cells(self.book, name), self._doubtful_cells(xml)
        else:
            doubtful = list(_filled_cells(xml))
            cells = self._without_gaps(name, doubtful)
            spans = _MERGE.findall(xml)
            cells = replace(cells, merges=[Merge(int(a) - 1, int(b) - 1, _column_index(at)) for at, a, b in spans])
        stand_ins = self._has_stand_ins(doubtful, name)
        shown = ((cell.row, cell.column, self._shown(cell, stand_ins)) for cell in doubtful)
        return cells.changed([change for change in shown if change[2]])

    def _doubtful_cells(self, xml: bytes) -> list[_Cell]:
        """Return the cells of a regular sheet that calamine may misread."""
        marks = [mark for mark in (b' t="e"', *(b' s="%d"' % style for style in self.per_cent_styles)) if mark in xml]
        if b"</f>" in xml and (self.awaits_calculation or _NO_RESULT.search(xml)):
            marks.append(rb">\s*<f\b")
        if not marks:
            return []
        pattern = rb'(?s)<c r="([A-Z]+)(\d+)"(?=[^>]*?(?:%b))([^>]*)(?<!/)>(.*?)</c>' % b"|".join(marks)
        return [_Cell(int(row) - 1, _column_index(letters), *rest) for letters, row, *rest in re.findall(pattern, xml)]

    def _without_gaps(self, name: str, filled: list[_Cell]) -> Cells:
        """Read a sheet with its empty rows and columns removed, since calamine allocates its whole span."""
        rows, row_at = np.unique(np.array([cell.row for cell in filled], int), return_inverse=True)
        columns, column_at = np.unique(np.array([cell.column for cell in filled], int), return_inverse=True)
        check_span(len(rows), len(columns), len(filled), self.log)
        xml = _sheet_xml(filled, zip(row_at.tolist(), column_at.tolist(), strict=True))
        values = plain_cells(self._with_sheet(self.paths[name], xml), name).values
        return Cells(values, rows[: values.shape[0]], columns[: values.shape[1]])

    def _with_sheet(self, path: str, xml: bytes) -> CalamineWorkbook:
        """Return the workbook with this one sheet in place of its own."""
        copy = io.BytesIO()
        sheets = {sheet.lower() for sheet in self.paths.values()}
        with zipfile.ZipFile(copy, "w") as archive:
            archive.writestr(path, xml)
            for name in dict.fromkeys(self.archive.namelist()):
                if name.lower() not in sheets and name.endswith((".xml", ".rels")):
                    archive.writestr(name, self.archive.read(name))
        copy.seek(0)
        return CalamineWorkbook.from_filelike(copy)

    def _has_stand_ins(self, cells: list[_Cell], name: str) -> bool:
        """Whether a formula's 0 is only a placeholder. Beside formulas that have results, it may be a true one."""
        if not self.awaits_calculation:
            return False
        results = [(cell, _found(_VALUE, cell.content)) for cell in cells if _FORMULA.search(cell.content)]
        calculated = {cell.column for cell, result in results if result not in (b"", b"0")}
        zeros = [cell for cell, result in results if result == b"0"]
        if not any(cell.column in calculated for cell in zeros):
            return True
        self.log.warn(
            "uncalculated-formulas",
            f"Formulas on sheet '{name}' that give 0 may never have been calculated.",
            "Open the workbook, recalculate it and save it again.",
            line=zeros[0].row + 1,
        )
        return False

    def _shown(self, cell: _Cell, stand_ins: bool) -> str:
        """Return the text of a cell that calamine gives as blank or as another number, and '' for any other."""
        per_cent = bool(self.per_cent_styles) and int(_found(_STYLE, cell.attributes) or 0) in self.per_cent_styles
        kind = _found(_TYPE, cell.attributes)
        value = _found(_VALUE, cell.content)
        if kind == b"e":
            return html.unescape(value.decode()) or "#VALUE!"
        formula = _FORMULA.search(cell.content)
        if formula and ((stand_ins and value == b"0") or (not value and kind not in (b"str", b"inlineStr"))):
            return "=" + html.unescape((formula[1] or b"").decode())
        return as_per_cent(float(value)) if per_cent and value and kind in (b"", b"n") else ""


def _found(pattern: re.Pattern[bytes], xml: bytes) -> bytes:
    match = pattern.search(xml)
    return match[1] if match else b""


def _tags(xml: bytes, name: str) -> list[dict[str, str]]:
    """Return the attributes of each tag of this name."""
    attribute = r"""(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')"""
    tags = re.findall(rf"""<{name}\b(?:[^>"']|"[^"]*"|'[^']*')*>""", xml.decode("utf-8", "replace"))
    return [{key: html.unescape(a or b) for key, a, b in re.findall(attribute, tag)} for tag in tags]


def _per_cent_styles(xml: bytes) -> set[int]:
    own = _tags(xml.partition(b"</numFmts>")[0], "numFmt") if b"</numFmts>" in xml else []
    formats = _BUILT_IN_FORMATS | {tag["numFmtId"]: tag.get("formatCode", "") for tag in own}
    styles = _tags(xml.partition(b"<cellXfs")[2].partition(b"</cellXfs>")[0], "xf")
    return {index for index, style in enumerate(styles) if is_per_cent(formats.get(style.get("numFmtId", ""), ""))}


@cache
def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


@cache
def _column_letters(index: int) -> bytes:
    return (_column_letters(index // 26 - 1) if index >= 26 else b"") + bytes([65 + index % 26])


def _is_regular(xml: bytes) -> bool:
    """Whether each cell starts with its place, as spreadsheets write it, and none lies far from the rest."""
    if xml.count(b'<c r="') != xml.count(b"<c ") or b"<c>" in xml:
        return False
    last = _REFERENCE.search(xml, max(0, xml.rfind(b'<c r="')))
    beyond_i = {match[1] for match in re.finditer(rb'<c r="([A-Z]{2,}|[J-Z])', xml)}  # most sheets have few of these
    width = 1 + max(map(_column_index, beyond_i), default=_column_index(b"I"))
    rows = int(last[2]) if last else 0
    return rows * width <= max(_SMALL_SPAN, min(10 * xml.count(b"</c>"), limits.CELLS))


def _filled_cells(xml: bytes) -> Iterator[_Cell]:
    """Yield the filled cells. A row or cell that does not say where it is follows the one before."""
    row = column = -1
    for match in _ROW_OR_CELL.finditer(xml):
        row_attributes, attributes, content = match.groups()
        if row_attributes is not None:
            reference = _REFERENCE.search(row_attributes)
            row = int(reference[2]) - 1 if reference else row + 1
            column = -1
            continue
        column += 1
        if reference := _REFERENCE.search(attributes):
            row, column = int(reference[2]) - 1, _column_index(reference[1])
            attributes = attributes.replace(reference[0], b"")
        if content:
            yield _Cell(row, column, attributes, content)


def _sheet_xml(cells: list[_Cell], places: Iterable[tuple[int, int]]) -> bytes:
    written = (
        b'<c r="%b%d"%b>%b</c>' % (_column_letters(column), row + 1, cell.attributes, cell.content)
        for cell, (row, column) in zip(cells, places, strict=True)
    )
    return b"<worksheet><sheetData><row>%b</row></sheetData></worksheet>" % b"".join(written)
