"""Bring a table to one row for each tree or piece, keeping only the rows that --rows chooses."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, group_sums
from cruise.columns.conditions import Comparer, Filter, all_of, evaluate, refuse_unreadable
from cruise.columns.headers import claim, find_header, match_headers, no_such_header, used_columns
from cruise.columns.ids import join
from cruise.columns.schema import Schema
from cruise.findings import CruiseError, Log, join_and, pluralize, quote_option
from cruise.options.common import Reading, ReshapeOptions
from cruise.options.option import Options
from cruise.options.parsers import Condition
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn
from cruise.reshape import diameters, melt
from cruise.reshape.diameters import has_joined_stems, split_joined_stems
from cruise.reshape.plot_list import join_list, open_list
from cruise.reshape.sheet import Sheet, prepare
from cruise.reshape.suggestions import check_wide_columns
from cruise.reshape.wide import OF_SIZES, Wide, find_wide, may_be_wide, numbered, with_lone_diameter

_MELTS: dict[str, Callable[[Sheet, Wide], Sheet]] = {
    "species": melt.melt_species,
    "dbh": melt.melt_classes,
    "leaf": melt.melt_leaves,
    "count": melt.melt_counts,
    "stem": diameters.melt_stems,
    "visit": diameters.melt_visits,
    "mean": diameters.average_readings,
}
_OUTLINE_ROWS = 200


def reshape(table: Table, schema: Schema, options: Options) -> tuple[Table, Options]:
    """Return the table with a row for each item and its plot list joined, and the options that fit that table."""
    sheet = with_lone_diameter(Sheet(table, schema, options))
    wide = find_wide(sheet)
    if wide or table.side is not None or ReshapeOptions(options).rows or has_joined_stems(sheet):
        sheet = _reshaped(sheet, wide, None if table.side is None else open_list(table.side, sheet))
        table = replace(sheet.table, side=None)
    if not wide:  # a row cannot be melted two ways
        check_wide_columns(sheet)
    return table, sheet.options


def outline(table: Table, schema: Schema, options: Options) -> tuple[Table, Options]:
    """Return a small table with the columns that `reshape` would give, to detect the method. Nothing is reported."""
    if table.side is None and not may_be_wide(table, schema, options):
        return table, options
    sheet = with_lone_diameter(Sheet(replace(table, log=Log(thorough=True)), schema, options))
    wide = None
    with suppress(CruiseError):
        if (wide := find_wide(sheet)) and not _of_other_sizes(sheet, wide):
            has_leaves = wide.name == "leaf" or "leaf" in sheet
            sheet = _MELTS[wide.name](sheet.with_table(sheet.table.take(slice(_OUTLINE_ROWS))), wide)
            if not has_leaves:  # leaf numbers that were made up are no sign of leaves
                sheet = sheet.with_table(sheet.table.without(sheet.indices(["leaf"])))
    if table.side is None:
        return (sheet.table, sheet.options) if wide else (table, sheet.options)
    with suppress(CruiseError):
        plots = open_list(replace(table.side, log=Log()), sheet)
        for name in plots.matches.keys() - sheet.matches.keys() - set(plots.of_items):
            cells = plots.text(name).take(np.arange(len(sheet)) % len(plots))
            sheet = sheet.with_table(sheet.table.with_column(plots.header(name), cells))
    return sheet.table, sheet.options


def _of_other_sizes(sheet: Sheet, wide: Wide) -> bool:
    """Whether wide diameters are those of stems, although the method measures another kind of size."""
    if wide.name not in OF_SIZES or sheet.schema.by_name[sheet.schema.diameter].dimension == "diameter":
        return False
    headings = (numbered(header, sheet.schema) for header in wide.headers(sheet.table))
    return not any(own and own.means.name == sheet.schema.diameter for own in headings)


def with_rows_of_tally(table: Table, schema: Schema, options: Options) -> Table:
    """Split the stems of a second file of the tally's trees, and apply --rows as far as it has the columns."""
    sheet = Sheet(table, schema, options)
    conditions = ReshapeOptions(options).rows
    fitting = tuple(test for test in conditions if column_of(sheet, test.column))
    if fitting != conditions and schema.plot_id not in sheet:
        table.log.warn(
            "filter-skips-subsample",
            "This file lacks a column that --rows refers to, so all its trees were used.",
            "Add the column.",
        )
    if not fitting and not has_joined_stems(sheet):
        return table
    return _reshaped(replace(sheet, options=options.changed(rows=fitting)), None, None).table


def _reshaped(sheet: Sheet, wide: Wide | None, plots: Sheet | None) -> Sheet:
    """Clean, melt and join a sheet. Each condition of --rows is applied as soon as its column is there."""
    conditions = ReshapeOptions(sheet.options).rows
    left_out: list[Sheet] = []
    sheet = prepare(sheet, wide.indices if wide else [])
    first = [test for test in conditions if column_of(sheet, test.column)]
    sheet = _narrowed(sheet, first, left_out)
    sheet = sheet.with_table(sheet.table.released())

    sheet = _MELTS[wide.name](sheet, wide) if wide else sheet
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
    """Return the rows that meet the conditions. The others are added to `left_out`, if a plot list needs them."""
    if not conditions:
        return sheet
    kept = choose_rows(sheet, conditions)
    if sheet.table.side is not None and not kept.all():
        left_out.append(sheet.with_table(sheet.table.take(np.flatnonzero(~kept))))
    return sheet.with_table(sheet.table.take(np.flatnonzero(kept)))


