"""Parse a table into a tally: its numbers, its labels, and each row's status."""

import re
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums
from cruise.columns.headers import (
    Match,
    claim,
    column_reference,
    header_key,
    ignore_option,
    ignored,
    match_headers,
    used_columns,
)
from cruise.columns.ids import id_columns, join, read_ids
from cruise.columns.names import NO_TREES
from cruise.columns.schema import Column, Schema
from cruise.columns.status import Fate, fates_of_values, holding_code, says_alive, stumps
from cruise.columns.suggestions import near_miss
from cruise.columns.totals import check_unlabelled_totals, drop_totals_and_notes
from cruise.columns.values import NumberReader, system_of
from cruise.findings import CruiseError, Finding, Log, Severity, pluralize, quote_option
from cruise.options.common import Reading, StatusOptions, TableOptions
from cruise.options.option import Options
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn
from cruise.tally.model import Status, Tally
from cruise.units import BOARD_FEET

_NO_TREES = re.compile(NO_TREES)
_ERROR_CELL = re.compile(r"#[^\W\d][\w/]*[!?]")
_GIRTH_ROUNDING = 0.55, 0.02  # cm, and share of the dbh, by which a rounded dbh may differ from its girth
_HARMLESS_IDS = ("stand", "stratum", "tree")
_LOCATING_IDS = ("stand", "stratum", "cluster", "plot", "line")


def build_tally(table: Table, schema: Schema, options: Options, system: str | None = None) -> Tally:
    """Parse the table's columns. For a companion file, `system` is the main tally's system of units."""
    every = match_headers(table, schema, options)
    every = {name: match for name, match in every.items() if not _is_useless_id(table, schema, name, match)}
    optional = {
        name: match
        for name, match in every.items()
        if match.fault or (match.optional and schema.by_name[name].optional)
    }
    matches = {name: match for name, match in every.items() if name not in optional}
    system = system or Reading(options).units or system_of(table, schema, every)
    options = options.in_system(system)
    if not every:
        return Tally(table, schema, options, system, {}, {}, {}, np.zeros(len(table), bool))
    _check_near_misses(table, schema, options, every)
    if not table.cleaned:
        table = drop_totals_and_notes(table, schema, matches or optional)
    index = {name: match.indices[-1] for name, match in matches.items()}
    numbers, unusable, board_feet = _read_numbers(table, schema, matches, system)
    if "girth" in numbers:
        _take_girth(table, index, numbers)
    labels = _read_labels(table, schema, matches, numbers)
    if schema.plot_id:
        check_unlabelled_totals(table, schema, index, numbers, labels)
    items = {name for name in index if schema.by_name[name].item}
    sums_up_plots = items <= {"count", "volume"} and not labels.keys() & {"plot", schema.number}
    tally = Tally(
        table,
        schema,
        options,
        system,
        index,
        numbers,
        labels,
        unusable,
        board_feet,
        matches=every,
        rows_are_plots=bool(schema.plot_id) and schema.plot_id not in labels and (sums_up_plots or schema.revisited),
        optional=frozenset(name for name, match in matches.items() if match.optional),
        sources={name: match.indices for name, match in matches.items()},
        named_units={"dbh" if name == "girth" else name: match.unit for name, match in every.items() if match.unit},
    )
    for name in optional:
        tally = _with_optional(tally, name, every)
    return tally


def _with_optional(tally: Tally, name: str, matches: dict[str, Match]) -> Tally:
    """Return the tally with this optional column read, or else with the error that leaves it unread."""
    column, match = tally.schema.by_name[name], matches[name]
    if match.fault:
        return _left_unread(tally, column, match, match.fault)
    if column.needs_unit and not match.unit:
        return tally
    index = match.indices[-1]
    trial = replace(tally.table, log=Log(tally.log.file))
    read = replace(tally, index={**tally.index, name: index}, optional=tally.optional | {name})
    try:
        if column.dimension is None:
            text = _optional_labels(trial, tally.schema, name, matches)
            read = replace(read, labels={**tally.labels, name: text}) if text.codes.any() else read
        else:
            reader = NumberReader(trial, index, column, match.unit, tally.system)
            values = reader.read([index, *(tally.index[other] for other in tally.numbers)])
            read = read if np.isnan(values).all() else replace(read, numbers={**tally.numbers, name: values})
            if reader.unit in BOARD_FEET:
                read = replace(read, board_feet=tally.board_feet | {name})
    except CruiseError as error:
        return _left_unread(tally, column, match, error.finding)
    tally.log.findings += [found for found in trial.log.findings if found.column == trial.headers[index]]
    return read


