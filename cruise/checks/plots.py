"""Checks of the plots: subplots, nests, missing lines, and a tally with no plot column."""

import re

import numpy as np

from cruise.arrays import Ints, among, duplicated, factorize, ffill, group_ids, mask_of, run_starts
from cruise.checks.registry import check
from cruise.checks.remedies import (
    column_option,
    per_cent,
    plots_of,
    sampled_rows,
)
from cruise.columns.schema import LINE
from cruise.columns.status import fates_of_values
from cruise.columns.suggestions import HARMLESS, PLACES, holds_one_of, is_one_of, names_species, near_miss
from cruise.findings import join_and
from cruise.reading.numbers import parse_numbers
from cruise.reshape.suggestions import wide_sheet_warning
from cruise.reshape.wide import is_total
from cruise.sampling.sample import lines_of_plots
from cruise.tally.exports import fia
from cruise.tally.model import Tally
from cruise.units import unit_named

_MOST_LINES = 12
_ROWS_JUDGED = 2000


@check
def check_stray_ids(tally: Tally) -> None:
    """Warn of a plot of one row in the middle of another, in a file that otherwise keeps each plot's rows together."""
    noun = tally.schema.plot_id
    if noun not in tally or noun not in tally.index:
        return
    plot = tally.plot_visit
    starts = run_starts(plot)
    runs, alone = plot[starts], np.diff(starts, append=len(plot)) == 1
    inside = np.flatnonzero(alone[1:-1] & (runs[:-2] == runs[2:])) + 1
    times = np.bincount(runs)
    inside = inside[times[runs[inside]] == 1]
    if 0 < len(inside) == len(runs) - np.count_nonzero(times) and len(inside) <= len(runs) / 5:
        tally.warn(
            "stray-id",
            mask_of(starts[inside], len(tally)),
            noun,
            lambda row: (
                f"This row is in the middle of {noun} {tally.labels[noun][row - 1]}, but was counted as a {noun} of "
                "its own."
            ),
            "Correct its id, or move the row if it really is separate.",
        )


@check
def check_subplots(tally: Tally) -> None:
    """Warn that subplots were added together, although the BAF or plot size may be that of each."""
    sized = (tally.options.values.keys() | tally.numbers.keys()) & {"baf", "plot_area", "plot_radius"}
    if "subplot" not in tally or ("expansion" in tally and not sized) or "plot" not in tally:
        return
    rows = among(tally.labels["subplot"].codes > 0, sampled_rows(tally))
    plot_of_row = plots_of(tally, rows)
    parts = np.bincount(plot_of_row[group_ids(plot_of_row, tally.labels["subplot"].codes[rows])[1]])
    if parts.max(initial=0) < 2 or _are_nested(tally, rows, plot_of_row):
        return
    index, plot = tally.index["subplot"], tally.index["plot"]
    if "cluster" in tally:
        options = column_option(tally, "plot", plot, index)
    else:
        options = f"{column_option(tally, 'cluster', plot)} {column_option(tally, 'plot', index)}"
    remedy = f"If each subplot is a plot in a cluster, use {options}, and enter a row for every empty one."
    if sized:
        excess = f"{parts.mean():.2g} times" if parts.mean() >= 1.5 else per_cent(parts.mean() - 1)
        remedy = (
            f"If the BAF or plot size is that of one subplot, the figures are about {excess} too high: use {options}, "
            "and enter a row for every empty subplot."
        )
    tally.table.warn_once(
        "subplots-added",
        rows[parts[plot_of_row] > 1],
        index,
        f"The subplots of each plot, up to {parts.max()}, were combined into one plot.",
        f"{remedy} If they are parts of one plot, use {tally.ignore_option('subplot')}.",
    )


def _are_nested(tally: Tally, rows: Ints, plot: Ints) -> bool:
    """Whether each subplot of a plot has a size of its own, as the overstory and the saplings do."""
    names = [name for name in ("baf", "plot_area", "plot_radius") if name in tally and not tally.option(name)]
    sizes = [factorize(np.nan_to_num(tally.numbers[name][rows]))[0] for name in names]
    return len(group_ids(plot, *sizes)[1]) == len(group_ids(plot, tally.labels["subplot"].codes[rows])[1])


