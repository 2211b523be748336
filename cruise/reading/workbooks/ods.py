"""Read ods from its XML: calamine omits its merges, errors and per cent, and allocates every sheet whole."""

import re
import zipfile
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from cruise import limits
from cruise.findings import Log
from cruise.reading.workbooks.cells import Cells, Merge, Worksheet, as_per_cent

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_ROW = _TABLE + "table-row"
_WIDTH = _TABLE + "number-columns-repeated"
_SPAN = _TABLE + "number-rows-spanned"
_KIND = _OFFICE + "value-type"
_NUMBER = _OFFICE + "value"
_FORMULA = _TABLE + "formula"
_PARAGRAPH = _TEXT + "p"
_WANTED = {_ROW, _TABLE + "table", _STYLE + "style"}
_ERROR = re.compile(r"#[A-Z].*|Err:\d+")
_MOST_ROWS, _MOST_COLUMNS = 1 << 24, 1 << 14  # of any spreadsheet


@dataclass
class _Content:
    """A sheet as far as it has been read. `row` is the next, and `repeated` counts the cells written only once."""

    filled: dict[int, dict[int, Any]] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    row: int = 0
    repeated: int = 0

    def add_row(self, row: Element) -> None:
        cells: dict[int, Any] = {}
        column = 0
        for cell in row:
            width = int(cell.get(_WIDTH, 1))
            if (value := _value(cell)) != "":
                cells.update(dict.fromkeys(range(column, min(column + width, _MOST_COLUMNS)), value))
                if span := cell.get(_SPAN):
                    self.merges.append(Merge(self.row, self.row + int(span) - 1, column))
            column += width
        height = int(row.get(_TABLE + "number-rows-repeated", 1))
        self.repeated += height * len(cells) - len(row) if cells else 0
        if cells and self.repeated <= limits.SCATTERED_CELLS:
            self.filled.update(dict.fromkeys(range(self.row, min(self.row + height, _MOST_ROWS)), cells))
        self.row += height

    def cells(self, log: Log) -> Cells:
        if self.repeated > limits.SCATTERED_CELLS:
            raise log.error(
                f"The sheet repeats a value over {self.repeated:,} cells; the limit is {limits.SCATTERED_CELLS:,}.",
                "Copy just the tally to a new sheet, or save it as CSV.",
            )
        return Cells.of(self.filled, self.merges, log)


def ods_sheets(archive: zipfile.ZipFile, log: Log) -> list[Worksheet]:
    sheets = []
    hidden_styles = set()
    content = _Content()
    with archive.open("content.xml") as stream:
        for _, element in iterparse(stream):
            if element.tag not in _WANTED:
                continue
            if element.tag == _ROW:
                content.add_row(element)
                element.clear()
            elif element.tag == _TABLE + "table":
                if name := element.get(_TABLE + "name"):  # the table of a link or a chart has none
                    hidden = element.get(_TABLE + "style-name") in hidden_styles
                    sheets.append(Worksheet(name, hidden, partial(content.cells, log)))
                content = _Content()
            elif any(part.get(_TABLE + "display") == "false" for part in element):
                hidden_styles.add(element.get(_STYLE + "name", ""))
    if not sheets:
        raise ValueError("no spreadsheet")
    return sheets


def _value(cell: Element) -> Any:
    kind = cell.get(_KIND)
    number = cell.get(_NUMBER)
    if formula := cell.get(_FORMULA):
        shown = _paragraphs(cell)
        if _ERROR.fullmatch(shown):
            return shown
        if formula.endswith(("=TRUE()", "=FALSE()")):  # as a value from xlsx is stored, with the type of a number
            return "TRUE" in formula
        if cell.find(_PARAGRAPH) is None and kind in (None, "float") and not float(number or 0):  # never calculated
            return "=" + formula.partition("=")[2]
    if number is not None and kind != "string":
        return as_per_cent(float(number)) if kind == "percentage" else float(number)
    if kind == "boolean":
        return cell.get(_OFFICE + "boolean-value", "").lower() == "true"
    if kind == "date":
        return cell.get(_OFFICE + "date-value", "").replace("T", " ").removesuffix(" 00:00:00")
    if kind == "time" and (time := re.fullmatch(r"PT(\d+)H(\d+)M(\d+)S", cell.get(_OFFICE + "time-value", ""))):
        return ":".join(time.groups())
    return cell.get(_OFFICE + "string-value") or _paragraphs(cell)


def _paragraphs(cell: Element) -> str:
    """Return the cell's own text, without that of a comment on it."""
    return "\n".join(map(_text, cell.findall(_PARAGRAPH)))


def _text(element: Element) -> str:
    if element.tag in (_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"):
        return " " * min(int(element.get(_TEXT + "c", 1)), 100)
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
