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
from cruise.columns.headers import ignore_option
from cruise.columns.status import Fate
from cruise.findings import CruiseError, join_and, quote_option, suggestion
from cruise.methods.growth import Remeasurement
from cruise.options.common import Layout, Shapes
from cruise.reading.text import CodedColumn, fold
from cruise.tally.model import Tally
from cruise.tally.visits import times, warn_of_date_order, with_other_date_order
from cruise.trees.plots import settle_plots

_YEARS_SLACK = 1.01  # a count of growing seasons may differ this much from the calendar


@dataclass(frozen=True)
class Period:
    """The rows of two visits, in a tally whose frame no longer parts them: a plot is one unit with both.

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
    if "visit" not in tally or not np.ptp(tally.labels["visit"].codes):
        raise _one_visit(tally)
    tally = settle_plots(tally)
    place, visit = tally.plot, tally.visit
    first, last, names = _choose_visits(tally, place)
    earlier, later = visit == first, visit == last
    paired = _measured_twice(tally, place, earlier, later, names)
    between = (visit > np.minimum(first, last)) & (visit < np.maximum(first, last))
    _check_order(tally, place, earlier & paired, later & paired, names)
    years = _years(tally, place, earlier & paired, between & paired, later & paired)
    if other := with_other_date_order(tally):
        other_years = _years(other, place, earlier & paired, between & paired, later & paired)
        if not np.allclose(years[place[paired]], other_years[place[paired]], rtol=0.01, equal_nan=True):
            warn_of_date_order(tally, other, "the figures by the year")
    fate, ending = _fates(tally, earlier)
    later |= _lost_between(tally, fate, between, earlier, later)

    rows = np.flatnonzero(paired & (earlier | later))
    kept = tally if len(rows) == len(tally) else tally.take(rows)
    labels = {name: text for name, text in kept.labels.items() if name != "visit"}
    kept = replace(kept, labels=labels, paired_visit=1 + later[rows].astype(np.int32))
    return Period(kept, names, later[rows], fate[rows], ending[rows], years[place[rows]], visit[rows])


def _fates(tally: Tally, earlier: Bools) -> tuple[Ints, Ints]:
    """Each row's status at its own visit, and the status that it gives its tree at the last visit.

    They differ in a sheet with diameters for each visit and a single status column, which says how each tree ended.
    """
    if Remeasurement(tally.options).status and "status" not in tally.options.shared:
        tally.require("status")
    assert tally.status
    fate, column, _ = tally.status
    of_end = np.zeros(len(tally), bool)
    if "visit" in Shapes(tally.options).across:
        of_end = (
            ~np.isin(column, list(tally.table.origins)) & (tally.number("dbh") > 0) & (tally.visit < tally.visit.max())
        )
    # Before the first visit is over, 'cut' outside the status column can only be a mark.
    only_marked = earlier & (fate == Fate.CUT) & (column != tally.index.get("status"))
    return np.where(of_end | (only_marked & ~tally.absent), Fate.UNKNOWN, fate), np.where(of_end, fate, Fate.UNKNOWN)


def keep_first_stratum(tally: Tally) -> Tally:
    """Put a plot whose stratum changed in that of its first visit, if the plot's id alone tells which plot it is."""
    if not {"visit", "stratum", "plot"} <= tally.labels.keys():
        return tally
    stratum, visit = tally.labels["stratum"], tally.labels["visit"].codes
    place = replace(tally, labels={name: own for name, own in tally.labels.items() if name != "stratum"}).plot
    if (
        not differs_from_last(place, stratum.codes).any()
        or differs_from_last(group_ids(place, visit)[0], stratum.codes).any()
    ):
        return tally
    first = _choose_visits(tally.quiet(), place)[0]
    rows = np.lexsort((visit, visit != first))[::-1]  # the last row that is assigned to a plot wins
    first_stratum = np.zeros(place.max() + 1, stratum.codes.dtype)
    first_stratum[place[rows]] = stratum.codes[rows]
    kept = CodedColumn(first_stratum[place], stratum.values)
    moved = kept.codes != stratum.codes
    tally.flag(
        "warning" if 2 * len(np.unique(place[moved])) > len(first_stratum) else "note",
        _first_rows(place, moved),
        "stratum",
        lambda row: f"This plot was in stratum {kept[row]} at the first visit, and was kept there.",
        "If these are different plots, give them different numbers.",
        "changed-stratum",
    )
    areas = {"area": np.where(moved, np.nan, tally.numbers["area"])} if "area" in tally else {}
    companions = dict(tally.companions)
    if (second := companions.get("subsample")) and "plot" in second:  # its plots tell the stratum
        labels = {name: own for name, own in second.labels.items() if name != "stratum"}
        companions["subsample"] = replace(second, labels=labels)
    labels = tally.labels | {"stratum": kept}
    return replace(tally, labels=labels, numbers=tally.numbers | areas, companions=companions)


