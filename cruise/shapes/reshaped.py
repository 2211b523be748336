"""A table that was made from others, and still points at each cell as the user wrote it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Ints, Rows, mask_of
from cruise.findings import Finding, Level
from cruise.reading.table import Message, Table
from cruise.reading.text import Text, strings


class Listed(NamedTuple):
    """What came from a list of `plots`: each row's row there or -1, and the rows that came from it `alone`.

    `cells` has, for a column, its index in the list and the rows whose cell is the list's.
    """

    plots: Table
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
    level: Level
    code: str


class Held(NamedTuple):
    """Findings of these `levels` in these `columns` wait among the `faults`, until it is known which rows matter."""

    columns: frozenset[int]
    levels: tuple[Level, ...]
    faults: list[Fault]

    def take(self, rows: Rows) -> "Held":
        return Held(self.columns, self.levels, [fault._replace(rows=fault.rows[rows]) for fault in self.faults])


@dataclass(frozen=True)
class Reshaped(Table):
    """`written` has the cells as the user wrote them, for each column where they may differ."""

    written: dict[int, Text] = field(default_factory=dict)
    listed: Listed | None = None
    held: Held | None = None

    @staticmethod
    def of(table: Table) -> "Reshaped":
        if isinstance(table, Reshaped):
            return table
        return Reshaped(**{own.name: getattr(table, own.name) for own in fields(table)})

    def take(self, rows: Rows) -> "Reshaped":
        written = {index: text.take(rows) for index, text in self.written.items()}
        listed = self.listed and self.listed.take(rows)
        held = self.held and self.held.take(rows)
        return replace(Reshaped.of(super().take(rows)), written=written, listed=listed, held=held)

    def holding(self, columns: Iterable[int], levels: tuple[Level, ...] = ("error",)) -> "Reshaped":
        """The table, with errors in these columns kept back until it is `released`."""
        return replace(self, held=Held(frozenset(columns), levels, []))

    def released(self, rows: Bools | bool = True) -> "Reshaped":
        """Report the errors that were held, as far as they are on these rows."""
        table = replace(self, held=None)
        for fault in self.held.faults if self.held else ():
            table.flag(fault.level, fault.rows & rows, fault.column, fault.message, fault.remedy, fault.code)
        return table

    def finding(
        self, level: Level, row: int, column: int | None, message: str, remedy: str = "", code: str = ""
    ) -> Finding:
        if self.listed:
            there, taken = self.listed.source(column)
            if taken[row]:
                return self.listed.plots.finding(level, int(self.listed.rows[row]), there, message, remedy, code)
        found = super().finding(level, row, column, message, remedy, code)
        return replace(found, value=self.written[column][row]) if column in self.written else found

    def flag(
        self, level: Level, rows: Bools, column: int | None, message: Message, remedy: str = "", code: str = ""
    ) -> None:
        if self.held and level in self.held.levels and column is not None and column in self.held.columns:
            if rows.any():
                self.held.faults.append(Fault(rows, column, message, remedy, level, code))
            return
        if self.listed and rows.any():
            there, taken = self.listed.source(column)
            self._flag_in_list(self.listed, level, np.flatnonzero(rows & taken), there, message, remedy, code)
            rows = rows & ~taken
        super().flag(level, rows, column, message, remedy, code)

    def _flag_in_list(
        self, listed: Listed, level: Level, rows: Ints, column: int | None, message: Message, remedy: str, code: str
    ) -> None:
        plots = replace(listed.plots, log=self.log.about(listed.plots.log.file or ""))
        own_row = np.zeros(len(plots), int)
        own_row[listed.rows[rows]] = rows
        if not isinstance(message, str):
            message = partial(_message_for, message, own_row)
        plots.flag(level, mask_of(listed.rows[rows], len(plots)), column, message, remedy, code)

    def with_column(self, header: str, cells: Text) -> "Reshaped":
        """A new column comes last, so that the others keep their positions."""
        above = tuple([*row, header] for row in self.above)
        return replace(self, headers=[*self.headers, header], columns=[*self.columns, cells], above=above)

    def with_cells(self, index: int, cells: Text) -> "Reshaped":
        return replace(self, columns=[cells if own == index else column for own, column in enumerate(self.columns)])

    def pointing(self, index: int, written: Text, headers: Text | None = None) -> "Reshaped":
        """The table, with a column's cells known to have been `written` so, under these `headers`."""
        origins = self.origins if headers is None else self.origins | {index: headers}
        return replace(self, origins=origins, written={index: written} | self.written)

    def without(self, indices: list[int]) -> "Reshaped":
        """These columns are left with no header and no cells, and the others keep their positions."""
        gone = set(indices)

        def cleared(row: list[str], blank: str) -> list[str]:
            return [blank if index in gone else cell for index, cell in enumerate(row)]

        blanks = Text.blanks(len(self))
        columns = [blanks if index in gone else column for index, column in enumerate(self.columns)]
        above = tuple(cleared(row, " ") for row in self.above)  # no option can name a space
        return replace(self, headers=cleared(self.headers, ""), columns=columns, above=above)

    def cleared(self, indices: list[int], rows: Bools) -> "Reshaped":
        table = self
        for index in indices if rows.any() else ():
            table = table.with_cells(index, overlaid(table.columns[index], rows, Text.blanks(len(self))))
        return table


def _message_for(message: Callable[[int], str], own_row: Ints, row: int) -> str:
    return message(int(own_row[row]))


def coded(codes: Ints, values: list[str]) -> Text:
    """The column whose rows hold `values[codes]`, or nothing where the code is -1. The values may repeat."""
    distinct = Text.of(strings([*values, ""]))
    return Text(distinct.codes[codes], distinct.values).take(slice(None))


def picked(text: Text, rows: Ints) -> Text:
    """These rows of a column, with a blank for -1."""
    return coded(np.where(rows < 0, -1, text.codes[rows]), list(text.values))


def overlaid(text: Text, rows: Bools, other: Text) -> Text:
    """`text`, with the cells of `other` on these rows."""
    return coded(np.where(rows, other.codes + len(text.values), text.codes), [*text.values, *other.values])


def chosen(columns: list[Text], rows: Ints, which: Ints) -> Text:
    """The cell of `columns[which]` on each of `rows`, with a blank where `which` is -1."""
    starts = np.cumsum([0, *(len(column.values) for column in columns)])
    codes = np.stack([column.codes.astype(np.int32) for column in columns])[which, rows] + starts[which]
    return coded(np.where(which < 0, -1, codes), [value for column in columns for value in column.values])
