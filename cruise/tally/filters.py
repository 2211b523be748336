"""Apply --where, --min-dbh and --live. A faulty cell is reported only if the run uses its row."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools
from cruise.columns.conditions import Comparer, Filter, Verdict, all_of, evaluate, refuse_unreadable
from cruise.columns.headers import find_header
from cruise.columns.schema import Column, Schema
from cruise.columns.status import Fate
from cruise.findings import CruiseError, Severity, pluralize
from cruise.options.common import Diameters, StatusOptions, TableOptions
from cruise.options.option import Options
from cruise.reading.table import Table
from cruise.reshape.sheet import Sheet
from cruise.tally.groups import grouping, is_stratifier
from cruise.tally.model import LIVE_FILTER, Filters, Tally


def choose_strata(tally: Tally) -> Tally:
    """Return the tally without the stands, strata and visits that --where leaves out."""
    filters = [found for found in _filters(tally) if is_stratifier(tally, found.name)]
    if not filters:
        return tally
    passing = _passing(tally, filters, _verdicts(tally, filters), np.ones(len(tally), bool))
    if passing.all():
        return tally
    if not passing.any():
        raise tally.log.error("--where excludes every stand, stratum or visit.", "Check the names in the condition.")
    tally.log.note(f"--where left out whole stands, strata or visits: {pluralize(int((~passing).sum()), 'row')}.")
    applied = [condition for found in filters for condition in found.conditions]
    rest = tuple(condition for condition in TableOptions(tally.options).where if condition not in applied)
    return replace(tally.take(np.flatnonzero(passing)), options=tally.options.changed(where=rest), narrowed=True)


def apply_filters(tally: Tally, items: Bools | None = None) -> Tally:
    """Evaluate --where, --min-dbh and --live, and set the tally's `filters`. Report the loss of `items`, if given."""
    found = [own for own in _filters(tally) if not is_stratifier(tally, own.name)]
    verdicts, large = _verdicts(tally, found), _large_enough(tally)
    passing = {name: verdict.passes for name, verdict in verdicts.items()}
    if Diameters(tally.options).min_dbh:
        passing[tally.schema.diameter] = passing.get(tally.schema.diameter, True) & large
    undecided = large & all_of(len(tally), (verdict.passes | verdict.blank for verdict in verdicts.values()))
    if keeps_only_live(tally):
        passing[LIVE_FILTER] = tally.fate <= Fate.LIVE
        undecided &= passing[LIVE_FILTER]
    filters = Filters(passing, {own.name: own.text for own in found}, all_of(len(tally), passing.values()), ~undecided)
    if items is not None and passing:
        _report(tally, found, verdicts, items & undecided)
        if dropped := np.count_nonzero(items & ~filters.kept):
            tally.log.note(f"The filters left out {dropped:,} of {pluralize(int(items.sum()), 'row')}.")
    return tally.updated(filters=filters)


def keeps_only_live(tally: Tally) -> bool:
    """Whether --live is a filter. A method that follows trees needs the dead ones, and sets them apart itself."""
    return StatusOptions(tally.options).live and not tally.schema.follows_trees


def _report(tally: Tally, filters: list[Filter], verdicts: dict[str, Verdict], undecided: Bools) -> None:
    """Refuse cells that cannot be compared, and warn of rows that were kept or lost because of a blank."""
    kept, size, item = _passing(tally, filters, verdicts, undecided), tally.schema.diameter, tally.schema.item
    can_prorate = "prorate" in tally.options.supported  # such a command gives its own advice on trees with no dbh
    for found in (found for found in filters if not (can_prorate and found.name == size)):
        message = f"--where left out this {item}, which has no {found.name} to compare."
        blank = undecided & verdicts[found.name].blank
        tally.table.warn(
            "filter-on-blanks", blank, found.position, message, "If it should be included, the figures are too low."
        )
    if Diameters(tally.options).min_dbh and not can_prorate:
        message = f"--min-dbh kept this {item}, which has no {size}."
        tally.warn("filter-on-blanks", kept & np.isnan(tally.number(size)), size, message)


def dropped_rows(tally: Tally) -> Bools:
    """Return the rows that some filter is sure to drop, whatever is wrong with their cells. Nothing is reported."""
    quiet = tally.quiet()
    passing = all_of(len(tally), (verdict.passes for verdict in _verdicts(quiet, _filters(quiet)).values()))
    if keeps_only_live(tally):
        passing &= tally.fate <= Fate.LIVE
    if tally.schema.rows_used:
        with suppress(CruiseError):  # the method will report it
            passing &= tally.schema.rows_used(quiet)
    return ~(passing & _large_enough(tally)) if tally.schema.diameter in tally else ~passing


def _filters(tally: Tally) -> list[Filter]:
    found: dict[str, Filter] = {}
    for condition in TableOptions(tally.options).where:
        name, text = grouping(tally, condition.column, "--where")
        index = tally.index[name] if name in tally.index else find_header(tally.table, condition.column)
        found.setdefault(name, Filter(name, index, text, tally.numbers.get(name), [])).conditions.append(condition)
    return list(found.values())


def _comparer(tally: Tally) -> Comparer:
    return Comparer(tally.table, tally.schema, tally.matches, tally.options, tally.system, "--where")


def _verdicts(tally: Tally, filters: list[Filter]) -> dict[str, Verdict]:
    comparer = _comparer(tally)
    return {found.name: evaluate(comparer, found) for found in filters}


def _passing(tally: Tally, filters: list[Filter], verdicts: dict[str, Verdict], rows: Bools) -> Bools:
    """Return those of `rows` that pass, and refuse unreadable cells in columns that were not parsed before."""
    passing = rows & all_of(len(tally), (verdict.passes for verdict in verdicts.values()))
    for found in filters:
        if found.numbers is None:
            refuse_unreadable(_comparer(tally), found, passing & verdicts[found.name].unreadable)
    return passing


def _large_enough(tally: Tally) -> Bools:
    least = tally.in_metric(Diameters.min_dbh)
    if not least:
        return np.ones(len(tally), bool)
    size = tally.schema.diameter
    tally.require_diameters("--min-dbh needs diameters.")
    small = tally.number(size) < least * (1 - 1e-12)
    if size in tally.index and tally.unusable.any():
        small |= _comparer(tally).under(tally.index[size], least)
    return ~small


def defer_errors(table: Table, schema: Schema, options: Options) -> Table:
    """Return the table with the errors in its numbers deferred, if a filter may yet drop their rows."""
    if not (
        TableOptions(options).where or Diameters(options).min_dbh or StatusOptions(options).live or schema.rows_used
    ):
        return table
    sheet = Sheet(table, schema, options)
    firm = [name for name, match in sheet.matches.items() if not match.optional]
    levels: tuple[Severity, ...] = ("error",) if options.values.get("prorate") else ("error", "warning")
    return sheet.table.deferring(sheet.indices([name for name in firm if _goes_with_row(schema.by_name[name])]), levels)


def report_deferred_errors(tally: Tally) -> Tally:
    """Report the deferred errors on the rows that no filter drops."""
    table = tally.table
    if not table.held:
        return tally
    tally = replace(tally, table=replace(table, held=None))
    if table.held.faults:
        table.released(~dropped_rows(tally))
    return tally


def _goes_with_row(column: Column) -> bool:
    """Whether a column stops mattering on a dropped row. A distance still sets the size of its plot."""
    return column.dimension is not None and (column.goes_with_item or not column.item)
