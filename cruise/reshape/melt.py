"""Melt a wide sheet into rows. The sheets of counts by species, diameter class or leaf are here too."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Ints, group_ids, mask_of
from cruise.columns.headers import claim, find_header, ignore_option
from cruise.findings import join_and
from cruise.options.common import Reading, ReshapeOptions
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, from_codes, overlay_rows, take_from_columns, take_or_blank
from cruise.reshape.sheet import Sheet
from cruise.reshape.wide import SizeClass, Wide, cell_numbers, holds_counts, is_row_total, size_class


class MeltedCells(NamedTuple):
    """New row i stands for the cell on the old row `rows[i]` in the wide column `which[i]`, or for none if -1."""

    rows: Ints
    which: Ints

    @staticmethod
    def of(filled: Bools, bare: Bools) -> "MeltedCells":
        """Make a row for each cell that is `filled`, row by row, and one for each old row that is kept `bare`."""
        rows, which = np.nonzero(np.column_stack([bare, filled]))
        return MeltedCells(rows, which - 1)


def filled_cells(table: Table, indices: list[int], *, zeros: bool = False) -> Bools:
    """Return which cells are filled, with a column for each of `indices`. A 0 counts only with `zeros`."""
    values = (cell_numbers(table, index) if index >= 0 else np.full(len(table), np.nan) for index in indices)
    return np.column_stack([~np.isnan(own) if zeros else np.nan_to_num(own) != 0 for own in values])


def any_of(cells: Bools) -> Bools:
    """Return the rows that have one of these cells."""
    return np.asarray(cells.any(axis=1))


def first_of_empty(plot: Ints, filled: Bools) -> Bools:
    """Return the first row of each plot that has no `filled` row. Plots are numbered as they first appear."""
    first = group_ids(plot)[1]
    return mask_of(first[np.bincount(plot, filled) == 0], len(plot))


def rivals(sheet: Sheet, wide: Wide, names: list[str]) -> list[str]:
    """Return those of the columns to be made that the sheet already has, and that would be lost."""
    rest = sheet.with_table(sheet.table.without(wide.indices))
    found = [name for name in names if name in rest]
    return [name for name in found if name != "count" or not is_row_total(sheet, rest.index(name), wide)]


def make_room(sheet: Sheet, wide: Wide, names: list[str]) -> Sheet:
    """Return the sheet without the wide columns, and without any other that would be read as one of `names`."""
    rest = sheet.with_table(sheet.table.without(wide.indices))
    if lost := rivals(sheet, wide, names):
        raise sheet.log.error(
            f"Both this column and --across {wide.name} give the {lost[0]}.",
            f"Add it to --across, or use {ignore_option(sheet.table, rest.index(lost[0]))}.",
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
    """Whether an entry of --column survives melting. One for a new column does only if it gives a unit: dbh_mm=dbh."""
    meant = claim(name, sheet.schema)
    if not meant or meant.name not in names:
        return True
    return bool(meant.unit) and header.casefold() in names and find_header(sheet.table, header) is None


def repeat_other_columns(sheet: Sheet, cells: MeltedCells) -> Table:
    """Return the sheet's other columns on the new rows. A value written once for a plot is not lost with its row."""
    table = sheet.table.take(cells.rows)
    lost = ~mask_of(cells.rows, len(sheet))
    for name in sheet.matches if lost.any() else ():
        if sheet.schema.by_name[name].dimension is None or name in sheet.of_items:
            continue
        written = ~sheet.text(name).missing()
        if not (written & lost).any() or written[cells.rows].all():
            continue
        plot = sheet.group_ids([*sheet.ids, *sheet.times])
        source = np.full(plot.max() + 1, -1)
        source[plot[written & lost]] = np.flatnonzero(written & lost)
        source[plot[written & ~lost]] = -1
        rows = np.where(source[plot[cells.rows]] < 0, cells.rows, source[plot[cells.rows]])
        table = table.with_cells(sheet.index(name), take_or_blank(sheet.text(name), rows))
    return table


def with_melted_column(table: Table, header: str, old: Table, indices: list[int], cells: MeltedCells) -> Table:
    """Add a column of the cells that stood in the `old` table's columns at `indices`, where -1 gives a blank."""
    which = np.where(np.array([*indices, -1])[cells.which] < 0, -1, cells.which)
    text = take_from_columns([old.columns[index] for index in indices], cells.rows, which)
    headers = from_codes(which, [old.headers[index] for index in indices])
    return table.with_column(header, text).pointing(len(table.columns), text, headers)