def _first_rows(place: Ints, rows: Bools) -> Bools:
    """The first of these rows on each plot."""
    chosen = np.flatnonzero(rows)
    return mask_of(chosen[group_ids(place[chosen])[1]], len(rows))


def _check_order(tally: Tally, place: Ints, earlier: Bools, later: Bools, names: tuple[str, str]) -> None:
    """Say if the dates contradict --visits, or if only the order of the rows tells which visit came first."""
    time, reversed_order = times(tally), quote_option("--visits", f"{names[1]},{names[0]}")
    if Remeasurement(tally.options).visits:
        interval = _plot_means(place, time, later) - _plot_means(place, time, earlier)
        if (interval < 0).sum() > (interval > 0).sum():
            tally.log.warn(
                "visit-order",
                f"The change was taken from {names[0]} to {names[1]}, as --visits says, but {names[1]} came first.",
                f"For the change over time, give {reversed_order}.",
            )
    elif np.isnan(time).all() and not all(any(map(str.isdigit, name)) for name in names):
        tally.log.note(
            f"The file has no dates, so the visit '{names[0]}' was taken to come before '{names[1]}'.",
            f"If it came after, give {reversed_order}.",
        )


def _one_visit(tally: Tally) -> CruiseError:
    if "visit" in tally:
        return tally.log.error("The filters leave one visit, and growth needs two.", "Choose them with --visits A,B.")
    return tally.log.error(
        "Growth needs plots that were measured twice, and this file was read as one visit.",
        "Give each tree a row for each visit, with a column visit, year or date, or name yours with "
        "--column visit=HEADER. For a column of diameters at each visit, give --across visit=HEADER,HEADER.",
        line=tally.table.header_line,
    )


def _choose_visits(tally: Tally, place: Ints) -> tuple[Ints | int, Ints | int, tuple[str, str]]:
    """The codes of the first and the last visit, for all plots or for each row's, and their names."""
    visits = tally.labels["visit"]
    present = np.flatnonzero(np.bincount(visits.codes)).tolist()
    if named := _named_visits(tally, present):
        first, last = named
    elif len(present) > 2 and _is_rolling(tally, place):
        tally.log.note("The plots were measured in turn, twice each, so each was compared with its own first visit.")
        low, high = group_min_max(place, visits.codes.astype(float), place.max() + 1)
        return low[place].astype(int), np.maximum(high, low + 1)[place].astype(int), ("first visit", "second visit")
    else:
        first, last = present[-2:]
        if len(present) > 2:
            tally.log.note(
                f"Of the visits {join_and(list(visits.values[present]))}, the last two were compared.",
                "Choose others with --visits A,B.",
            )
    return first, last, (visits.values[first], visits.values[last])


def _is_rolling(tally: Tally, place: Ints) -> bool:
    """Whether the visits are only spans of the calendar, in which no plot was seen more than twice."""
    told_by_time = tally.index["visit"] in (tally.index.get("year"), tally.index.get("date"))
    return told_by_time and np.bincount(place[group_ids(place, tally.labels["visit"].codes)[1]]).max() == 2


def _named_visits(tally: Tally, present: list[int]) -> list[int]:
    """The visits of --visits, in the order typed. A year names the visit that it falls in."""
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
                f"--visits names '{name}', which is not one visit.",
                f"{suggestion(name, labels)}The visits are {join_and(labels, 20)}.",
            )
        found.append(codes[0])
    if len(found) != 2 or found[0] == found[1]:
        raise tally.log.error("--visits must name two visits, as A,B.", f"The visits are {join_and(labels, 20)}.")
    return found


