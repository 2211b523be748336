"""What every way of turning columns into rows shares: making room for new columns, and keeping empty plots."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Ints, group_ids, mask_of
from cruise.findings import quote_option
from cruise.options.reading import Reading
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, from_codes, take_from_columns, take_or_blank
from cruise.shapes.sheet import Sheet
from cruise.shapes.wide import Wide, cell_numbers, is_row_total
from cruise.tallies.headers import claim, find_header


class MeltedCells(NamedTuple):
    """New row i stands for the cell on the old row `rows[i]` in the wide column `which[i]`, or for none if -1."""

    rows: Ints
    which: Ints

    @staticmethod
    def of(filled: Bools, bare: Bools) -> "MeltedCells":
        """A row for each cell that is `filled`, row by row, and one for each old row that is kept `bare`."""
        rows, which = np.nonzero(np.column_stack([bare, filled]))
        return MeltedCells(rows, which - 1)


def filled_cells(table: Table, indices: list[int], *, zeros: bool = False) -> Bools:
    """Which cells say something, with a column for each of `indices`. A 0 does so only if `zeros` are wanted."""
    values = (cell_numbers(table, index) if index >= 0 else np.full(len(table), np.nan) for index in indices)
    return np.column_stack([~np.isnan(own) if zeros else np.nan_to_num(own) != 0 for own in values])


def any_of(cells: Bools) -> Bools:
    """The rows that have one of these cells."""
    return np.asarray(cells.any(axis=1))


def first_of_empty(place: Ints, filled: Bools) -> Bools:
    """The first row of each place that has no `filled` row; places are numbered as they first appear."""
    first = group_ids(place)[1]
    return mask_of(first[np.bincount(place, filled) == 0], len(place))


def rivals(sheet: Sheet, wide: Wide, names: list[str]) -> list[str]:
    """Those of the columns to be made that the sheet already has, and that would be lost."""
    rest = sheet.with_table(sheet.table.without(wide.indices))
    found = [name for name in names if name in rest]
    return [name for name in found if name != "count" or not is_row_total(sheet, rest.index(name), wide)]


def make_room(sheet: Sheet, wide: Wide, names: list[str]) -> Sheet:
    """The sheet without the wide columns, and with nothing else that would be read as one of `names`."""
    rest = sheet.with_table(sheet.table.without(wide.indices))
    if lost := rivals(sheet, wide, names):
        raise sheet.log.error(
            f"This column and --across {wide.name} each give the {lost[0]}.",
            f"Add it to --across, or pass it over with {quote_option('--column', f'{lost[0]}=')} .",
            line=sheet.table.header_line,
            column=rest.header(lost[0]),
        )
    claims = {index: claim(header, sheet.schema) for index, header in enumerate(rest.table.headers)}
    others = rest.indices([name for name in rest.matches if name not in names])
    spare = [index for index, own in claims.items() if own and own.name in names and index not in others]
    spare += [index for index in rest.indices(names) if index not in spare]
    for index in spare:
        if not rest.table.columns[index].blank().all():
            sheet.log.note(f"The column {rest.table.headers[index]} was not used.")
    given = Reading(sheet.options).column
    column = {name: header for name, header in given.items() if _stays(sheet, name, header, names)}
    return replace(sheet, table=rest.table.without(spare), options=sheet.options.changed(column=column or None))


def _stays(sheet: Sheet, name: str, header: str, names: list[str]) -> bool:
    """An entry of --column for a column that is to be made holds only if it gives that its unit: dbh_mm=dbh."""
    meant = claim(name, sheet.schema)
    if not meant or meant.name not in names:
        return True
    return bool(meant.unit) and header.casefold() in names and find_header(sheet.table, header) is None


def turned(sheet: Sheet, cells: MeltedCells) -> Table:
    """The sheet's other columns on the new rows. What was written once for a plot is not lost with its row."""
    table = sheet.table.take(cells.rows)
    lost = ~mask_of(cells.rows, len(sheet))
    for name in sheet.matches if lost.any() else ():
        if sheet.schema.by_name[name].dimension is None or name in sheet.of_items:
            continue
        written = ~sheet.text(name).missing()
        if not (written & lost).any() or written[cells.rows].all():
            continue
        place = sheet.places([*sheet.ids, *sheet.times])
        source = np.full(place.max() + 1, -1)
        source[place[written & lost]] = np.flatnonzero(written & lost)
        source[place[written & ~lost]] = -1
        rows = np.where(source[place[cells.rows]] < 0, cells.rows, source[place[cells.rows]])
        table = table.with_cells(sheet.index(name), take_or_blank(sheet.text(name), rows))
    return table


def with_gathered(table: Table, header: str, old: Table, indices: list[int], cells: MeltedCells) -> Table:
    """A new column, of the cells that stood in the `old` table's columns at `indices`; there are none at -1."""
    which = np.where(np.array([*indices, -1])[cells.which] < 0, -1, cells.which)
    text = take_from_columns([old.columns[index] for index in indices], cells.rows, which)
    headers = from_codes(which, [old.headers[index] for index in indices])
    return table.with_column(header, text).pointing(len(table.columns), text, headers)


def numbered_rows(sheet: Sheet, name: str) -> Sheet:
    """The sheet with a number for each row's plot, tree or leaf, if it has none: the rows that it becomes share it."""
    if name in sheet or name not in sheet.schema.by_name or sheet.passed_over(name):
        return sheet
    numbers = CodedColumn(np.arange(len(sheet)), np.arange(1, len(sheet) + 1).astype(str).astype(object))
    return sheet.with_table(sheet.table.without(sheet.indices([name])).with_column(name, numbers))
