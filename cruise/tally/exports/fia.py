"""The TREE and PLOT tables of the US Forest Service's Forest Inventory and Analysis programme (FIADB)."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cruise.arrays import differs_from_last, fill_nan, group_ids, group_sums, mask_of
from cruise.findings import pluralize
from cruise.options.common import Reading, ReshapeOptions
from cruise.options.option import Options
from cruise.options.parsers import Condition
from cruise.reading.table import Table
from cruise.reading.text import from_codes, overlay_rows
from cruise.tally.exports.fields import as_cells, cells, fields_of, is_stated, numbers, with_fields_of, with_whole_codes

NAME = "An FIA tree table"
PLOT_ID = ("STATECD", "UNITCD", "COUNTYCD", "PLOT")  # a plot's number counts within its county
_NOT_SAMPLED = {"PLOT_STATUS_CD": "3", "INVYR": "9999"}  # not visited; and visited out of turn, for another survey
# Trees per acre that a tree stands for, on the four microplots, subplots and macroplots.
_SAPLING_FACTOR, _TREE_FACTOR, _MACROPLOT_FACTOR = 74.965282, 6.018046, 0.999188
_SMALLEST_TREE = 5.0  # inches


def is_tree_table(fields: Collection[str]) -> bool:
    return "DIA" in fields and len({"STATUSCD", "PLT_CN", "TPA_UNADJ", "INVYR"}.intersection(fields)) > 1


def read_trees(table: Table, options: Options, *, follows_trees: bool) -> tuple[Table, Options]:
    table = replace(with_whole_codes(table, "PLT_CN", *_NOT_SAMPLED), export=NAME)
    table = _with_plot_table(table)
    options = _without_unsampled(table, options)
    table, fields = _with_diverted_trees_removed(table), fields_of(table)
    if "CULL" in fields:
        options = options.changed(ignore=(*Reading(options).ignore, "CULLBF", "CULLCF"))
    if follows_trees and "PREVDIA" in fields and not has_revisits(table) and not ReshapeOptions(options).across:
        options = options.with_defaults(across={"visit": "PREVDIA,DIA"})
    both_visits = "PREVDIA" in str(ReshapeOptions(options).across.get("visit", "")).upper()
    options = _with_plot_id(table, options, by_visit=both_visits)
    if both_visits and {"PREVDIA", "TPA_UNADJ"} <= fields.keys() and not is_stated(options, "expansion"):
        table = _with_earlier_factors(_without_trees_dead_before(table))
        options = options.changed(ignore=(*Reading(options).ignore, "TPA_UNADJ", "INVYR", "CYCLE", "MEASYEAR"))
    return table, options


def has_revisits(table: Table) -> bool:
    """Whether some plot is in the table at two visits."""
    plot = group_ids(*(cells(table, field).codes for field in PLOT_ID))[0]
    visit = cells(table, "PLT_CN" if "PLT_CN" in fields_of(table) else "INVYR").codes
    return "PLOT" in fields_of(table) and bool(differs_from_last(plot, visit).any())


def _with_plot_table(table: Table) -> Table:
    """Prepare a PLOT table as the plot list. Its CN is the trees' PLT_CN, by which they take any ids that they lack."""
    plots = table.side
    if plots is None or "PLT_CN" not in fields_of(table):
        return table
    if "PLT_CN" not in fields_of(plots):
        plots = replace(plots, headers=["PLT_CN" if header.upper() == "CN" else header for header in plots.headers])
    plots = with_whole_codes(plots, "PLT_CN", *_NOT_SAMPLED)
    if {"PLT_CN", "PLOT", "INVYR"} <= fields_of(plots).keys():
        table = with_fields_of(table, plots, ["PLT_CN"], (*PLOT_ID, "INVYR"))
    return replace(table, side=plots)


def _without_unsampled(table: Table, options: Options) -> Options:
    """Add the conditions of --rows that drop the plots which FIA's own estimates leave out."""
    conditions = list(ReshapeOptions(options).rows)
    for field, code in _NOT_SAMPLED.items():
        for marked in (cells(own, field).values == code for own in (table, table.side) if own is not None):
            if marked.any() and not marked.all() and all(test.column.upper() != field for test in conditions):
                conditions.append(Condition(field, "!=", code))
                table.log.note(f"Plots with {field} {code} are not part of FIA's sample, and were left out.")
    return options.changed(rows=tuple(conditions) or None)


