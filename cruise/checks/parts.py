"""Plots that are made of parts: subplots that were added up, and lines that have no row."""

import numpy as np

from cruise.arrays import Ints, among, factorize, group_ids
from cruise.checks.registry import check
from cruise.checks.remedies import (
    column_option,
    ignore_columns,
    per_cent,
    plots_of,
    sampled_rows,
)
from cruise.findings import join_and
from cruise.tallies.hint_words import NESTS, holds_one_of
from cruise.tallies.tally import Tally

_MOST_LINES = 12


@check
def check_subplots(tally: Tally) -> None:
    """An expansion factor already allows for subplots; a BAF or a plot size may be that of each."""
    sized = (tally.options.values.keys() | tally.numbers.keys()) & {"baf", "plot_area", "plot_radius"}
    if "subplot" not in tally or ("expansion" in tally and not sized) or "plot" not in tally:
        return
    rows = among(tally.labels["subplot"].codes > 0, sampled_rows(tally))
    place = plots_of(tally, rows)
    parts = np.bincount(place[group_ids(place, tally.labels["subplot"].codes[rows])[1]])
    if parts.max(initial=0) < 2 or _are_nested(tally, rows, place):
        return
    index, plot = tally.index["subplot"], tally.index["plot"]
    if "cluster" in tally:
        options = column_option(tally, "plot", plot, index)
    else:
        options = f"{column_option(tally, 'cluster', plot)} {column_option(tally, 'plot', index)}"
    remedy = f"If each is a plot in a cluster, give {options}, and an empty one a row."
    if sized:
        excess = f"{parts.mean():.2g} times" if parts.mean() >= 1.5 else per_cent(parts.mean() - 1)
        remedy = (
            f"If the BAF or plot size is that of each subplot, the figures are about {excess} too "
            f"high: give {options}, and an empty subplot a row."
        )
    tally.table.warn_once(
        "subplots-added",
        rows[parts[place] > 1],
        index,
        f"The subplots of each plot, up to {parts.max()}, were taken together as one plot.",
        f"{remedy} If they are parts of one plot, give {column_option(tally, 'subplot')}.",
    )


def _are_nested(tally: Tally, rows: Ints, place: Ints) -> bool:
    """Whether each subplot of a plot has a size of its own, as the overstory and the saplings do."""
    names = [name for name in ("baf", "plot_area", "plot_radius") if name in tally and not tally.option(name)]
    sizes = [factorize(np.nan_to_num(tally.numbers[name][rows]))[0] for name in names]
    return len(group_ids(place, *sizes)[1]) == len(group_ids(place, tally.labels["subplot"].codes[rows])[1])


@check
def check_nests(tally: Tally) -> None:
    """A column that says on which of several nested plots a tree stood, where all were given one size."""
    if not tally.schema.has_count_trees or "expansion" in tally:
        return
    for index in tally.unexplained:
        column = tally.table.columns[index]
        if not holds_one_of(tally.table.column_name(index), NESTS):
            continue
        rows = among(tally.is_item, sampled_rows(tally))
        sizes = [tally.number(name)[rows] for name in ("baf", "plot_area", "plot_radius") if not tally.option(name)]
        codes = column.codes[rows]
        if len(np.unique(codes)) > 1 and all(len(np.unique(size)) == 1 for size in sizes):
            tally.table.warn_once(
                "nested-plots",
                rows[codes != codes[0]],
                index,
                f"{tally.table.column_name(index)} may tell nested plots apart, "
                "but all trees were given one BAF or plot size.",
                "If their sizes differ, give each row its own in a plot_area or baf column, and no such option; "
                f"if not, give {ignore_columns(tally, index)}.",
            )
            return


@check
def check_lacking_lines(tally: Tally) -> None:
    """Where every plot has the same few lines, one with no row was probably walked and found empty."""
    if (
        tally.schema.place != "line"
        or "line" not in tally
        or len(tally.ids) < 2
        or tally.options.values.get("plot_list")
    ):
        return
    owner = tally.ids[-2]
    lines = tally.labels["line"]
    if owner not in ("plot", "cluster") or len(lines.values) > _MOST_LINES + 1:
        return
    plot, first = group_ids(*(tally.labels[name].codes for name in tally.ids[:-1]))
    present = np.zeros((len(first), len(lines.values)), bool)
    present[plot, lines.codes] = True
    usual = present.sum(axis=0) >= max(2, len(first) / 3)
    lacking = ~present & usual
    if not lacking.any() or usual.sum() < 2 or not present[:, usual].all(axis=1).any():
        return
    plots, codes = np.nonzero(lacking)
    names = [
        f"{lines.values[code]} of {owner} {tally.labels[owner][first[at]]}"
        for at, code in zip(plots[:4], codes, strict=False)
    ]
    tally.table.warn_once(
        "missing-lines",
        first[plots],
        tally.index["line"],
        f"Some {owner}s have lines {join_and(sorted(lines.values[usual]), _MOST_LINES)}, but there is no row for "
        f"line {join_and(names, 4, len(plots))}.",
        f"If those were walked and empty, the figures are about {per_cent(len(plots) / present.sum())} too high: "
        "give each a row, or list all lines in a file for --plot-list.",
    )