def numbered_rows(sheet: Sheet, name: str) -> Sheet:
    """Number each row's plot, tree or leaf, if the sheet does not, so that its melted rows share the number."""
    if name in sheet or name not in sheet.schema.by_name or sheet.turned_off(name):
        return sheet
    numbers = CodedColumn(np.arange(len(sheet)), np.arange(1, len(sheet) + 1).astype(str).astype(object))
    return sheet.with_table(sheet.table.without(sheet.indices([name])).with_column(name, numbers))


def new_columns(sheet: Sheet, name: str) -> list[str]:
    """Return the columns that --across NAME makes of counts."""
    if name == "dbh":
        return [*sheet.size_names, "count"]
    return ["pest" if name == "species" and "pest" in sheet.schema.by_name else name, "count"]


def melt_species(sheet: Sheet, wide: Wide) -> Sheet:
    names = new_columns(sheet, wide.name)
    headers = wide.headers(sheet.table)
    rest = make_room(sheet, wide, names)
    if "pest" in names:
        rest = numbered_rows(rest, "leaf")
        cells, table = _counts_with_zeros(sheet, rest, wide)
        sheet.log.note(
            f"The columns {join_and(headers)} were read as counts of pests.",
            "For the figures of each pest, use --by pest.",
        )
    else:
        rest = _with_rows_as_plots(rest)
        cells, table = _counts(sheet, rest, wide)
        sheet.log.note(f"The columns {join_and(headers)} were read as counts of those species.")
    return rest.with_table(table.with_column(names[0], from_codes(cells.which, headers)))


def melt_counts(sheet: Sheet, wide: Wide) -> Sheet:
    """Melt columns that count trees of several kinds, such as height classes. The new column `class` names them."""
    headers = wide.headers(sheet.table)
    rest = make_room(sheet, wide, ["count"])
    cells, table = _counts(sheet, rest, wide)
    sheet.log.note(
        f"The columns {join_and(headers)} were read as counts, and added together.",
        "For the figures of each column, use --by class.",
    )
    return rest.with_table(table.with_column("class", from_codes(cells.which, headers)))


def melt_leaves(sheet: Sheet, wide: Wide) -> Sheet:
    """Melt a sheet with a column for each leaf and, usually, a row for each tree."""
    headers = wide.headers(sheet.table)
    rest = make_room(sheet, wide, new_columns(sheet, wide.name))
    of_rows = ""
    if not any(name in rest for name in ("tree", "cluster", "pest", "stage")):
        rest = numbered_rows(rest, "tree")
        of_rows = ", and each row as a tree"
    cells, table = _counts_with_zeros(sheet, rest, wide)
    sheet.log.note(f"The columns {join_and(headers)} were read as leaves{of_rows}.")
    return rest.with_table(table.with_column("leaf", from_codes(cells.which, headers)))


def melt_classes(sheet: Sheet, wide: Wide) -> Sheet:
    """Melt diameter classes, each at its midpoint. One that is open below becomes a cell such as '<5'."""
    classes = [_class_of(sheet, index) for index in wide.indices]
    rest = make_room(sheet, wide, new_columns(sheet, wide.name))
    cells, table = _counts(sheet, rest, wide)
    table.flag(
        "error",
        np.isin(cells.which, [at for at, own in enumerate(classes) if own.high is None]),
        len(table.columns) - 1,
        "This class has no upper limit, so it has no midpoint.",
        "Change its header to a range, or to the mean diameter of its trees.",
    )
    middles = sheet.spelt(np.array([own.middle for own in classes]))
    sizes = [f"<{middles[at]}" if own.low is None else middles[at] for at, own in enumerate(classes)]
    headers = from_codes(cells.which, wide.headers(sheet.table))
    table = table.with_column(_size_header(sheet, classes), from_codes(cells.which, sizes))
    _report_classes(sheet, wide, classes)
    return rest.with_table(table.pointing(len(table.columns) - 1, headers, headers))


def _with_rows_as_plots(sheet: Sheet) -> Sheet:
    """Take each row as a plot if there are no ids, and the rows hold nothing but counts by species."""
    noun = sheet.schema.plot_id
    says_more = sheet.of_items or sheet.unread or sheet.times
    if noun in sheet or noun not in sheet.schema.by_name or says_more or len(sheet) == 1:
        return sheet
    sheet.log.note(f"There is no {noun} column, so each row was treated as a {noun}.")
    return numbered_rows(sheet, noun)


