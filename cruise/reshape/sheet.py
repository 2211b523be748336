"""A table that is being reshaped, and the cleaning that must be done before its rows change order."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Floats, Ints, ffill, group_ids
from cruise.columns.conditions import quiet_numbers
from cruise.columns.headers import Match, claim, ignored, match_headers, used_columns
from cruise.columns.ids import DITTO, filled_ids, id_columns, is_written_where_it_changes
from cruise.columns.schema import Column, Schema
from cruise.columns.totals import check_unlabelled_totals, drop_totals_and_notes
from cruise.columns.values import system_of
from cruise.findings import Log
from cruise.options.common import Reading
from cruise.options.option import Options
from cruise.reading.numbers import decimal_marks
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, fold, from_codes, overlay_rows
from cruise.units import DIMENSIONS

TIMES = ("visit", "year", "date")
_OF_ITEMS = ("tree", "stem", "status", "expansion")  # though they alone make no row an item
_CELL = "cell"  # what a wide column is called until it is melted


@dataclass(frozen=True)
class Sheet:
    table: Table
    schema: Schema
    options: Options

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        """Whether the sheet has this column, with something in it."""
        return name in self.matches and not self.text(name).blank().all()

    @property
    def log(self) -> Log:
        return self.table.log

    @cached_property
    def matches(self) -> dict[str, Match]:
        found = match_headers(self.table, self.schema, self.options, strict=False)
        return {name: match for name, match in found.items() if not match.fault}

    @cached_property
    def unread(self) -> list[int]:
        used = used_columns(self.matches) | ignored(self.table, self.options)
        return [index for index, header in enumerate(self.table.headers) if header and index not in used]

    @cached_property
    def system(self) -> str:
        quiet = replace(self.table, log=Log())
        return Reading(self.options).units or system_of(quiet, self.schema, self.matches)

    @cached_property
    def ids(self) -> list[str]:
        """The sheet's ids, from the widest to the narrowest."""
        return [name for name in id_columns(self.schema) if name in self and name not in TIMES]

    @cached_property
    def times(self) -> list[str]:
        return [name for name in TIMES if name in self]

    @property
    def size_names(self) -> list[str]:
        """The columns that could give a diameter."""
        return [name for name in (self.schema.diameter, "girth") if name in self.schema.by_name]

    @property
    def size(self) -> str | None:
        return next((name for name in self.size_names if name in self), None)

    def index(self, name: str) -> int:
        return self.matches[name].indices[-1]

    def header(self, name: str) -> str:
        return self.table.headers[self.index(name)]

    def text(self, name: str) -> CodedColumn:
        return self.table.columns[self.index(name)]

    def numbers(self, name: str) -> Floats:
        column = self.schema.by_name[name]
        return quiet_numbers(self.table, self.index(name), column, self.matches[name].unit, self.system)

    def unit(self, name: str) -> str:
        """Return the unit in which a column of numbers is written."""
        dimension = self.schema.by_name[name].dimension
        return self.matches[name].unit or (DIMENSIONS[dimension].unit(self.system) if dimension else "")

    def as_written(self, name: str) -> Floats:
        """Return a column's numbers in its own unit."""
        dimension = self.schema.by_name[name].dimension
        return self.numbers(name) / (DIMENSIONS[dimension].factors.get(self.unit(name), np.nan) if dimension else 1)

    def indices(self, names: list[str]) -> list[int]:
        return [index for name in names if name in self.matches for index in self.matches[name].indices]

    def group_ids(self, names: list[str]) -> Ints:
        """Return a number for each combination of these columns' labels."""
        keys = [self.table.columns[index].labels().codes for index in self.indices(names)]
        return group_ids(*keys)[0] if keys else np.zeros(len(self), np.intp)

    @cached_property
    def of_items(self) -> list[str]:
        """The columns in the sheet that describe a tree or piece, and not its plot."""
        found = [name for name in self.matches if self.schema.by_name[name].item or name in _OF_ITEMS]
        return [name for name in found if name != self.schema.plot_id]

    def with_table(self, table: Table) -> "Sheet":
        return replace(self, table=table)

    def turned_off(self, name: str) -> list[str]:
        """Return the entries of --column that turn this column off."""
        given = Reading(self.options).column
        return [own for own in given if not given[own] and (meant := claim(own, self.schema)) and meant.name == name]

    @cached_property
    def _decimal_mark(self) -> str:
        seen = decimal_marks(self.table.columns)
        return "," if seen == {","} or (not seen and self.table.separator == ";") else "."

    def spelt(self, values: Floats) -> CodedColumn:
        """Format numbers as this file writes them, in a form that cannot be taken for thousands."""
        distinct, codes = np.unique(values, return_inverse=True)
        cells = [np.format_float_positional(value, 10, fractional=False, trim="-") for value in distinct]
        cells = [cell + "0" if len(cell.partition(".")[2]) == 3 else cell for cell in cells]
        return from_codes(
            np.where(np.isnan(values), -1, codes), [cell.replace(".", self._decimal_mark) for cell in cells]
        )


