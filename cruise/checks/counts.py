"""Checks of counts: a column of them that was not read, or one that was read and holds something else."""

import numpy as np

from cruise.arrays import Floats, Ints, among, duplicated, group_ids, group_min_max, group_sums
from cruise.checks.registry import check
from cruise.checks.remedies import (
    column_option,
    plots_of,
    sampled_rows,
)
from cruise.checks.unread import are_counts, column_numbers, how_to_read_counts
from cruise.columns.headers import column_reference
from cruise.columns.suggestions import HARMLESS, holds_one_of
from cruise.findings import quote_option
from cruise.reshape.suggestions import wide_sheet_warning
from cruise.tally.model import Tally

_NEARLY_ALL = 0.9
_SURE_REPEATS = 7  # where so many are expected, there is none about once in a thousand
_FEWEST_STEPS = 4
_MOST_STEPS = 0.6  # the rest pass over an empty class, or start the next species
_AS_HEIGHTS_RISE = 0.8  # a correlation with dbh that heights, ages and volumes have, and counts do not
_SOME_CORRELATION = 0.3


@check
def check_unread_counts(tally: Tally) -> None:
    """Warn if the rows look like diameter classes, and an unread column could count their trees."""
    if not tally.unexplained or not tally.schema.has_count_trees or "count" in tally or "expansion" in tally:
        return
    if wide_sheet_warning(tally.log) or "dbh" not in tally:
        return
    rows = among(tally.is_item, sampled_rows(tally))
    if _dbh_goes_up_in_steps(tally, rows):
        sign, in_steps = "The diameters go up in even steps, as in a tally by classes", True
    elif _no_dbh_repeats(tally, rows):
        sign, in_steps = "No dbh occurs twice for a species on a plot, as in a tally by classes", False
    else:
        return
    plot = plots_of(tally, rows)
    values = {index: column_numbers(tally.table.columns[index], rows) for index in tally.unexplained}
    fitting = [
        index
        for index, count in values.items()
        if are_counts(count, plot) and not holds_one_of(tally.table.column_name(index), HARMLESS)
        if (
            _correlation_with_dbh(tally, rows, count) < _AS_HEIGHTS_RISE
            if in_steps
            else _counts_classes(tally, rows, count)
        )
    ]
    if fitting:
        message, remedy = f"{sign}, but each row was read as one tree.", how_to_read_counts(tally, fitting)
        tally.table.warn_once("unread-counts", rows[values[fitting[0]] > 1], fitting[0], message, remedy)


def _dbh_goes_up_in_steps(tally: Tally, rows: Ints) -> bool:
    """Whether nearly each row is one class above or below the last, or else starts a new run of classes."""
    if "dbh" not in tally:
        return False
    rows = rows[tally.numbers["dbh"][rows] > 0]
    same_run = np.diff(group_ids(plots_of(tally, rows), tally.label("species").codes[rows])[0]) == 0
    steps = np.diff(tally.numbers["dbh"][rows])[same_run].round(6)
    if not steps.all():  # a class stands once, where a sorted list of trees has equals
        return False
    commonest = np.unique(steps, return_counts=True)[1].max(initial=0)
    return bool(commonest >= max(_FEWEST_STEPS, _MOST_STEPS * len(steps)))


def _correlation_with_dbh(tally: Tally, rows: Ints, values: Floats) -> float:
    dbh = tally.numbers["dbh"][rows]
    known = (dbh > 0) & (values > 0)
    if known.sum() < 3 or not np.ptp(dbh[known]) or not np.ptp(values[known]):
        return 0.0
    return float(np.corrcoef(dbh[known], values[known])[0, 1])


def _no_dbh_repeats(tally: Tally, rows: Ints) -> bool:
    """Whether no species and dbh comes twice on a plot, although many would by chance."""
    rows = rows[tally.numbers["dbh"][rows] > 0]
    if len(rows) < 2 or "tree" in tally or "dbh" not in tally.index:
        return False
    plot = plots_of(tally, rows)
    kind = group_ids(tally.label("species").codes[rows], tally.table.columns[tally.index["dbh"]].codes[rows])[0]
    pairs = [float((size * (size - 1)).sum()) for size in (np.bincount(plot), np.bincount(kind))]
    by_chance = pairs[0] * pairs[1] / (2 * len(rows) * (len(rows) - 1))
    return by_chance >= _SURE_REPEATS and not duplicated(plot, kind).any()


