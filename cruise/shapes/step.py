"""The one step that brings a table to the usual shape, before its columns are matched."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cruise.findings import CruiseError, Log
from cruise.options.option import Options
from cruise.options.parsers import Condition
from cruise.options.shapes import Shapes
from cruise.reading.table import Table
from cruise.shapes import counted, measured
from cruise.shapes.headings import numbered
from cruise.shapes.hints import offer_shapes
from cruise.shapes.plot_list import join_list, open_list
from cruise.shapes.preparing import prepare
from cruise.shapes.rows import choose_rows, column_of
from cruise.shapes.sheet import Sheet
from cruise.shapes.stems import has_joined_stems, split_joined_stems
from cruise.shapes.wide import OF_SIZES, Wide, find_wide, may_be_wide
from cruise.tallies.columns import Schema
from cruise.tallies.headers import no_such_header

_TURNS: dict[str, Callable[[Sheet, Wide], Sheet]] = {
    "species": counted.turn_species,
    "dbh": counted.turn_classes,
    "leaf": counted.turn_leaves,
    "stem": measured.turn_stems,
    "visit": measured.turn_visits,
    "mean": measured.average_readings,
}
_OUTLINE_ROWS = 200


def reshape(table: Table, schema: Schema, options: Options) -> tuple[Table, Options]:
    """The table with a row for each item, and the options that fit it. A table that has that shape is left as it is.

    The table's `side` is its plot list.
    """
    sheet = Sheet(table, schema, options)
    wide = find_wide(sheet)
    if wide or table.side is not None or Shapes(options).rows or has_joined_stems(sheet):
        sheet = _reshaped(sheet, wide, None if table.side is None else open_list(table.side, sheet))
        table = replace(sheet.table, side=None)
    if not wide:  # a row cannot be turned two ways
        offer_shapes(sheet)
    return table, sheet.options


def outline(table: Table, schema: Schema, options: Options) -> tuple[Table, Options]:
    """A table with the columns that `reshape` would give, by which to tell the method. Nothing is reported."""
    if table.side is None and not may_be_wide(table, schema, options):
        return table, options
    sheet = Sheet(replace(table, log=Log(thorough=True)), schema, options)
    wide = None
    with suppress(CruiseError):
        if (wide := find_wide(sheet)) and not _of_other_sizes(sheet, wide):
            has_leaves = wide.name == "leaf" or "leaf" in sheet
            sheet = _TURNS[wide.name](sheet.with_table(sheet.table.take(slice(_OUTLINE_ROWS))), wide)
            if not has_leaves:  # leaf numbers that were made up are no sign of leaves
                sheet = sheet.with_table(sheet.table.without(sheet.indices(["leaf"])))
    if table.side is None:
        return (sheet.table, sheet.options) if wide else (table, options)
    with suppress(CruiseError):
        plots = open_list(replace(table.side, log=Log()), sheet)
        for name in plots.matches.keys() - sheet.matches.keys() - set(plots.of_items):
            cells = plots.text(name).take(np.arange(len(sheet)) % len(plots))
            sheet = sheet.with_table(sheet.table.with_column(plots.header(name), cells))
    return sheet.table, sheet.options


def _of_other_sizes(sheet: Sheet, wide: Wide) -> bool:
    """Diameters across are those of stems, unless their headers say that they are a method's other kind of size."""
    if wide.name not in OF_SIZES or sheet.schema.by_name[sheet.schema.diameter].dimension == "diameter":
        return False
    headings = (numbered(header, sheet.schema) for header in wide.headers(sheet.table))
    return not any(own and own.means.name == sheet.schema.diameter for own in headings)


def with_rows_of_tally(table: Table, schema: Schema, options: Options) -> Table:
    """A second file of the tally's trees, with its stems parted, and with --rows met as far as it has the columns."""
    sheet = Sheet(table, schema, options)
    conditions = Shapes(options).rows
    fitting = tuple(test for test in conditions if column_of(sheet, test.column))
    if fitting != conditions and schema.place not in sheet:
        table.log.warn(
            "filter-skips-subsample",
            "This file lacks a column that --rows names, so all its trees were used.",
            "Add the column.",
        )
    if not fitting and not has_joined_stems(sheet):
        return table
    return _reshaped(replace(sheet, options=options.changed(rows=fitting)), None, None).table


def _reshaped(sheet: Sheet, wide: Wide | None, plots: Sheet | None) -> Sheet:
    """Each condition of --rows is met as soon as its column is there, so that a row which goes does no harm."""
    conditions = Shapes(sheet.options).rows
    left_out: list[Sheet] = []
    sheet = prepare(sheet, wide.indices if wide else [])
    first = [test for test in conditions if column_of(sheet, test.column)]
    sheet = _narrowed(sheet, first, left_out)
    sheet = sheet.with_table(sheet.table.released())

    sheet = _TURNS[wide.name](sheet, wide) if wide else sheet
    parted = [(index,) for index in sheet.indices(sheet.size_names)] if has_joined_stems(sheet) else []
    sheet = split_joined_stems(sheet)
    present = [test for test in conditions if column_of(sheet, test.column)]
    second = [test for test in present if test not in first or column_of(sheet, test.column) in parted]
    sheet = _narrowed(sheet, second, left_out)

    listed: list[Condition] = []
    if plots is not None:
        of_items = [(index,) for index in plots.indices(plots.of_items)]
        listed = [test for test in conditions if column_of(plots, test.column)]
        listed = [test for test in listed if test not in present or column_of(plots, test.column) not in of_items]
        sheet = join_list(sheet, plots, left_out)
    for test in conditions:
        if test not in (*first, *present, *listed):
            raise no_such_header(sheet.table, test.column, "--rows")
    return _narrowed(sheet, listed, left_out)


def _narrowed(sheet: Sheet, conditions: list[Condition], left_out: list[Sheet]) -> Sheet:
    """The rows that meet the conditions. The others are added to `left_out`, if a plot list will ask for them."""
    if not conditions:
        return sheet
    kept = choose_rows(sheet, conditions)
    if sheet.table.side is not None and not kept.all():
        left_out.append(sheet.with_table(sheet.table.take(np.flatnonzero(~kept))))
    return sheet.with_table(sheet.table.take(np.flatnonzero(kept)))
