"""A worksheet's cells, whatever format they came from."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cruise import limits
from cruise.arrays import Ints
from cruise.findings import Log
from cruise.reading.grid import CellGrid, check_shape
from cruise.reading.text import MERGED, CodedColumn, as_text, strings

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # the parts of a number format that are only shown


class Merge(NamedTuple):
    """A cell that reaches from row `top` down to row `bottom`. Rows and columns count from 0."""

    top: int
    bottom: int
    column: int


@dataclass(frozen=True)
class Cells:
    """A sheet's cells: `values[i, j]` is in row `rows[i]` and column `columns[j]`, so empty ones can be left out."""

    values: NDArray[np.object_]
    rows: Ints
    columns: Ints
    merges: Iterable[Merge] = ()

    @staticmethod
    def of(filled: Mapping[int, Mapping[int, Any]], merges: Iterable[Merge], log: Log) -> "Cells":
        """Make a sheet from its filled cells, by row and column."""
        rows = sorted(filled)
        columns = sorted({column for cells in filled.values() for column in cells})
        check_span(len(rows), len(columns), sum(map(len, filled.values())), log)
        values = np.full((len(rows), len(columns)), "", object)
        for index, row in enumerate(rows):
            values[index] = [filled[row].get(column, "") for column in columns]
        return Cells(values, np.array(rows, int), np.array(columns, int), merges)

    def changed(self, changes: list[tuple[int, int, str]]) -> "Cells":
        """Return the sheet with a text put in each given row and column."""
        if not changes:
            return self
        at_rows, at_columns, texts = zip(*changes, strict=True)
        rows, columns = np.union1d(self.rows, at_rows), np.union1d(self.columns, at_columns)
        values = np.full((len(rows), len(columns)), "", object)
        values[np.ix_(np.searchsorted(rows, self.rows), np.searchsorted(columns, self.columns))] = self.values
        values[np.searchsorted(rows, at_rows), np.searchsorted(columns, at_columns)] = strings(texts)
        return Cells(values, rows, columns, self.merges)

    def head(self, count: int) -> list[list[str]]:
        """Return the filled cells of the first rows that have any."""
        rows = ([as_text(cell).strip() for cell in row if cell != ""] for row in self.values[:count].tolist())
        return [row for row in rows if row]

    def grid(self, log: Log) -> CellGrid:
        filled = self.values != ""
        used = np.flatnonzero(filled.any(axis=0))
        check_shape(len(self.rows), len(used), log)
        values = self._unmerged(filled.any(axis=1))
        return CellGrid([CodedColumn.of(values[:, index]) for index in used], self.rows + 1, typed=True)

    def _unmerged(self, in_use: NDArray[np.bool_]) -> NDArray[np.object_]:
        """Copy each cell that is merged downwards to those of its rows that are `in_use`."""
        values = self.values.copy() if self.merges else self.values
        for top, bottom, column in self.merges:
            first, end = np.searchsorted(self.rows, [top, bottom + 1])
            index = np.searchsorted(self.columns, column)
            if top in self.rows[first : first + 1] and column in self.columns[index : index + 1]:
                cell = values[first, index]
                below = first + 1 + np.flatnonzero(in_use[first + 1 : end])
                values[below, index] = as_text(cell) + MERGED if type(cell) in (int, float) else cell
        return values


class Worksheet(NamedTuple):
    """A sheet whose cells are `read` on demand, since most sheets of a workbook may not be wanted."""

    name: str
    hidden: bool
    read: Callable[[], Cells]


def check_span(rows: int, columns: int, filled: int, log: Log) -> None:
    """Refuse a sheet that scatters its cells over more rows and columns than memory holds."""
    if rows * columns > max(limits.SCATTERED_CELLS, min(10 * filled, limits.CELLS)):
        limit = limits.CELLS if 10 * filled > limits.CELLS else limits.SCATTERED_CELLS
        raise log.error(
            f"The sheet has cells in {rows:,} rows and {columns:,} columns; the limit is {limit:,} cells.",
            "Copy just the tally to a new sheet, or save it as CSV.",
        )


def is_per_cent(number_format: str) -> bool:
    """Whether a format such as 0.0% shows a number 100 times larger than it is stored."""
    return "%" in _LITERAL.sub("", number_format)


def as_per_cent(fraction: float) -> str:
    return f"{100 * fraction:.14g}%"


def listed_sheets(book: CalamineWorkbook, read: Callable[[str], Cells] | None = None) -> list[Worksheet]:
    """Return the worksheets. `read` gives a sheet's cells by its name, in place of `plain_cells`."""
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
