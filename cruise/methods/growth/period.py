"""The two visits that are compared, the plots that had both, and the years between them."""

from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import (
    Bools,
    Floats,
    Ints,
    differs_from_last,
    fill_nan,
    group_ids,
    group_min_max,
    group_sums,
    mask_of,
)
from cruise.columns.status import Fate
from cruise.findings import did_you_mean, join_and, quote_option
from cruise.methods.growth import Remeasurement
from cruise.options.common import DesignOptions, ReshapeOptions, TableOptions
from cruise.reading.text import CodedColumn, fold, strings
from cruise.tally.exports import fvs
from cruise.tally.groups import visit_column
from cruise.tally.model import Tally
from cruise.tally.visits import times, warn_of_date_order, with_other_date_order
from cruise.trees.plots import identify_plots

_YEARS_TOLERANCE = 1.01  # a count of growing seasons may differ this much from the calendar


@dataclass(frozen=True)
class Period:
    """The rows of two visits, in a tally that is no longer stratified by visit: a plot is one unit with both.

    The arrays have a value for each row. `years` is NaN where the file does not say.
    """

    tally: Tally
    names: tuple[str, str]
    later: Bools
    fate: Ints
    ending: Ints  # what became of the tree, where the row says that too
    years: Floats
    visit: Ints  # the code of each row's visit in the file, which its subsample shares


def choose_period(tally: Tally) -> Period:
    if "visit" not in tally:
        raise tally.log.error(
            "Growth needs plots that were measured twice, but this file was read as one visit.",
            "Enter a row for each tree at each visit, with a column headed visit, year or date, or name your column "
            "with --column visit=HEADER. If the sheet has a column of diameters for each visit, use --across "
            "visit=HEADER,HEADER.",
            line=tally.table.header_line,
        )
    if not np.ptp(tally.labels["visit"].codes):
        raise tally.log.error(
            "The filters leave only one visit, but growth needs two.", "Choose the visits with --visits A,B instead."
        )
    tally = identify_plots(tally)
    plot, visit = tally.plot, tally.visit
    first, last, names = _choose_visits(tally, plot)
    earlier, later = visit == first, visit == last
    paired = _measured_twice(tally, plot, earlier, later, names)
    between = (visit > np.minimum(first, last)) & (visit < np.maximum(first, last))
    _check_order(tally, plot, earlier & paired, later & paired, names)
    years = _years(tally, plot, earlier & paired, between & paired, later & paired)
    if other := with_other_date_order(tally):
        other_years = _years(other, plot, earlier & paired, between & paired, later & paired)
        if not np.allclose(years[plot[paired]], other_years[plot[paired]], rtol=0.01, equal_nan=True):
            warn_of_date_order(tally, other, "the annual figures")
    fate, ending = _fates(tally, earlier)
    later |= _lost_between(tally, fate, between, earlier, later)

    if (outside := (earlier | later) & (tally.fate == Fate.OUTSIDE)).any():  # such a tree counts at neither visit
        numbered = tally.label("tree").codes > 0
        fate = np.where(outside | (numbered & np.isin(tally.tree, tally.tree[outside])), Fate.OUTSIDE, fate)
    rows = np.flatnonzero(paired & (earlier | later))
    kept = tally if len(rows) == len(tally) else tally.take(rows)
    labels = {name: text for name, text in kept.labels.items() if name != "visit"}
    kept = replace(kept, labels=labels, paired_visit=1 + later[rows].astype(np.int32))
    period = Period(kept, names, later[rows], fate[rows], ending[rows], years[plot[rows]], visit[rows])
    return _split_cohorts(period) if tally.table.export == fvs.OUTPUT and "expansion" in tally else period


