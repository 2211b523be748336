"""What depends on the order of rows is settled before rows are dropped, repeated or added."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Floats, ffill
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, fold, overlay_rows
from cruise.shapes.sheet import Sheet
from cruise.tallies.columns import Column
from cruise.tallies.comparing import quiet_numbers
from cruise.tallies.headers import Match
from cruise.tallies.ids import DITTO, filled_ids, is_written_where_it_changes
from cruise.tallies.rows import tidy
from cruise.tallies.unlabelled import find_unlabelled

_CELL = "cell"  # what a wide column is called until it is turned


def prepare(sheet: Sheet, wide: list[int]) -> Sheet:
    """The sheet without its totals and notes, and with every id written out; the `wide` columns hold numbers.

    Its table holds its errors back, since --rows may yet drop their rows.
    """
    bare = sheet.with_table(sheet.table.without(wide))
    cells = {f"{_CELL} {index}": Match((index,)) for index in wide}
    columns = (*sheet.schema.columns, *(Column(name, "", "", item=True, zero="value") for name in cells))
    schema = replace(sheet.schema, columns=columns)
    matches = {name: match for name, match in bare.matches.items() if not match.optional or name in bare.ids} | cells
    if not matches:
        return sheet
    table = tidy(_without_repeated_header(sheet.table, wide, bare), schema, matches)
    table = table.holding(range(len(table.columns)))
    filled = replace(table, cleaned=True)
    for index, ids in filled_ids(table, sheet.schema, bare.matches).items():
        if (blank := table.columns[index].matches(DITTO.__contains__)).any():
            column = table.columns[index]
            filled = filled.with_cells(index, overlay_rows(column, blank, ids)).pointing(index, column)
    if bare.ids and not table.columns[bare.index(bare.ids[-1])][len(table) - 1]:
        _doubt_last_row(Sheet(table, schema, sheet.options), matches, bare.system)
    return _fill_times(sheet.with_table(filled))


def _without_repeated_header(table: Table, wide: list[int], bare: Sheet) -> Table:
    """Headers that are numbers look like counts when they are repeated, as at the top of a page."""
    if not wide or not table.above:
        return table
    again = np.ones(len(table), bool)
    for index in (*wide, *bare.indices(bare.ids)):
        column = table.columns[index]
        written = [fold(row[index]) for row in table.above]
        again &= np.isin(column.keys, written)[column.codes]
    if not again.any() or again.all() or (len(wide) < 3 and not bare.ids):
        return table
    table.warn("skipped-row", again, wide[0], "Skipped a repeated header.")
    return table.take(np.flatnonzero(~again))


def _doubt_last_row(sheet: Sheet, matches: dict[str, Match], system: str) -> None:
    """A last row with no id may be a total."""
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
    find_unlabelled(table, sheet.schema, index, numbers, labels)


def _fill_times(sheet: Sheet) -> Sheet:
    """A visit, year or date that is written only where it changes is carried down."""
    table = sheet.table
    for name in sheet.times:
        text = sheet.text(name)
        blank = text.matches(DITTO.__contains__)
        if blank.any() and is_written_where_it_changes(text, blank, sheet.places(sheet.ids)):
            table = table.with_cells(sheet.index(name), CodedColumn(ffill(text.codes, blank), text.values))
    return sheet.with_table(table)