def _counts(sheet: Sheet, rest: Sheet, wide: Wide) -> tuple[MeltedCells, Table]:
    """Make a row for each count above 0, and one with a count of 0 for each plot that has none."""
    filled = filled_cells(sheet.table, wide.indices)
    some = any_of(filled)
    bare = first_of_empty(rest.group_ids([*rest.ids, *rest.times]), some)
    for name in rest.matches:
        if rest.schema.by_name[name].own_row:
            bare |= ~some & ~rest.text(name).missing()
    cells = MeltedCells.of(filled, bare)
    empty = cells.which < 0
    table = repeat_other_columns(rest, cells).cleared(rest.indices(rest.of_items), empty)
    table = with_melted_column(table, "count", sheet.table, wide.indices, cells)
    zeros = from_codes(np.zeros(len(table), int), ["0"])
    return cells, table.with_cells(len(table.columns) - 1, overlay_rows(table.columns[-1], empty, zeros))


def _counts_with_zeros(sheet: Sheet, rest: Sheet, wide: Wide) -> tuple[MeltedCells, Table]:
    """Make a row for each count, 0 included: a 0 is a clean leaf, and a blank is one that was not looked at."""
    filled = filled_cells(sheet.table, wide.indices, zeros=True)
    cells = MeltedCells.of(filled, ~any_of(filled))
    if wide.name == "leaf" and filled_cells(sheet.table, wide.indices).sum() == filled.sum() < filled.size:
        sheet.log.warn(
            "blank-leaves",
            "No leaf has a count of 0, and blank cells were treated as leaves that were not picked.",
            "If those leaves had no animals, enter 0. Otherwise the mean is too high.",
            line=int(sheet.table.lines[(~filled).any(axis=1).argmax()]),
        )
    return cells, with_melted_column(rest.table.take(cells.rows), "count", sheet.table, wide.indices, cells)


def _class_of(sheet: Sheet, index: int) -> SizeClass:
    found = size_class(sheet.table.headers[index], sheet.schema, stated=True)
    if found is None or not (found.low or found.high):
        raise sheet.log.error(
            "This header is neither a diameter nor a range of diameters.",
            "Write each class in a form such as 12, 10-15 or 4-6 in.",
            line=sheet.table.header_line,
            column=sheet.table.headers[index],
        )
    return found


def _size_header(sheet: Sheet, classes: list[SizeClass]) -> str:
    """Return the header of the new diameter column. A unit that any of the classes names applies to all."""
    units = sorted({own.unit for own in classes if own.unit})
    if len(units) > 1:
        message = f"The classes are in several units: {join_and(units)}."
        raise sheet.log.error(message, "Use the same unit in all their headers.", line=sheet.table.header_line)
    name = "girth" if any(own.girth for own in classes) else sheet.schema.diameter
    return f"{name} ({units[0]})" if units else name


def _report_classes(sheet: Sheet, wide: Wide, classes: list[SizeClass]) -> None:
    table = sheet.table
    headers = wide.headers(table)
    guessed = wide.name not in ReshapeOptions(sheet.options).across
    at_middles = ", each at its midpoint" if any(own.is_range for own in classes) else ""
    message = f"The columns {headers[0]} to {headers[-1]} were read as counts in diameter classes{at_middles}."
    if guessed and not at_middles and [own.low for own in classes] == list(range(1, len(classes) + 1)):
        remedy = (
            f"If that is right, confirm it with {wide.option(table)}. If these are only class numbers, change each "
            "header to its diameter."
        )
        sheet.log.warn("classes-or-numbers", message, remedy, line=table.header_line)
    else:
        sheet.log.note(message)
    for index in sheet.unread if guessed else ():
        beside = wide.indices[0] - 1 <= index <= wide.indices[-1] + 1 and index not in wide.indices
        if beside and any(map(str.isdigit, table.headers[index])) and holds_counts(table, [index]):
            sheet.log.warn(
                "unread-column",
                "This column is among the diameter classes, but was not read.",
                "If it is a class, perhaps one that a spreadsheet turned into a date, change its header to the "
                f"range. If not, use {wide.option(table)}.",
                line=table.header_line,
                column=table.headers[index],
            )