def _optional_labels(table: Table, schema: Schema, name: str, matches: dict[str, Match]) -> CodedColumn:
    """Return an optional column as labels. Ids are filled down, as they would be if they were not optional."""
    if name not in _LOCATING_IDS:
        return table.columns[matches[name].indices[-1]].labels()
    index = matches[name].indices[-1]
    table.flag(
        "error",
        table.columns[index].matches(_ERROR_CELL.fullmatch),
        index,
        "This is a spreadsheet error, not an id.",
        "Correct it.",
    )
    ids = {other: match for other, match in matches.items() if other == name or not match.optional}
    return read_ids(table, schema, ids).get(name, CodedColumn.blanks(len(table)))


def _left_unread(tally: Tally, column: Column, match: Match, fault: Finding) -> Tally:
    matters = column.moves_figures or column.name == "count" or (column.dispensable and len(match.rivals) > 1)
    level: Severity = "warning" if matters else "note"
    remedy, code = fault.remedy, "unreadable-column" if matters else ""
    if matters:
        remedy += (
            f" If it is not the {column.name}, use {ignore_option(tally.table, *(match.rivals or match.indices))}."
        )
    message = f"{fault.message} No column was read as {column.name}."
    tally.log.findings.append(replace(fault, level=level, message=message, remedy=remedy, code=code))
    return replace(tally, faults={**tally.faults, column.name: fault})


def _read_numbers(
    table: Table, schema: Schema, matches: dict[str, Match], system: str
) -> tuple[dict[str, Floats], Bools, frozenset[str]]:
    """Return the columns of numbers, the rows with an unusable cell, and the columns in board feet."""
    numeric = {name: match for name, match in matches.items() if schema.by_name[name].dimension is not None}
    neighbours = [match.indices[-1] for match in numeric.values()]
    numbers: dict[str, Floats] = {}
    unusable = np.zeros(len(table), bool)
    board_feet = set()
    for name, match in numeric.items():
        column = schema.by_name[name]
        if name == "volume" and not matches.keys() & {"dbh", "girth", "species"}:  # it is all that is known of the row
            column = replace(column, dispensable=False)
        reader = NumberReader(table, match.indices[-1], column, match.unit, system)
        values = reader.read(neighbours)
        if not np.isnan(values).all():
            numbers[name] = values
        unusable |= reader.unusable
        if reader.unit in BOARD_FEET:
            board_feet.add(name)
    return numbers, unusable, frozenset(board_feet)


def _read_labels(
    table: Table, schema: Schema, matches: dict[str, Match], numbers: dict[str, Floats]
) -> dict[str, CodedColumn]:
    labels = read_ids(table, schema, matches)
    described = np.zeros(len(table), bool)
    for name, values in numbers.items():
        if schema.by_name[name].item:
            described |= values > 0
    for name, match in matches.items():
        if schema.by_name[name].dimension is not None or name in id_columns(schema):
            continue
        if name == "species":
            labels[name] = join([_species(table, index, described) for index in match.indices])
        else:
            labels[name] = join([table.columns[index].labels() for index in match.indices])
    return {name: text for name, text in labels.items() if text.codes.any()}


def _is_useless_id(table: Table, schema: Schema, name: str, match: Match) -> bool:
    """Whether an id under an optional name, such as PLT_CN, is too blank or too uniform to use."""
    if not match.optional or schema.by_name[name].optional or name not in _LOCATING_IDS:
        return False
    column = table.columns[match.indices[-1]]
    return not column[0] or (name != schema.plot_id and (len(column.values) == 1 or bool(column.blank().any())))


