"""Open a tally, with the files that go with it."""

import os
import re
from dataclasses import replace

from cruise.api.commands import known_schemas
from cruise.columns.headers import (
    check_column_names,
    claim,
    find_header,
    header_key,
    mapped,
    match_headers,
    no_such_header,
    weigher,
)
from cruise.columns.missing import mark_missing
from cruise.columns.schema import Companion, Schema
from cruise.findings import Log
from cruise.options.common import Reading, ReshapeOptions
from cruise.options.option import Options
from cruise.reading.grid import Weigh
from cruise.reading.source import Source, read_table, source_name, source_path
from cruise.reading.table import Table
from cruise.reshape.steps import plots_from_sheets, reshape, with_rows_of_tally
from cruise.tally.exports import fvs, read_export
from cruise.tally.filters import defer_errors, report_deferred_errors
from cruise.tally.missed_visits import add_missed_visits
from cruise.tally.model import Tally
from cruise.tally.parse import build_tally, read_status
from cruise.tally.strata import settle_strata


def open_table(source: Source | None, options: Options, log: Log) -> Table:
    """Read a table and its plot list, which is a sheet of the same workbook or else a file."""
    reading = Reading(options)
    plot_list = ReshapeOptions(options).plot_list
    side_sheet = plot_list if isinstance(plot_list, str) else None
    weigh = _weigher(options)
    table = read_table(
        source,
        weigh,
        log,
        reading.encoding,
        reading.sheet,
        separator=reading.separator,
        side_sheet=side_sheet or (fvs.STAND_TABLE if plot_list is None else None),
    )
    if plot_list is None or table.side is not None:
        return table
    if side_sheet and table.typed and source_path(source) and not os.path.exists(side_sheet):
        message = f"--plot-list '{side_sheet}' is neither a file nor a sheet of this workbook."
        raise log.error(message, "Use the name on the sheet's tab, or the path of a file.")
    return replace(table, side=_open_beside(plot_list, options, log))


def make_tally(table: Table, schema: Schema, options: Options) -> Tally:
    """Reshape and parse a table, read the files that go with it, and set each row's visit and status."""
    check_column_names(Reading(options), schema, known_schemas())
    named = [companion for companion in schema.companions if companion.option in options.values]
    for header in () if named or table.side or "ignore" in options.shared else Reading(options).ignore:
        if find_header(table, header) is None:
            raise no_such_header(table, header, "--ignore")
    table, options = read_export(table, options, follows_trees=schema.follows_trees)
    table = mark_missing(plots_from_sheets(table, schema, options), schema, options)
    if table.side is not None:
        table = replace(table, side=mark_missing(table.side, schema, _as_settings(options)))
    table, options = reshape(table, schema, options)
    tally = build_tally(defer_errors(table, schema, options), schema, options)
    companions = {companion.option: _open_companion(companion, tally) for companion in named}
    tally = tally.updated(narrowed=bool(ReshapeOptions(options).rows), companions=companions)
    tally = report_deferred_errors(read_status(add_missed_visits(settle_strata(tally))))
    for companion in named:
        if companion.merge:
            tally = companion.merge(tally)
    return tally


def _as_settings(options: Options) -> Options:
    """Return the options for a second file, which they need not fit."""
    return replace(options, shared=frozenset(options.values))


def _weigher(options: Options) -> Weigh:
    """Return the function that rates a cell as a header. Headers that --across names count too."""
    weigh = weigher(Reading(options), _schemas_in_play(options))
    lists = [[written] if isinstance(written, str) else written for written in ReshapeOptions(options).across.values()]
    named = {header_key(header) for items in lists for item in items for header in re.split(r",|\.\.", item)}
    named = {header for header in named if header and not header.isdecimal()}
    return (lambda cell: weigh(cell) or int(header_key(cell[:100]) in named)) if named else weigh


def _schemas_in_play(options: Options) -> tuple[Schema, ...]:
    idle = {
        companion.schema
        for schema in known_schemas()
        for companion in schema.companions
        if companion.everyday_headers and companion.option not in options.values
    }
    return tuple(schema for schema in known_schemas() if schema not in idle)


def _open_beside(source: Source, options: Options, log: Log) -> Table:
    """Read a second file, without the options that describe the layout of the main one."""
    own = options.changed(sheet=None, separator=None, plot_list=None, across=None)
    return open_table(source, own, log.about(source_name(source)))


def _open_companion(companion: Companion, tally: Tally) -> Tally:
    """Read and parse a second file. An entry of --column applies to it only where it fits."""
    options = tally.options
    schema = companion.schema
    source = options.values[companion.option]
    table = _open_beside(source, options, tally.log)
    if not companion.written_like_tally:  # to ignore the tally's products is not to ignore those of the price list
        spare = tuple(header for header in Reading(options).ignore if find_header(tally.table, header) is None)
        options = options.changed(ignore=spare or None)
    own = {} if companion.written_like_tally else match_headers(table, schema, Options(), strict=False)
    column = {
        name: header
        for name, header in Reading(options).column.items()
        if mapped(table, schema, Options({"column": {name: header}}), strict=False).keys() - own.keys()
        or (claim(name, schema) and not claim(name, tally.schema))  # then it can be meant for no other file
    }
    matches = match_headers(table, schema, options.changed(column=column), strict=False)
    if "plot" in matches and matches["plot"].optional and "plot" not in tally.optional:
        column["plot"] = ""  # a PLT_CN numbers plots otherwise than the tally's own column does
    options = options.changed(column=column)
    if companion.written_like_tally:
        table = mark_missing(table, schema, _as_settings(options))
        table = with_rows_of_tally(table, schema, options.changed(units=tally.system))
    return build_tally(table, schema, options, tally.system)
