"""--where and --min-dbh: which rows count."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools
from cruise.findings import counted
from cruise.options.tables import Diameters, Tables
from cruise.tallies.comparing import Comparer, Verdict
from cruise.tallies.conditions import Filter, all_of, judge, refuse_unreadable
from cruise.tallies.groups import grouping, in_frame
from cruise.tallies.headers import find_header
from cruise.tallies.tally import Tally


def choose_strata(tally: Tally) -> Tally:
    """The tally without the stands, strata and visits that --where leaves out."""
    filters = [found for found in _filters(tally) if in_frame(tally, found.name)]
    if not filters:
        return tally
    passing = _passing(tally, filters, _verdicts(tally, filters), np.ones(len(tally), bool))
    if passing.all():
        return tally
    if not passing.any():
        raise tally.log.error("--where leaves no stand, stratum or visit.", "Check the names that it gives.")
    tally.log.note(f"--where left out whole stands, strata or visits: {counted(int((~passing).sum()), 'row')}.")
    applied = [condition for found in filters for condition in found.conditions]
    rest = tuple(condition for condition in Tables(tally.options).where if condition not in applied)
    return replace(tally.take(np.flatnonzero(passing)), options=tally.options.changed(where=rest), narrowed=True)


def choose_items(tally: Tally, items: Bools) -> Bools:
    """The `items` that --where and --min-dbh leave."""
    filters = [found for found in _filters(tally) if not in_frame(tally, found.name)]
    verdicts = _verdicts(tally, filters)
    large = items & _large_enough(tally)
    kept = _passing(tally, filters, verdicts, large)
    size = tally.schema.diameter
    tells_of_sizes = "prorate" not in tally.options.offered  # a command that can prorate gives its own advice
    _warn_of_blanks(tally, [found for found in filters if tells_of_sizes or found.name != size], verdicts, large)
    if Diameters(tally.options).min_dbh and tells_of_sizes:
        unknown = kept & np.isnan(tally.number(size))
        tally.warn("filter-on-blanks", unknown, size, f"--min-dbh kept this {tally.schema.item}, which has no {size}.")
    if dropped := int(items.sum() - kept.sum()):
        tally.log.note(f"The filters left out {dropped:,} of {counted(int(items.sum()), 'row')}.")
    return kept


def passing_by_column(tally: Tally) -> dict[str, Bools]:
    """For each column that a filter asks about, but for those of the frame, the rows that pass.

    --min-dbh counts as a filter on the column of diameters. A row with no diameter passes it, and fails a comparison.
    """
    filters = [found for found in _filters(tally) if not in_frame(tally, found.name)]
    passing = {name: verdict.passes for name, verdict in _verdicts(tally, filters).items()}
    if Diameters(tally.options).min_dbh:
        size = tally.schema.diameter
        passing[size] = passing.get(size, True) & _large_enough(tally)
    return passing


def dropped_rows(tally: Tally, *, for_blanks: bool = True) -> Bools:
    """The rows that some filter is sure to drop, whatever is wrong with their cells. Nothing is reported.

    Those that only lack a value to compare are among them `for_blanks`.
    """
    quiet = tally.quiet()
    verdicts = _verdicts(quiet, _filters(quiet)).values()
    passing = all_of(len(tally), (own.passes if for_blanks else own.passes | own.blank for own in verdicts))
    if tally.schema.diameter in tally:
        passing &= _large_enough(tally)
    return ~passing


def _filters(tally: Tally) -> list[Filter]:
    found: dict[str, Filter] = {}
    for condition in Tables(tally.options).where:
        name, text = grouping(tally, condition.column, "--where")
        index = tally.index[name] if name in tally.index else find_header(tally.table, condition.column)
        found.setdefault(name, Filter(name, index, text, tally.numbers.get(name), [])).conditions.append(condition)
    return list(found.values())


def _comparer(tally: Tally) -> Comparer:
    return Comparer(tally.table, tally.schema, tally.options, tally.system, "--where")


def _verdicts(tally: Tally, filters: list[Filter]) -> dict[str, Verdict]:
    comparer = _comparer(tally)
    return {found.name: judge(comparer, found) for found in filters}


def _passing(tally: Tally, filters: list[Filter], verdicts: dict[str, Verdict], rows: Bools) -> Bools:
    """Those of `rows` that pass. The faults in a known column of numbers were reported when it was read."""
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
    if size in tally.index and tally.voided.any():
        small |= _comparer(tally).under(tally.index[size], least)
    return ~small


def _warn_of_blanks(tally: Tally, filters: list[Filter], verdicts: dict[str, Verdict], rows: Bools) -> None:
    """Rows that are lost only for want of a value to compare."""
    undecided = rows & all_of(len(tally), (verdict.passes | verdict.blank for verdict in verdicts.values()))
    for found in filters:
        message = f"--where left out this {tally.schema.item}, which has no {found.name} to compare."
        blank = undecided & verdicts[found.name].blank
        tally.table.warn(
            "filter-on-blanks", blank, found.position, message, "The figures are low if it belongs in them."
        )