def _check_near_misses(table: Table, schema: Schema, options: Options, matches: dict[str, Match]) -> None:
    """Warn of an unread header that is spelt like a column which the file lacks, if its values fit too."""
    tables = TableOptions(options)
    conditions = (*tables.where, *options.values.get("rows", ()))
    names = (*tables.by, options.values.get("ratio_by", ""), *(condition.column for condition in conditions))
    asked = {header_key(name) for name in names} - {""}
    used = used_columns(matches)
    unused = [
        index
        for index, header in enumerate(table.headers)
        if index not in used and header_key(header) not in asked and (header or any(table.columns[index].values))
    ]
    named = {own.name for name in Reading(options).column if (own := claim(name, schema))}
    filled = {name for name, match in matches.items() if any(table.columns[match.indices[-1]].values)}
    absent = schema.by_name.keys() - filled - named
    if {"dbh", "girth"} - absent and {"dbh", "girth"} <= schema.by_name.keys():
        absent -= {"dbh", "girth"}
    for index in sorted(set(unused[:50]) - ignored(table, options)):
        meant = near_miss(table, index, schema, absent)
        if meant and not (options.values.get(meant) and len(table.columns[index].values) == 1):
            absent.discard(meant)  # one suggestion for each
            option = quote_option("--column", f"{meant}={column_reference(table, index)}")
            message = f"This column was not used. Did you mean {meant}?"
            # Most such guesses of an id are wrong, and a missed one leaves the mean of the plots as it is.
            level: Severity = "note" if meant in _HARMLESS_IDS and not table.log.thorough else "warning"
            cell = {"line": table.header_line, "column": table.headers[index]}
            table.log.add(level, message, f"If so, use {option}.", "unread-column", **cell)


def _take_girth(table: Table, index: dict[str, int], numbers: dict[str, Floats]) -> None:
    """Turn girths into diameters. Beside diameters that agree with them, they only fill the blanks."""
    if "dbh" in numbers:
        dbh, girth = table.headers[index["dbh"]], table.headers[index["girth"]]
        by_girth = numbers.pop("girth") / np.pi
        both = ~np.isnan(by_girth + numbers["dbh"])
        differs = np.abs(by_girth - numbers["dbh"]) > np.maximum(_GIRTH_ROUNDING[0], _GIRTH_ROUNDING[1] * by_girth)
        choices = [
            quote_option("--column", f"{name}={column_reference(table, index[name])}") for name in ("dbh", "girth")
        ]
        remedy = f"Choose with {' or '.join(choices)}."
        if differs.sum() > both.sum() / 20:
            message = f"The columns '{dbh}' and '{girth}' both give the dbh, and they disagree."
            raise table.log.error(message, remedy, line=table.header_line)
        table.warn(
            "unlike-readings", differs, index["dbh"], f"This value disagrees with {girth}, but was used.", remedy
        )
        table.log.note(f"The diameters were read from {dbh}, or calculated from the girth {girth} where that is blank.")
        numbers["dbh"] = fill_nan(numbers["dbh"], by_girth)
        del index["girth"]
        return
    numbers["dbh"] = numbers.pop("girth") / np.pi
    index["dbh"] = index.pop("girth")
    table.log.note(f"{table.headers[index['dbh']]} was read as girth, and divided by π.")


def _species(table: Table, index: int, described: Bools) -> CodedColumn:
    """Return the species. NA is a species code on a row that describes a tree; elsewhere 'no trees' is blank."""
    column = table.columns[index]
    none = column.matches(_NO_TREES.fullmatch) & ~described
    table.flag("note", none, index, "This was read as 'no tree here'.")
    return column.labels((column.missing() & ~(column.matches("na".__eq__) & described)) | none)


def read_status(tally: Tally) -> Tally:
    """Set each row's status: from the status column or, where that is silent, from the species or an unread column."""
    if "status" not in tally.schema.by_name:
        return tally
    _check_stated_codes(tally)
    fate, source = np.zeros(len(tally), np.int8), np.full(len(tally), -1, np.int16)
    absent = np.zeros(len(tally), bool)
    for index in _columns_to_search(tally):
        said = _fates_in(tally, index)
        if said is not None:
            taken = (fate == Fate.UNKNOWN) & (said != Fate.UNKNOWN)
            fate[taken], source[taken] = said[taken], index
            absent |= taken & (said > Fate.LIVE) & _holds_no_tree(tally, index, said)
    absent |= fate == Fate.OUTSIDE
    if "species" in tally.index and not tally.described.all():
        absent |= tally.table.columns[tally.index["species"]].matches(_NO_TREES.fullmatch) & ~tally.described
    return _without_unsampled_plots(tally.updated(status=Status(fate, source, absent)))


