"""A table of text with headers, which can point at its own cells."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from cruise.arrays import Bools, Ints, Rows
from cruise.findings import CruiseError, Finding, Level, Log, listing
from cruise.reading.sheets_log import SheetsLog
from cruise.reading.text import MERGED, Text

Message = str | Callable[[int], str]  # a text, or a function that gives it for a row
_MOST_LISTED = 5000


@dataclass(frozen=True)
class Table:
    """`headers` is empty for a bare column of numbers. `above` holds the rows of headers and units, as written.

    `origins` has, for a column that was gathered from several, the header that each row's cell stood under.
    `sheet_header` heads the sheets' names in a table stacked from several, and `side` is a sheet that goes with it.
    """

    headers: list[str]
    columns: list[Text]
    lines: Ints
    log: Log
    separator: str = ""
    typed: bool = False
    above: tuple[list[str], ...] = ()
    header_line: int | None = None
    has_known_header: bool = True
    origins: dict[int, Text] = field(default_factory=dict)
    sheet_header: str = ""
    side: "Table | None" = None

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Rows) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        origins = {index: headers.take(rows) for index, headers in self.origins.items()}
        return replace(self, columns=columns, lines=self.lines[rows], origins=origins)

    def column_name(self, index: int) -> str:
        """A column's name in a message."""
        return self.headers[index] if self.headers and self.headers[index] else f"column {index + 1}"

    def line_name(self, line: int) -> str:
        """One of `lines` as the user sees it, to follow the word 'line' in a message."""
        if not isinstance(self.log, SheetsLog):
            return str(line)
        sheet, row = self.log.locate(line)
        return f"{row} of sheet '{sheet}'"

    def _line_names(self, lines: Ints) -> list[str]:
        """A sheet is named once, after the last of its lines."""
        parts = [self.line_name(line).partition(" ") for line in lines]
        following = [*(sheet for _, _, sheet in parts[1:]), ""]
        return [own[0] if own[2] == sheet else "".join(own) for own, sheet in zip(parts, following, strict=True)]

    def finding(
        self, level: Level, row: int, column: int | None, message: str, remedy: str = "", code: str = ""
    ) -> Finding:
        header = self.headers[column] if column is not None and self.headers else None
        if column in self.origins:
            header = self.origins[column][row] or header
        value = None if column is None else self.columns[column][row].removesuffix(MERGED)
        placed = self.log.error(message, remedy, line=int(self.lines[row]), column=header, value=value).finding
        return replace(placed, level=level, code=code * (level == "warning"))

    def warn(self, code: str, rows: Bools, column: int | None, message: Message, remedy: str = "") -> None:
        self.flag("warning", rows, column, message, remedy, code)

    def warn_once(self, code: str, rows: Bools | Ints, column: int | None, message: str, remedy: str = "") -> None:
        """One warning for all these rows, which points at the first and lists no others."""
        first = int(rows.argmax() if rows.dtype == bool else rows[0])
        self.log.findings.append(self.finding("warning", first, column, message, remedy, code))

    def flag(
        self, level: Level, rows: Bools, column: int | None, message: Message, remedy: str = "", code: str = ""
    ) -> None:
        """Report a fault that `rows` share, at the first. An error stops the work unless the log is thorough."""
        if not rows.any():
            return
        found = np.flatnonzero(rows)
        shown = found[: _MOST_LISTED if self.log.thorough and level != "note" else 1]
        rest = np.setdiff1d(self.lines[found[len(shown) :]], self.lines[shown])
        for row in map(int, shown):
            text = message if isinstance(message, str) else message(row)
            if row == shown[-1] and len(rest):
                others = listing(self._line_names(rest[: 30 if len(rest) <= 30 else 8]), 30, len(rest))
                text += f" Likewise {'lines' if len(rest) > 1 else 'line'} {others}."
            finding = self.finding(level, row, column, text, remedy, code)
            if level == "error" and not self.log.thorough:
                raise CruiseError(finding)
            self.log.findings.append(finding)