def _measured_twice(tally: Tally, place: Ints, earlier: Bools, later: Bools, names: tuple[str, str]) -> Bools:
    """The rows of the plots that count. With --plots, a plot with no row at a visit was empty then."""
    size = place.max() + 1
    at_first, at_last = group_sums(place, earlier, size) > 0, group_sums(place, later, size) > 0
    if not (at_first & at_last).any():
        raise tally.log.error(
            f"No plot has rows at both {names[0]} and {names[1]}.",
            "Give a plot the same id, stand and stratum at each visit. For plots laid out anew, use cruise volume.",
        )
    once = _first_rows(place, (earlier | later) & (at_first != at_last)[place])
    listed = bool(Layout(tally.options).plots)
    outcome = "as --plots is given, it was taken as empty then" if listed else "it was left out"
    tally.warn(
        "missing-visit",
        once,
        "plot",
        lambda row: f"This plot has no row at {names[0] if later[row] else names[1]}, so {outcome}.",
        "If it was not visited, delete its rows." if listed else "If it was empty then, give it a row with no tree.",
    )
    return (at_first | at_last if listed else at_first & at_last)[place]


def _lost_between(tally: Tally, fate: Ints, between: Bools, earlier: Bools, later: Bools) -> Bools:
    """The rows of a visit in between that tell the end of a tree which the last visit no longer lists."""
    if not between.any() or "tree" not in tally:
        return np.zeros(len(tally), bool)
    tree = tally.tree
    unlisted = (group_sums(tree, earlier, len(tally)) > 0) & (group_sums(tree, later, len(tally)) == 0)
    rows = np.flatnonzero(between & unlisted[tree] & np.isin(fate, (Fate.DEAD, Fate.CUT)))
    rows = rows[np.argsort(tally.labels["visit"].codes[rows], kind="stable")]
    return mask_of(rows[group_ids(tree[rows])[1]], len(tally))


def _years(tally: Tally, place: Ints, earlier: Bools, between: Bools, later: Bools) -> Floats:
    """Each plot's years: from --years, else from the column, else from its dates."""
    size = place.max() + 1
    if given := Remeasurement(tally.options).years:
        tally.setting("years")  # notes a column that is passed over
        return np.full(size, given)
    time = times(tally)
    by_dates = _plot_means(place, time, later) - _plot_means(place, time, earlier)
    years = fill_nan(_written_years(tally, place, earlier, between, later, by_dates), by_dates)
    heads = _first_rows(place, later)
    column = next((name for name in ("years", "date", "year") if name in tally), "visit")
    if not (years > 0).any():
        tally.log.note(
            "There are no figures by the year, as the file has no years or dates that differ.", "Give --years."
        )
        return np.full(size, np.nan)
    usual = float(np.median(years[years > 0]))
    message = f"The years between this plot's visits are unknown or not above 0, and were taken as {usual:.3g}."
    tally.warn("doubtful-years", heads & ~(years > 0)[place], column, message, "Correct its dates, or give --years.")
    return np.where(years > 0, years, usual)


def _plot_means(place: Ints, values: Floats, rows: Bools) -> Floats:
    known = rows & ~np.isnan(values)
    size = place.max() + 1
    return group_sums(place[known], values[known], size) / np.where(
        (count := group_sums(place, known, size)) > 0, count, np.nan
    )


def _written_years(tally: Tally, place: Ints, earlier: Bools, between: Bools, later: Bools, by_dates: Floats) -> Floats:
    """The column gives the years since the visit before. In a file of two visits, the rows of either may."""
    if "years" not in tally:
        return np.full(len(by_dates), np.nan)
    written, visit = tally.numbers["years"], tally.labels["visit"].codes
    low, high = group_min_max(place[later], written[later], len(by_dates))
    message = "This plot has more than one figure for the years between its visits; their mean was taken."
    tally.warn("doubtful-years", later & (written > low[place]), "years", message, "Give each plot one.")
    years = _plot_means(place, written, later)
    for code in np.unique(visit[between]):
        years += fill_nan(_plot_means(place, written, between & (visit == code)), 0.0)
    at_first = _plot_means(place, written, earlier)
    two_visits = len(np.unique(visit)) == 2
    if two_visits:
        years = fill_nan(years, at_first)
    running = two_visits & np.isnan(by_dates) & (at_first > 0) & (at_first < high - 1e-9)
    doubtful = (np.abs(years - by_dates) > _YEARS_SLACK) | running
    tally.warn(
        "doubtful-years",
        _first_rows(place, later & doubtful[place]),
        "years",
        lambda row: (
            f"This plot's visits were taken as {years[place[row]]:.3g} years apart, though "
            + (
                "its first has a smaller figure."
                if running[place[row]]
                else f"its dates give {by_dates[place[row]]:.3g}."
            )
        ),
        f"If the column is an age or the like, give --years, or pass it over with {ignore_option('years')}.",
    )
    return years