def _check_stated_codes(tally: Tally) -> None:
    """Refuse a typed --status if there is no status column, and note the codes that no row has."""
    codes = () if "status" in tally.options.shared else StatusOptions(tally.options).status
    for code in codes:
        tally.require("status")
        if not holding_code(tally.labels["status"], code).any():
            tally.log.note(f"--status {code} has no effect in this run, because no tree has that status.")


def _without_unsampled_plots(tally: Tally) -> Tally:
    """Drop each plot, at each visit, whose rows are all outside the sample: it was not visited, and is no zero."""
    outside = tally.fate == Fate.OUTSIDE
    if not outside.any():
        return tally
    unsampled = (group_sums(tally.plot_visit, ~outside, 0) == 0)[tally.plot_visit]
    if unsampled.all():
        raise tally.log.error("Every row is marked as outside the sample.", "Check the status codes.")
    message = f"The status marks {pluralize(int(outside.sum()), 'row')} as outside the sample."
    if plots := len(np.unique(tally.plot_visit[unsampled])):
        message += (
            f" That leaves {pluralize(plots, tally.schema.plot_id or 'stand')} with no other row, which counted as "
            "not visited."
        )
    tally.log.note(message)
    return tally.take(np.flatnonzero(~unsampled)) if plots else tally


def _columns_to_search(tally: Tally) -> list[int]:
    if tally.schema.follows_trees and Reading(tally.options).column.get("status") == "":
        return []
    return [*(tally.index[name] for name in ("status", "species") if name in tally), *tally.unexplained]


def status_meanings(tally: Tally) -> Ints:
    """Return the `Fate` of each distinct value of the status column, applying --status."""
    column = tally.table.columns[tally.index["status"]]
    stated = StatusOptions(tally.options)
    plainly_status = "status" not in tally.optional or tally.schema.follows_trees or stated.live or bool(stated.status)
    meaning = fates_of_values(column, tally.header("status"), is_status=plainly_status)
    for code, fate in stated.status.items():
        meaning[holding_code(column, code)] = Fate[fate.upper()]
    return meaning


def _fates_in(tally: Tally, index: int) -> Ints | None:
    """Return the `Fate` that a column gives each row, or None if it gives none.

    Outside the status column, a tree is called alive only to explain why it has no dbh.
    """
    column = tally.table.columns[index]
    if index == tally.index.get("status"):
        return status_meanings(tally)[column.codes]
    is_species = index == tally.index.get("species")
    meaning = fates_of_values(column, tally.table.column_name(index), is_species=is_species)
    alive = says_alive(column)
    if not (meaning > Fate.LIVE).any() and not alive.any():
        return None
    lost = np.where(meaning > Fate.LIVE, meaning, Fate.UNKNOWN)[column.codes]
    if not is_species and _describes_plots(tally, lost):
        return None
    return np.where(alive & np.isnan(tally.number("dbh")), Fate.LIVE, lost)


def _describes_plots(tally: Tally, fate: Ints) -> bool:
    """Whether a word such as 'thinned' is on all the trees of some plots and none of the rest, as a treatment is."""
    if (fate == Fate.DEAD).any():
        return False
    marked, rows = fate > Fate.LIVE, np.bincount(tally.plot)
    marks = np.bincount(tally.plot[marked], minlength=len(rows))
    whole = bool(((marks == 0) | (marks == rows)).all())
    return whole and (marks.max() > 1 or rows.max() == 1) and bool((marked & _has_size_or_count(tally)).any())


def _has_size_or_count(tally: Tally) -> Bools:
    return np.asarray(np.logical_or.reduce([tally.number(name) > 0 for name in ("dbh", "count", "volume")]))


def _holds_no_tree(tally: Tally, index: int, fate: Ints) -> Bools:
    """Return the rows with no dbh and no count, except trees that a gauge counted at the first visit."""
    if "dbh" not in tally or not (tally.schema.has_count_trees or tally.schema.bare_rows):
        return np.zeros(len(tally), bool)
    standing = (fate != Fate.GONE) & ~stumps(tally.table.columns[index])
    tallied: Bools = tally.in_angle_count & standing & (tally.visit <= 1)
    if not tally.schema.has_count_trees:  # on a k-tree plot, a tree with a distance has its place among the k
        tallied |= tally.number("distance") > 0
    return ~_has_size_or_count(tally) & ~tallied