def _split_cohorts(period: Period) -> Period:
    """Split each record whose stems per hectare fall, as in a projection, into the survivors and the dead."""
    tally, later = period.tally, period.later
    stems = fill_nan(tally.numbers["expansion"], 0.0)
    first, last = (group_sums(tally.tree, stems * at, 0)[tally.tree] for at in (~later, later))
    dying = np.flatnonzero(~later & (last > 0) & (last < first))
    rows = np.concatenate([np.arange(len(tally)), dying])
    is_copy = np.arange(len(rows)) >= len(tally)
    share = np.where(~later & (last > 0), np.minimum(last / first, 1), 1.0)[rows]
    split = tally.take(rows)
    stem = group_ids(split.label("stem").codes, is_copy.astype(int))[0]
    split = replace(
        split,
        numbers=split.numbers | {"expansion": stems[rows] * np.where(is_copy, 1 - share, share)},
        labels=split.labels | {"stem": CodedColumn(stem + 1, strings(["", *map(str, range(stem.max() + 1))]))},
    )
    ending = np.where(is_copy | (~later & (last == 0))[rows], Fate.DEAD, period.ending[rows])
    return Period(split, period.names, later[rows], period.fate[rows], ending, period.years[rows], period.visit[rows])


def rows_compared(tally: Tally) -> Bools:
    """Return the rows of the two visits that are compared."""
    if "visit" not in tally or not np.ptp(tally.visit):
        return np.ones(len(tally), bool)
    if any(visit_column(tally, test.column) for test in TableOptions(tally.options).where):
        return np.ones(len(tally), bool)  # the filter chooses the visits, and has not been applied yet
    first, last, _ = _choose_visits(tally, tally.plot)
    return np.asarray((tally.visit == first) | (tally.visit == last))


def _fates(tally: Tally, earlier: Bools) -> tuple[Ints, Ints]:
    """Return each row's status at its own visit, and the status that it gives its tree at the last visit.

    They differ in a sheet with diameters for each visit and a single status column, which says how each tree ended.
    """
    assert tally.status
    fate, column, _ = tally.status
    describes_end = np.zeros(len(tally), bool)
    if "visit" in ReshapeOptions(tally.options).across:
        shared_column = ~np.isin(column, list(tally.table.origins))
        describes_end = shared_column & (tally.number("dbh") > 0) & (tally.visit < tally.visit.max())
    # At the first visit, 'cut' outside the status column means that the tree is marked for cutting.
    only_marked = earlier & (fate == Fate.CUT) & (column != tally.index.get("status"))
    at_visit = np.where(describes_end | (only_marked & ~tally.absent), Fate.UNKNOWN, fate)
    return at_visit, np.where(describes_end, fate, Fate.UNKNOWN)


def keep_first_stratum(tally: Tally) -> Tally:
    """Keep a plot whose stratum changed in that of its first visit, if its id alone identifies the plot."""
    if not {"visit", "stratum", "plot"} <= tally.labels.keys():
        return tally
    stratum, visit = tally.labels["stratum"], tally.labels["visit"].codes
    plot = replace(tally, labels={name: own for name, own in tally.labels.items() if name != "stratum"}).plot
    changes = differs_from_last(plot, stratum.codes).any()
    if not changes or differs_from_last(group_ids(plot, visit)[0], stratum.codes).any():
        return tally
    first = _choose_visits(tally.quiet(), plot)[0]
    rows = np.lexsort((visit, visit != first))[::-1]  # the last row that is assigned to a plot wins
    first_stratum = np.zeros(plot.max() + 1, stratum.codes.dtype)
    first_stratum[plot[rows]] = stratum.codes[rows]
    kept = CodedColumn(first_stratum[plot], stratum.values)
    moved = kept.codes != stratum.codes
    tally.flag(
        "warning" if 2 * len(np.unique(plot[moved])) > len(first_stratum) else "note",
        _first_rows(plot, moved),
        "stratum",
        lambda row: f"This plot was in stratum {kept[row]} at the first visit, and was kept there.",
        "If these are different plots, give them different numbers.",
        "changed-stratum",
    )
    areas = {"area": np.where(moved, np.nan, tally.numbers["area"])} if "area" in tally else {}
    companions = dict(tally.companions)
    if (subsample := companions.get("subsample")) and "plot" in subsample:  # its strata follow from its plots
        labels = {name: own for name, own in subsample.labels.items() if name != "stratum"}
        companions["subsample"] = replace(subsample, labels=labels)
    labels = tally.labels | {"stratum": kept}
    return replace(tally, labels=labels, numbers=tally.numbers | areas, companions=companions)


def _first_rows(plot: Ints, rows: Bools) -> Bools:
    """Mark the first of these rows on each plot."""
    chosen = np.flatnonzero(rows)
    return mask_of(chosen[group_ids(plot[chosen])[1]], len(rows))