@check
def check_lacking_lines(tally: Tally) -> None:
    """Warn if a plot lacks one of the lines that the others have: it was probably walked and found empty."""
    stated = tally.options.values.keys() & {"plot_list", "lines_per_plot"}
    if stated or (found := lines_of_plots(tally)) is None or len(found[1].values) > _MOST_LINES + 1:
        return
    (plot, first), lines = group_ids(found[0]), found[1]
    present = np.zeros((len(first), len(lines.values)), bool)
    present[plot, lines.codes] = True
    usual = present.sum(axis=0) >= max(2, len(first) / 3)
    lacking = ~present & usual
    if not lacking.any() or usual.sum() < 2 or not present[:, usual].all(axis=1).any():
        return
    plots, codes = np.nonzero(lacking)
    sources = tally.sources["line"]
    owner = tally.table.columns[sources[-2]] if len(sources) > 1 else tally.labels[tally.ids[-2]]
    names = [f"{lines.values[code]} of plot {owner[first[at]]}" for at, code in zip(plots[:4], codes, strict=False)]
    tally.table.warn_once(
        "missing-lines",
        first[plots],
        tally.index["line"],
        f"Some plots have lines {join_and(sorted(lines.values[usual]), _MOST_LINES)}, but there is no row for "
        f"line {join_and(names, 4, len(plots))}.",
        f"If those lines were walked and found empty, the figures are about {per_cent(len(plots) / present.sum())} "
        f"too high: use --lines-per-plot {present.sum(axis=1).max()}, or list all the lines in a file for --plot-list.",
    )


@check
def check_fia_visits(tally: Tally) -> None:
    """Warn if FIA's PLT_CN was read as the plot, and the same plots are in the sample once for each visit."""
    if tally.table.export != fia.NAME or tally.header("plot").upper() != "PLT_CN" or tally.visit.any():
        return
    if fia.has_revisits(tally.table):
        tally.log.warn(
            "doubtful-visits",
            "PLT_CN changes at each visit, so a plot that was measured twice was counted as two separate plots.",
            "Leave out --column plot=PLT_CN to report each visit, or select one INVYR with --rows.",
            column=tally.header("plot"),
        )


def possible_plot_column(tally: Tally) -> int | None:
    """Return the unread column that is most like the plots' ids."""
    unread = tally.unread
    for index, header in enumerate(tally.table.headers[:50]):
        if index not in unread:
            continue
        if is_one_of(header, ",".join(LINE.synonyms)) or near_miss(tally.table, index, tally.schema, {"plot"}):
            return index
    parts = [tally.index["subplot"]] if "subplot" in tally and "expansion" not in tally else []
    ranks = {index: _likeness(tally, index) for index in [*tally.unexplained, *parts]}
    best = max(ranks, key=ranks.__getitem__, default=None)
    return best if best is not None and ranks[best] else None


def possible_dbh_column(tally: Tally) -> int | None:
    """Return the unread column of measures, if there is just one."""
    found = []
    if wide_sheet_warning(tally.log):  # the diameters or counts are across
        return None
    for index in tally.unexplained[:50]:
        column = tally.table.columns[index].take(slice(_ROWS_JUDGED))
        values = parse_numbers(column).values
        if (
            np.mean(values > 0) > 0.8
            and (values % 1 > 0).any()
            and not holds_one_of(tally.table.column_name(index), HARMLESS)
        ):
            found.append(index)
    return found[0] if len(found) == 1 else None


def tree_numbers_restart(tally: Tally) -> bool:
    if "tree" not in tally:
        return False
    keys = tally.tree, tally.visit
    again = (
        duplicated(*keys) & (tally.labels["tree"].codes > 0) & (np.diff(tally.labels["tree"].codes, prepend=-1) != 0)
    )
    return bool(again.sum() > max(1, len(tally) / 10))


def _likeness(tally: Tally, index: int) -> int:
    """Return 0 if the column cannot be the plot, and up to 3 the more it looks like it."""
    column, header = tally.table.columns[index], tally.table.column_name(index)
    if fates_of_values(column, header).any() or is_total(header) or names_species(header):
        return 0
    blank = column.blank()
    codes = column.codes if blank[0] else ffill(column.codes, blank)
    values = len(np.unique(codes))
    if values < 2:
        return 0
    if holds_one_of(header, PLACES):
        return 3
    in_a_unit = any(map(unit_named, re.findall(r"[(\[](.+?)[)\]]", header)))
    if holds_one_of(header, HARMLESS) or in_a_unit or blank[0] or values == len(codes):
        return 0
    runs = np.count_nonzero(np.diff(codes)) + 1
    if runs <= 1.5 * values and values <= 0.75 * len(codes):
        return 2
    # In a file sorted by something else, the ids are still short, and whole if they are numbers.
    coded = all(any(map(str.isdigit, value)) or len(value) <= 2 for value in column.values[:1000])
    measures = any("." in value or "," in value for value in column.values[:1000])
    leads = index < max(tally.index.get("dbh", 0), 1) or values > 4
    return int(leads and coded and not measures and values <= 0.6 * len(codes) and not blank.any())
