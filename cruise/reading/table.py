"""A table of text with headers, whose findings point to each cell as the user wrote it."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cruise.arrays import Bools, Ints, Rows, mask_of
from cruise.findings import CruiseError, Finding, Log, Severity, join_and
from cruise.reading.text import MERGED, CodedColumn, overlay_rows


def on_sheet(finding: Finding, sheet: str) -> Finding:
    return replace(finding, message=f"On sheet '{sheet}': {finding.message}")


@dataclass
class SheetsLog(Log):
    """The log of a table stacked from sheets, whose lines run on from each `start`. Findings name the sheet."""

    sheets: list[str] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)

    def locate(self, line: int) -> tuple[str, int]:
        index = bisect_left(self.starts, line) - 1
        return self.sheets[index], line - self.starts[index]

    def _placed(self, finding: Finding) -> Finding:
        if not finding.line:
            return finding
        sheet, line = self.locate(finding.line)
        return on_sheet(replace(finding, line=line), sheet)

    def add(self, level: Severity, message: str, remedy: str = "", code: str = "", **place: Any) -> None:
        super().add(level, message, remedy, code, **place)
        self.findings[-1] = self._placed(self.findings[-1])

    def error(self, message: str, remedy: str = "", **place: Any) -> CruiseError:
        return CruiseError(self._placed(Finding("error", message, remedy, self.file, **place)))


Message = str | Callable[[int], str]  # a text, or a function that gives it for a row
_MOST_LISTED = 5000


class Listed(NamedTuple):
    """What came from a list of `plots`: each row's row there (or -1), and the rows that came from it `alone`.

    `cells` has, for a column, its index in the list and the rows whose cell is the list's.
    """

    plots: "Table"
    rows: Ints
    alone: Bools
    cells: dict[int, tuple[int, Bools]]
    names_visits: bool

    def take(self, rows: Rows) -> "Listed":
        cells = {index: (there, taken[rows]) for index, (there, taken) in self.cells.items()}
        return self._replace(rows=self.rows[rows], alone=self.alone[rows], cells=cells)

    def source(self, column: int | None) -> tuple[int | None, Bools]:
        return (None, self.alone) if column is None else self.cells.get(column, (None, self.alone))


class Fault(NamedTuple):
    rows: Bools
    column: int
    message: Message
    remedy: str
    level: Severity
    code: str


class DeferredFindings(NamedTuple):
    """Deferred findings: those of these `levels` in these `columns` wait until it is known which rows matter."""

    columns: frozenset[int]
    levels: tuple[Severity, ...]
    faults: list[Fault]

    def take(self, rows: Rows) -> "DeferredFindings":
        return DeferredFindings(
            self.columns, self.levels, [fault._replace(rows=fault.rows[rows]) for fault in self.faults]
        )


@dataclass(frozen=True)
class Table:
    """Columns of text. `headers` is empty for a bare column of numbers, and `above` has the header rows as written.

    `origins` has, for a column that was melted from several, the header that each row's cell stood under.
    `sheet_header` heads the sheets' names in a table stacked from several, and `side` is its plot list. After
    reshaping, `written` has the cells as the user wrote them, for each column where they may differ.
    """

    headers: list[str]
    columns: list[CodedColumn]
    lines: Ints
    log: Log
    separator: str = ""
    typed: bool = False
    above: tuple[list[str], ...] = ()
    header_line: int | None = None
    has_known_header: bool = True
    origins: dict[int, CodedColumn] = field(default_factory=dict)
    sheet_header: str = ""
    side: "Table | None" = None
    written: dict[int, CodedColumn] = field(default_factory=dict)
    listed: Listed | None = None
    held: DeferredFindings | None = None
    export: str = ""  # the program whose table this is, such as FIA
    cleaned: bool = False  # its totals and notes are gone, and every id is written out

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Rows) -> "Table":
        taken = {
            column: column.take(rows) for column in {*self.columns, *self.origins.values(), *self.written.values()}
        }
        return replace(
            self,
            columns=[taken[column] for column in self.columns],
            lines=self.lines[rows],
            origins={index: taken[headers] for index, headers in self.origins.items()},
            written={index: taken[cells] for index, cells in self.written.items()},
            listed=self.listed and self.listed.take(rows),
            held=self.held and self.held.take(rows),
        )

    def column_name(self, index: int) -> str:
        """Return a column's name for a message."""
        return self.headers[index] if self.headers and self.headers[index] else f"column {index + 1}"

    def line_name(self, line: int) -> str:
        """Return one of `lines` as the user sees it, to follow the word 'line' in a message."""
        if not isinstance(self.log, SheetsLog):
            return str(line)
        sheet, row = self.log.locate(line)
        return f"{row} of sheet '{sheet}'"

    def _line_names(self, lines: Ints) -> list[str]:
        """Name several lines. A sheet is named once, after the last of its lines."""
        parts = [self.line_name(line).partition(" ") for line in lines]
        following = [*(sheet for _, _, sheet in parts[1:]), ""]
        return [own[0] if own[2] == sheet else "".join(own) for own, sheet in zip(parts, following, strict=True)]

    def finding(
        self, level: Severity, row: int, column: int | None, message: str, remedy: str = "", code: str = ""
    ) -> Finding:
        if self.listed:
            there, taken = self.listed.source(column)
            if taken[row]:
                return self.listed.plots.finding(level, int(self.listed.rows[row]), there, message, remedy, code)
        header = self.headers[column] if column is not None and self.headers else None
        if column in self.origins:
            header = self.origins[column][row] or header
        value = None if column is None else self.written.get(column, self.columns[column])[row].removesuffix(MERGED)
        placed = self.log.error(message, remedy, line=int(self.lines[row]), column=header, value=value).finding
        return replace(placed, level=level, code=code * (level == "warning"))

    def warn(self, code: str, rows: Bools, column: int | None, message: Message, remedy: str = "") -> None:
        self.flag("warning", rows, column, message, remedy, code)

    def warn_once(self, code: str, rows: Bools | Ints, column: int | None, message: str, remedy: str = "") -> None:
        """Give one warning for all these rows, which points at the first and lists no others."""
        first = int(rows.argmax() if rows.dtype == bool else rows[0])
        self.log.findings.append(self.finding("warning", first, column, message, remedy, code))

    def flag(
        self, level: Severity, rows: Bools, column: int | None, message: Message, remedy: str = "", code: str = ""
    ) -> None:
        """Report a fault that `rows` share, at the first. An error stops the work unless the log is thorough."""
        if not rows.any():
            return
        if self.held and level in self.held.levels and column is not None and column in self.held.columns:
            self.held.faults.append(Fault(rows, column, message, remedy, level, code))
            return
        if self.listed:
            there, taken = self.listed.source(column)
            self._flag_in_list(self.listed, level, np.flatnonzero(rows & taken), there, message, remedy, code)
            rows = rows & ~taken
        found = np.flatnonzero(rows)
        shown = found[: _MOST_LISTED if self.log.thorough and level != "note" else 1]
        rest = np.setdiff1d(self.lines[found[len(shown) :]], self.lines[shown])
        for row in map(int, shown):
            text = message if isinstance(message, str) else message(row)
            if row == shown[-1] and len(rest):
                others = join_and(self._line_names(rest[: 30 if len(rest) <= 30 else 8]), 30, len(rest))
                text += f" Likewise {'lines' if len(rest) > 1 else 'line'} {others}."
            finding = self.finding(level, row, column, text, remedy, code)
            if level == "error" and not self.log.thorough:
                raise CruiseError(finding)
            self.log.findings.append(finding)

    def deferring(self, columns: Iterable[int], levels: tuple[Severity, ...] = ("error",)) -> "Table":
        """Return the table with errors in these columns deferred until it is `released`."""
        return replace(self, held=DeferredFindings(frozenset(columns), levels, []))

    def released(self, rows: Bools | bool = True) -> "Table":
        """Report the deferred errors on these rows, and return a table that defers no more."""
        table = replace(self, held=None)
        for fault in self.held.faults if self.held else ():
            table.flag(fault.level, fault.rows & rows, fault.column, fault.message, fault.remedy, fault.code)
        return table

    def _flag_in_list(
        self, listed: Listed, level: Severity, rows: Ints, column: int | None, message: Message, remedy: str, code: str
    ) -> None:
        plots = replace(listed.plots, log=self.log.about(listed.plots.log.file or ""))
        own_row = np.zeros(len(plots), int)
        own_row[listed.rows[rows]] = rows
        if not isinstance(message, str):
            message = partial(_message_for, message, own_row)
        plots.flag(level, mask_of(listed.rows[rows], len(plots)), column, message, remedy, code)

    def with_column(self, header: str, cells: CodedColumn) -> "Table":
        """Append a column, so that the others keep their positions."""
        above = tuple([*row, header] for row in self.above)
        return replace(self, headers=[*self.headers, header], columns=[*self.columns, cells], above=above)

    def with_cells(self, index: int, cells: CodedColumn) -> "Table":
        return replace(self, columns=[cells if own == index else column for own, column in enumerate(self.columns)])

    def pointing(self, index: int, written: CodedColumn, headers: CodedColumn | None = None) -> "Table":
        """Record how a column's cells were `written`, and under which `headers`, for messages."""
        origins = self.origins if headers is None else self.origins | {index: headers}
        return replace(self, origins=origins, written={index: written} | self.written)

    def without(self, indices: list[int]) -> "Table":
        """Blank these columns and their headers, so that the others keep their positions."""
        gone = set(indices)

        def cleared(row: list[str], blank: str) -> list[str]:
            return [blank if index in gone else cell for index, cell in enumerate(row)]

        blanks = CodedColumn.blanks(len(self))
        columns = [blanks if index in gone else column for index, column in enumerate(self.columns)]
        above = tuple(cleared(row, " ") for row in self.above)  # no option can name a space
        return replace(self, headers=cleared(self.headers, ""), columns=columns, above=above)

    def cleared(self, indices: list[int], rows: Bools) -> "Table":
        table = self
        for index in indices if rows.any() else ():
            table = table.with_cells(index, overlay_rows(table.columns[index], rows, CodedColumn.blanks(len(self))))
        return table


def _message_for(message: Callable[[int], str], own_row: Ints, row: int) -> str:
    return message(int(own_row[row]))