def _check_order(tally: Tally, plot: Ints, earlier: Bools, later: Bools, names: tuple[str, str]) -> None:
    """Warn if the dates contradict --visits, or note that only the order of the rows shows which came first."""
    time, reversed_order = times(tally), quote_option("--visits", f"{names[1]},{names[0]}")
    if Remeasurement(tally.options).visits:
        interval = _plot_means(plot, time, later) - _plot_means(plot, time, earlier)
        if (interval < 0).sum() > (interval > 0).sum():
            tally.log.warn(
                "visit-order",
                f"The change was calculated from {names[0]} to {names[1]}, as --visits says, but {names[1]} came "
                "first.",
                f"For the change over time, use {reversed_order}.",
            )
    elif np.isnan(time).all() and not all(any(map(str.isdigit, name)) for name in names):
        tally.log.note(
            f"The file has no dates, so the visit '{names[0]}' was assumed to come before '{names[1]}'.",
            f"If it came after, use {reversed_order}.",
        )


def _choose_visits(tally: Tally, plot: Ints) -> tuple[Ints | int, Ints | int, tuple[str, str]]:
    """Return the codes of the first and last visit, each one number or one for each row, and their names."""
    visits = tally.labels["visit"]
    present = np.flatnonzero(np.bincount(visits.codes)).tolist()
    if named := _named_visits(tally, present):
        first, last = named
    elif len(present) > 2 and _is_rolling(tally, plot):
        tally.log.note(
            "The plots were measured in rotation, twice each, so each plot was compared with its own first visit."
        )
        low, high = group_min_max(plot, visits.codes.astype(float), plot.max() + 1)
        return low[plot].astype(int), np.maximum(high, low + 1)[plot].astype(int), ("first visit", "second visit")
    else:
        first, last = present[-2:]
        if len(present) > 2:
            tally.log.note(
                f"Of the visits {join_and(list(visits.values[present]))}, the last two were compared.",
                "Choose others with --visits A,B.",
            )
    return first, last, (visits.values[first], visits.values[last])


def _is_rolling(tally: Tally, plot: Ints) -> bool:
    """Return whether the visits come from years or dates, and no plot was measured more than twice."""
    from_dates = tally.index["visit"] in (tally.index.get("year"), tally.index.get("date"))
    return from_dates and np.bincount(plot[group_ids(plot, tally.labels["visit"].codes)[1]]).max() == 2


def _named_visits(tally: Tally, present: list[int]) -> list[int]:
    """Return the codes of the visits in --visits, in the order typed. A year means the visit that falls in it."""
    asked = Remeasurement(tally.options).visits
    if not asked:
        return []
    if len(asked) == 1:
        asked = tuple(name.strip() for name in asked[0].split(","))
    visits = tally.labels["visit"]
    labels = list(visits.values[present])
    found = []
    for name in asked:
        codes = [code for code in present if visits.keys[code] == fold(name)]
        if not codes and name.isdecimal():
            codes = np.unique(visits.codes[np.floor(times(tally)) == int(name)]).tolist()
        if len(codes) != 1:
            raise tally.log.error(
                f"--visits names '{name}', which does not match exactly one visit.",
                f"{did_you_mean(name, labels)}The visits are {join_and(labels, 20)}.",
            )
        found.append(codes[0])
    if len(found) != 2 or found[0] == found[1]:
        raise tally.log.error("--visits must name two visits, as A,B.", f"The visits are {join_and(labels, 20)}.")
    return found


def _measured_twice(tally: Tally, plot: Ints, earlier: Bools, later: Bools, names: tuple[str, str]) -> Bools:
    """Mark the rows of plots measured at both visits. With --plots, a plot with no row at one was empty then."""
    size = plot.max() + 1
    at_first, at_last = group_sums(plot, earlier, size) > 0, group_sums(plot, later, size) > 0
    if not (at_first & at_last).any():
        raise tally.log.error(
            f"No plot has rows at both {names[0]} and {names[1]}.",
            "Use the same id, stand and stratum for a plot at each visit. If new plots were laid out, use cruise "
            "volume.",
        )
    once = _first_rows(plot, (earlier | later) & (at_first != at_last)[plot])
    listed = bool(DesignOptions(tally.options).plots)
    outcome = "it was treated as empty then (because --plots was given)" if listed else "it was left out"
    tally.warn(
        "missing-visit",
        once,
        "plot",
        lambda row: f"This plot has no row at {names[0] if later[row] else names[1]}, so {outcome}.",
        "If it was not visited, delete its rows." if listed else "If it was empty then, add a row with no tree.",
    )
    return (at_first | at_last if listed else at_first & at_last)[plot]