def _with_diverted_trees_removed(table: Table) -> Table:
    """Mark as removed the live trees that have no dbh and no factor. They stand on land that is no longer forest."""
    unmeasured = np.isnan(numbers(table, "DIA")) & np.isnan(numbers(table, "TPA_UNADJ"))
    diverted = (numbers(table, "STATUSCD") == 1) & unmeasured
    if "TPA_UNADJ" not in fields_of(table) or not diverted.any():
        return table
    index = fields_of(table)["STATUSCD"]
    message = (
        "A live tree with no dbh and no expansion factor is on land that is no longer forest, and was counted as "
        "removed."
    )
    table.log.note(message, line=int(table.lines[diverted.argmax()]))
    removed = from_codes(np.zeros(len(table), int), ["3"])
    return table.with_cells(index, overlay_rows(table.columns[index], diverted, removed))


def _with_plot_id(table: Table, options: Options, *, by_visit: bool) -> Options:
    """Identify a plot by its county and number, which stay from visit to visit, or else by its visit's PLT_CN."""
    tables = [own for own in (table, table.side) if own is not None]
    shared = set.intersection(*(set(fields_of(own)) for own in tables))
    column = {"year": "INVYR"} if len(tables) > 1 and "INVYR" in shared and not by_visit else {}
    if "PLT_CN" in shared and (by_visit or "PLOT" not in shared or not shared & {"INVYR", "MEASYEAR", "CYCLE"}):
        column["plot"] = "PLT_CN"
    elif "PLOT" in shared:
        number = cells(tables[-1], "PLOT").codes
        wider = [
            own
            for own in PLOT_ID[:-1]
            if own in shared and differs_from_last(number, cells(tables[-1], own).codes).any()
        ]
        column["plot"] = "+".join([*wider, "PLOT"])
    return options.with_defaults(column={name: own for name, own in column.items() if not is_stated(options, name)})


def _without_trees_dead_before(table: Table) -> Table:
    """Drop the trees that were dead at the earlier visit too. A plot that has no others keeps an empty row."""
    dead = (numbers(table, "PREV_STATUS_CD") == 2) & (numbers(table, "STATUSCD") != 1)
    if not dead.any():
        return table
    table.log.note(
        f"Trees that were dead at both visits were left out ({pluralize(int(np.count_nonzero(dead)), 'row')})."
    )
    plot, first = group_ids(*(cells(table, field).codes for field in ("PLT_CN", *PLOT_ID)))
    empty = mask_of(first[group_sums(plot, ~dead, 0) == 0], len(table))
    of_trees = [index for index, own in enumerate(table.columns) if differs_from_last(plot, own.codes).any()]
    of_trees += [
        index for field, index in fields_of(table).items() if field in ("TREE", "STATUSCD", "SPCD", "DIA", "PREVDIA")
    ]
    return table.cleared(of_trees, empty).take(np.flatnonzero(~dead | empty))


def _with_earlier_factors(table: Table) -> Table:
    """Add a column of factors for each visit. At the earlier one, a tree has the factor of its size then."""
    dbh, earlier, factor = (numbers(table, field) for field in ("DIA", "PREVDIA", "TPA_UNADJ"))
    on_macroplot = np.isclose(factor, _MACROPLOT_FACTOR, rtol=1e-3)
    plot = cells(table, "PLT_CN").codes
    breakpoint_ = np.floor(np.nanmin(dbh[on_macroplot], initial=np.inf))
    large = (earlier >= breakpoint_) & np.isin(plot, plot[on_macroplot])
    by_size = np.select([earlier < _SMALLEST_TREE, large], [_SAPLING_FACTOR, _MACROPLOT_FACTOR], _TREE_FACTOR)
    same_plot = ((earlier < _SMALLEST_TREE) == (dbh < _SMALLEST_TREE)) & (large == on_macroplot) & (dbh > 0)
    before = np.where(earlier > 0, fill_nan(np.where(same_plot, factor, np.nan), by_size), np.nan)
    return table.with_column("tpa PREVDIA", as_cells(before)).with_column(
        "tpa DIA", as_cells(np.where(dbh > 0, factor, np.nan))
    )