def prepare(sheet: Sheet, wide: list[int]) -> Sheet:
    """Drop the sheet's totals and notes, and fill its ids down. The `wide` columns hold numbers.

    Errors are deferred, since --rows may yet drop their rows.
    """
    bare = sheet.with_table(sheet.table.without(wide))
    cells = {f"{_CELL} {index}": Match((index,)) for index in wide}
    columns = (*sheet.schema.columns, *(Column(name, "", "", item=True, zero="value") for name in cells))
    schema = replace(sheet.schema, columns=columns)
    matches = {name: match for name, match in bare.matches.items() if not match.optional or name in bare.ids} | cells
    if not matches:
        return sheet
    table = drop_totals_and_notes(_without_repeated_header(sheet.table, wide, bare), schema, matches)
    table = table.deferring(range(len(table.columns)))
    filled = replace(table, cleaned=True)
    for index, ids in filled_ids(table, sheet.schema, bare.matches).items():
        if (blank := table.columns[index].matches(DITTO.__contains__)).any():
            column = table.columns[index]
            filled = filled.with_cells(index, overlay_rows(column, blank, ids)).pointing(index, column)
    if bare.ids and not table.columns[bare.index(bare.ids[-1])][len(table) - 1]:
        _check_last_row(Sheet(table, schema, sheet.options), matches, bare.system)
    return _fill_times(sheet.with_table(filled))


def _without_repeated_header(table: Table, wide: list[int], bare: Sheet) -> Table:
    """Drop repeated rows of numeric headers, as at the top of each page, which would pass for counts."""
    if not wide or not table.above:
        return table
    again = np.ones(len(table), bool)
    for index in (*wide, *bare.indices(bare.ids)):
        column = table.columns[index]
        written = [fold(row[index]) for row in table.above]
        again &= np.isin(column.keys, written)[column.codes]
    if not again.any() or again.all() or (len(wide) < 3 and not bare.ids):
        return table
    table.warn("skipped-row", again, wide[0], "A repeated header was skipped.")
    return table.take(np.flatnonzero(~again))


def _check_last_row(sheet: Sheet, matches: dict[str, Match], system: str) -> None:
    """Check whether a last row with no id is a total."""
    table = sheet.table
    labels: dict[str, CodedColumn] = {}
    numbers: dict[str, Floats] = {}
    index = {name: match.indices[-1] for name, match in matches.items()}
    for name, match in matches.items():
        column = sheet.schema.by_name[name]
        if column.dimension is None:
            labels[name] = table.columns[index[name]].labels()
            continue
        values = quiet_numbers(table, index[name], column, match.unit, system)
        terms = values[:-1][values[:-1] > 0]
        says_nothing = name.startswith(_CELL) and len(terms) < 2 and terms.sum() == np.nan_to_num(values[-1])
        if not says_nothing:
            numbers[name] = values
    check_unlabelled_totals(table, sheet.schema, index, numbers, labels)


def _fill_times(sheet: Sheet) -> Sheet:
    """Fill down a visit, year or date that is written only where it changes."""
    table = sheet.table
    for name in sheet.times:
        text = sheet.text(name)
        blank = text.matches(DITTO.__contains__)
        if blank.any() and is_written_where_it_changes(text, blank, sheet.group_ids(sheet.ids)):
            table = table.with_cells(sheet.index(name), CodedColumn(ffill(text.codes, blank), text.values))
    return sheet.with_table(table)