def _counts_classes(tally: Tally, rows: Ints, count: Floats) -> bool:
    """Whether counts look like those of classes: some are equal, and one is 1 or the thicker have fewer."""
    alike = duplicated(plots_of(tally, rows), (2 * np.nan_to_num(count)).astype(np.int64))
    thins_out = np.nanmin(count) <= 1 or _correlation_with_dbh(tally, rows, count) < -_SOME_CORRELATION
    return bool(thins_out and np.nanmax(count) < 1000 and alike.any())


@check
def check_counts(tally: Tally) -> None:
    if (
        "count" not in tally
        or tally.schema.plot_id not in ("plot", "line")
        or tally.index["count"] in tally.table.origins
    ):
        return
    rows = among(tally.numbers["count"] > 0, sampled_rows(tally))
    count = tally.numbers["count"][rows]
    if len(rows) < 3 or count.max() <= 1:
        return
    plot = plots_of(tally, rows)
    index = tally.index["count"]
    rows_over_one = rows[count > 1]
    times = f"{count.mean():.1f} times too high"
    if _runs_upwards(plot, count):
        option = (
            tally.ignore_option("count")
            if "tree" in tally or "tree" not in tally.schema.by_name
            else column_option(tally, "tree", index)
        )
        message = (
            f"This column runs 1, 2, 3 like a numbering, but was read as the number of {tally.schema.item}s on each "
            "row."
        )
        tally.table.warn_once(
            "doubtful-counts",
            rows_over_one,
            index,
            message,
            f"If it only numbers the rows, the figures are about {times}: use {option}.",
        )
    elif _repeats_on_each_plot(plot, count):
        noun = tally.schema.plot_id
        message = f"The count is the same on all the rows of each {noun}, and every row was counted that many times."
        remedy = (
            f"If it is the {noun}'s total, divide it among the rows. If every tree has its own row, use "
            f"{tally.ignore_option('count')}."
        )
        if "expansion" in tally.schema.by_name and count.min() >= 10:
            remedy += (
                f" If it is stems per area, use {column_option(tally, 'expansion', index)} and leave out the plot size."
            )
        tally.table.warn_once("doubtful-counts", rows_over_one, index, message, remedy)


def _runs_upwards(plot: Ints, count: Floats) -> bool:
    """Whether the counts are 1 to n on nearly every plot, or through the whole file, in any order."""
    size = np.bincount(plot)
    order = np.lexsort((count, plot))
    rank = np.arange(len(count)) - (np.cumsum(size) - size)[plot[order]] + 1
    numbered = group_sums(plot[order], count[order] != rank, len(size)) == 0
    telling = size > 1
    if (size - 1)[numbered].sum() >= 4 and size[numbered].max() > 2 and numbered[telling].mean() >= _NEARLY_ALL:
        return True
    return len(count) >= 8 and size.max() > 1 and bool((np.sort(count) == np.arange(len(count)) + 1).all())


def _repeats_on_each_plot(plot: Ints, count: Floats) -> bool:
    size = np.bincount(plot)
    low, high = group_min_max(plot, count, len(size))
    repeated = (low == high) & (low > 1) & (size > 1)
    return bool((size - 1)[repeated].sum() >= 3 and repeated[size > 1].mean() >= _NEARLY_ALL)


@check
def check_blank_counts(tally: Tally) -> None:
    """Warn of a blank count where each plot has one row: it was read as a zero, and may mean not counted."""
    if "count" not in tally or not tally.schema.has_count_trees or tally.shares_plot.any() or not tally.schema.plot_id:
        return
    blank = np.isnan(tally.numbers["count"]) & ~tally.described & ~tally.absent
    if tally.table.listed:
        blank &= ~tally.table.listed.alone
    if "species" not in tally and "dbh" not in tally and blank.any():
        option = quote_option("--rows", f"{column_reference(tally.table, tally.index['count'])}>=0")
        message = f"This {tally.schema.plot_id} has no count, and was treated as empty."
        tally.table.warn(
            "missing-measure",
            blank,
            tally.index["count"],
            message,
            f"Enter 0 if it was empty. If it was not counted, use {option}.",
        )