def column_of(sheet: Sheet, name: str) -> tuple[int, ...]:
    """Return the positions of the column that a condition names, by header or by meaning; none if it is absent."""
    index = find_header(sheet.table, name)
    if index is not None:
        return next((match.indices for match in sheet.matches.values() if match.indices[-1] == index), (index,))
    meant = claim(name, sheet.schema)
    if meant and meant.name == "dbh" and "dbh" not in sheet.matches:
        meant = meant._replace(name="girth")
    if meant and meant.name == "visit" and sheet.times:
        meant = meant._replace(name=sheet.times[0])
    return sheet.matches[meant.name].indices if meant and meant.name in sheet.matches else ()


def choose_rows(sheet: Sheet, conditions: Iterable[Condition]) -> Bools:
    """Return the rows that meet the conditions."""
    filters = _filters(sheet, conditions)
    comparer = Comparer(sheet.table, sheet.schema, sheet.matches, sheet.options, sheet.system, "--rows")
    verdicts = [evaluate(comparer, found) for found in filters]
    kept = all_of(len(sheet), (verdict.passes for verdict in verdicts))
    if not kept.any():
        unmet = sheet.log.first("filter-matches-nothing")
        raise sheet.log.error(
            "--rows leaves no rows.", unmet.remedy if unmet else "No row meets all of its conditions."
        )
    if not kept.all():
        _report_dropped_rows(sheet, filters, kept)
    for found, verdict in zip(filters, verdicts, strict=True):
        if found.position is not None and not comparer.measure_at(found.position):
            refuse_unreadable(comparer, found, kept & verdict.unreadable)
    return kept


def _filters(sheet: Sheet, conditions: Iterable[Condition]) -> list[Filter]:
    found: dict[tuple[int, ...], Filter] = {}
    for condition in conditions:
        indices = column_of(sheet, condition.column)
        if not indices:
            raise no_such_header(sheet.table, condition.column, "--rows")
        columns = [sheet.table.columns[index] for index in indices]
        wants_na = condition.value.casefold() == "na"  # as a species code it is a value
        text = join([column.labels(column.blank() if wants_na else None) for column in columns])
        found.setdefault(indices, Filter(condition.column, indices[-1], text, None, [])).conditions.append(condition)
    return list(found.values())


def _report_dropped_rows(sheet: Sheet, filters: list[Filter], kept: Bools) -> None:
    noun = sheet.schema.plot_id
    plot = sheet.group_ids(sheet.ids)
    remains = group_sums(plot, kept, int(plot.max()) + 1) > 0
    gone = int((~remains).sum()) if noun in sheet else 0
    with_places = f", including {pluralize(gone, f'whole {noun}')}" if gone else ""
    sheet.log.note(f"--rows left out {int((~kept).sum()):,} of {pluralize(len(sheet), 'row')}{with_places}.")

    listed = sheet.table.listed.cells if sheet.table.listed else {}
    of_items = set(sheet.indices(sheet.of_items)) - set(listed)
    first = np.diff(plot, prepend=-1) != 0
    for found in filters:
        if gone and found.position in of_items:
            sheet.log.warn(
                "filter-drops-plots",
                f"--rows {found.name} removed {pluralize(gone, noun)} with no such {sheet.schema.item}, so the "
                f"figures apply only to the {noun}s that have one.",
                f"To keep them as zeros, use {quote_option('--where', str(found.conditions[0]))} instead.",
            )
        blank = found.text.codes == 0
        if noun in sheet and found.position not in of_items and (blank | first).all():
            sheet.table.warn(
                "filter-on-blanks",
                blank & ~kept & remains[plot],
                found.position,
                f"--rows left out this row because its {found.name} is blank, but kept the first row of its {noun}.",
                f"If the value applies to the whole {noun}, fill it in on every row, or put it in a --plot-list.",
            )


def plots_from_sheets(table: Table, schema: Schema, options: Options) -> Table:
    """Read each stacked sheet as a plot (or the method's line or tree), unless a column gives that id."""
    if table.sheet_header not in table.headers or not table.sheet_header:
        return table
    index = table.headers.index(table.sheet_header)
    matches = match_headers(table, schema, options, strict=False)
    free = [
        name
        for name in (schema.plot_id, "plot")
        if name in schema.by_name and name not in matches and name not in Reading(options).column
    ]
    if free and index not in used_columns(matches):
        table.log.note(f"Each of the {len(table.columns[index].values):,} sheets was read as a {free[0]}.")
        table = replace(table, headers=[*table.headers[:index], free[0], *table.headers[index + 1 :]])
        is_place = free[0] == schema.plot_id
    else:
        is_place = schema.plot_id in matches and matches[schema.plot_id].indices == (index,)
    table = _handle_empty_sheets(table, index, schema.plot_id if is_place else "")
    timed = matches.keys() & {"visit", "year", "date"} or "year" not in schema.by_name
    if not free and not timed and index not in used_columns(matches) and _are_years(table.columns[index]):
        return replace(table, headers=[*table.headers, "year"], columns=[*table.columns, table.columns[index]])
    return table


def _are_years(names: CodedColumn) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d", name) for name in names.values)


def _handle_empty_sheets(table: Table, index: int, noun: str) -> Table:
    """Keep a sheet with a header and no rows as a zero if sheets are plots, and otherwise drop it."""
    empty = np.logical_and.reduce([column.blank() for other, column in enumerate(table.columns) if other != index])
    if not empty.any():
        return table
    names = join_and([f"'{name}'" for name in table.columns[index].take(np.flatnonzero(empty)).values], 20)
    if noun:
        table.log.warn(
            "empty-sheet",
            f"A sheet with a header and no rows was counted as an empty {noun}: {names}.",
            "If it is a spare form, hide or delete it.",
        )
        return table
    table.log.note(f"These sheets have no rows, and were skipped: {names}.")
    return table.take(np.flatnonzero(~empty))
