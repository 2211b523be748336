"""What the sheets stand for in a tally that was stacked from several."""

import re
from dataclasses import replace

import numpy as np

from cruise.findings import join_and
from cruise.options.option import Options
from cruise.options.reading import Reading
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn
from cruise.tallies.columns import Schema
from cruise.tallies.headers import match_headers, used_columns


def plots_from_sheets(table: Table, schema: Schema, options: Options) -> Table:
    """Each sheet is a plot, or the method's line or tree, unless a column says which that is."""
    if table.sheet_header not in table.headers or not table.sheet_header:
        return table
    index = table.headers.index(table.sheet_header)
    matches = match_headers(table, schema, options, strict=False)
    free = [
        name
        for name in (schema.place, "plot")
        if name in schema.by_name and name not in matches and name not in Reading(options).column
    ]
    if free and index not in used_columns(matches):
        table.log.note(f"Each of the {len(table.columns[index].values):,} sheets was read as a {free[0]}.")
        table = replace(table, headers=[*table.headers[:index], free[0], *table.headers[index + 1 :]])
        is_place = free[0] == schema.place
    else:
        is_place = schema.place in matches and matches[schema.place].indices == (index,)
    table = _settle_empty_sheets(table, index, schema.place if is_place else "")
    timed = matches.keys() & {"visit", "year", "date"} or "year" not in schema.by_name
    if not free and not timed and index not in used_columns(matches) and _are_years(table.columns[index]):
        return replace(table, headers=[*table.headers, "year"], columns=[*table.columns, table.columns[index]])
    return table


def _are_years(names: CodedColumn) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d", name) for name in names.values)


def _settle_empty_sheets(table: Table, index: int, place: str) -> Table:
    """A sheet with a header and no rows is a zero if sheets are the `place`, and otherwise nothing."""
    empty = np.logical_and.reduce([column.blank() for other, column in enumerate(table.columns) if other != index])
    if not empty.any():
        return table
    names = join_and([f"'{name}'" for name in table.columns[index].take(np.flatnonzero(empty)).values], 20)
    if place:
        table.log.warn(
            "empty-sheet",
            f"A sheet with a header and no rows was counted as an empty {place}: {names}.",
            "If it is a spare form, hide or delete it.",
        )
        return table
    table.log.note(f"Sheets with no rows were passed over: {names}.")
    return table.take(np.flatnonzero(~empty))