def _lost_between(tally: Tally, fate: Ints, between: Bools, earlier: Bools, later: Bools) -> Bools:
    """Mark the rows of intermediate visits that record the death or cut of a tree missing from the last visit."""
    if not between.any() or "tree" not in tally:
        return np.zeros(len(tally), bool)
    tree = tally.tree
    unlisted = (group_sums(tree, earlier, len(tally)) > 0) & (group_sums(tree, later, len(tally)) == 0)
    rows = np.flatnonzero(between & unlisted[tree] & np.isin(fate, (Fate.DEAD, Fate.CUT)))
    rows = rows[np.argsort(tally.labels["visit"].codes[rows], kind="stable")]
    return mask_of(rows[group_ids(tree[rows])[1]], len(tally))


def _years(tally: Tally, plot: Ints, earlier: Bools, between: Bools, later: Bools) -> Floats:
    """Return each plot's years between visits: from --years, else from the column, else from its dates."""
    size = plot.max() + 1
    if given := Remeasurement(tally.options).years:
        tally.setting("years")  # adds a note if the option overrides a column
        return np.full(size, given)
    time = times(tally)
    by_dates = _plot_means(plot, time, later) - _plot_means(plot, time, earlier)
    years = fill_nan(_written_years(tally, plot, earlier, between, later, by_dates), by_dates)
    first_rows = _first_rows(plot, later)
    column = next((name for name in ("years", "date", "year") if name in tally), "visit")
    if not (years > 0).any():
        message = "There are no annual figures, because the file has no years or dates that differ between the visits."
        tally.log.note(message, "Use --years.")
        return np.full(size, np.nan)
    usual = float(np.median(years[years > 0]))
    message = f"The interval between this plot's visits is unknown or not positive, so {usual:.3g} years was assumed."
    tally.warn("doubtful-years", first_rows & ~(years > 0)[plot], column, message, "Correct its dates, or use --years.")
    return np.where(years > 0, years, usual)


def _plot_means(plot: Ints, values: Floats, rows: Bools) -> Floats:
    known = rows & ~np.isnan(values)
    counts = group_sums(plot, known, plot.max() + 1)
    return group_sums(plot[known], values[known], len(counts)) / np.where(counts > 0, counts, np.nan)


def _written_years(tally: Tally, plot: Ints, earlier: Bools, between: Bools, later: Bools, by_dates: Floats) -> Floats:
    """Return each plot's years from the column of years since the previous visit. Of two visits, either may hold it."""
    if "years" not in tally:
        return np.full(len(by_dates), np.nan)
    written, visit = tally.numbers["years"], tally.labels["visit"].codes
    low, high = group_min_max(plot[later], written[later], len(by_dates))
    message = "This plot has several values for the years between its visits, so their mean was used."
    tally.warn("doubtful-years", later & (written > low[plot]), "years", message, "Enter one value for each plot.")
    years = _plot_means(plot, written, later)
    for code in np.unique(visit[between]):
        years += fill_nan(_plot_means(plot, written, between & (visit == code)), 0.0)
    at_first = _plot_means(plot, written, earlier)
    two_visits = len(np.unique(visit)) == 2
    if two_visits:
        years = fill_nan(years, at_first)
    cumulative = two_visits & np.isnan(by_dates) & (at_first > 0) & (at_first < high - 1e-9)
    doubtful = (np.abs(years - by_dates) > _YEARS_TOLERANCE) | cumulative

    def explain(row: int) -> str:
        own = plot[row]
        conflict = "its first visit has a smaller value" if cumulative[own] else f"its dates give {by_dates[own]:.3g}"
        return f"This plot's visits were assumed to be {years[own]:.3g} years apart, although {conflict}."

    remedy = f"If the column holds something else, such as an age, use --years or {tally.ignore_option('years')}."
    tally.warn("doubtful-years", _first_rows(plot, later & doubtful[plot]), "years", explain, remedy)
    return years
