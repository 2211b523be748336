"""A tally's trees as amounts per hectare, ready to expand."""

from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_min_max
from cruise.reading.text import CodedColumn
from cruise.tables.results import Results
from cruise.tallies.groups import grouping
from cruise.tallies.ids import join
from cruise.tallies.sample import Sample
from cruise.trees.expansion import Expansion
from cruise.trees.form_height import find_source
from cruise.trees.gaps import say_what_lacks
from cruise.trees.options import Heights, Measured
from cruise.trees.rows import TreeList, per_hectare
from cruise.trees.subsample import subsample_trees

MOST_TIERS = 6  # more sizes than this on one kind of plot are a sliding scale, not a nest


@dataclass(frozen=True)
class Factors:
    """What one tree on each row stands for: m²/ha where `angle`, else stems/ha."""

    each: Floats
    angle: Bools
    of_plot: bool = True  # it follows from the plot's size or gauge, so a subsample's trees can share it
    plot_area: Floats | None = None  # m², on the rows of fixed plots


def expand(
    results: Results, sample: Sample, factors: Factors, count: Floats, *, stems: bool = True, by_curve: bool = False
) -> Expansion:
    """Work out what the tally allows, and say what it lacks. `by_curve` does what --height-curve does."""
    tally, heights = sample.tally, Heights(sample.tally.options)
    kept = sample.kept
    if heights.prorate:  # ratios and curves are then taken before the filters
        kept = kept | (sample.items & (factors.each > 0))
    second, table = tally.companions.get("subsample"), tally.companions.get("volume_table")
    ratio_by = Measured(tally.options).ratio_by
    group = _ratio_groups(sample, ratio_by) if ratio_by else tally.label("")
    tier, tiers = (None, 1) if second else _tiers(sample, factors)

    uncounted = sample.uncounted & (factors.each > 0)
    source = None if second else find_source(tally, kept | uncounted, table)
    blank = TreeList.blank(tally, sample.design, sample.unit, sample.strata.of_row, kept, factors.angle, count)
    blank = replace(blank, pool=group.codes if tier is None else group.codes * tiers + tier, tiers=tiers)
    trees = per_hectare(blank, tally, factors.each * count if (count != 1).any() else factors.each, source)
    measured = None
    if source and uncounted.any():
        _report_uncounted(sample, uncounted)
        count = np.where(uncounted, 1.0, count)
        measured = replace(blank, kept=kept | uncounted, count=count)
        measured = per_hectare(measured, tally, factors.each * count, source)
    if second:
        measured, source = subsample_trees(sample, factors.each if factors.of_plot else None, factors.angle, table)
        if ratio_by:
            measured = replace(measured, pool=grouping(second, ratio_by, "--ratio-by")[1].codes_in(group))
    results.tally = tally.updated(weight=factors.each)
    results.board_feet = bool(source and source.board_feet)
    expansion = Expansion(sample, trees, source, measured, with_stems=stems, by_curve=by_curve or heights.height_curve)
    say_what_lacks(expansion, group if ratio_by else None, with_stems=stems)
    return expansion


def _ratio_groups(sample: Sample, column: str) -> CodedColumn:
    """The groups of --ratio-by. Plots that share a number in different clusters are different groups."""
    tally = sample.tally
    name, groups = grouping(tally, column, "--ratio-by")
    if name == "plot" and "cluster" in tally and "subsample" not in tally.companions:
        return join([tally.labels["cluster"], groups])
    return groups


def _report_uncounted(sample: Sample, uncounted: Bools) -> None:
    tally = sample.tally
    tally.flag("note", uncounted, "count", "This tree has a count of 0, so it gives its form height and no basal area.")
    if np.isnan(tally.number("dbh")[sample.items]).all() and "dbh" in tally.passing:
        tally.log.warn(
            "filter-on-blanks",
            "No counted tree has a dbh, so the filter on dbh cannot choose among them.",
            "Give each measured tree a count of 1, take it off its plot's count, and give --prorate.",
        )


def _tiers(sample: Sample, factors: Factors) -> tuple[Ints | None, int]:
    """On nested plots, each row's size of plot and the number of sizes. The angle count is one, whatever its BAF."""
    tally, fixed = sample.tally, (sample.items | sample.uncounted) & ~factors.angle
    if not factors.of_plot or not fixed.any():
        return None, 1
    tier = np.where(factors.angle, 0, 1).astype(np.int32)
    size = sample.fill_in(tally.number("expansion")) if factors.plot_area is None else factors.plot_area
    if size.strides[0]:
        sizes, codes = np.unique(fill_nan(size[fixed], 0.0), return_inverse=True)
        if len(sizes) <= MOST_TIERS:
            tier[fixed] += codes
    if tier[sample.items].min() == tier[sample.items].max():
        return None, 1
    low, high = group_min_max(sample.place[sample.items], tier[sample.items].astype(float), sample.places)
    # A column that an option overrules nests nothing, and nor do plots that each have one size.
    least, most = group_min_max(sample.place[sample.items], factors.each[sample.items], sample.places)
    return (tier, int(tier.max()) + 1) if ((low < high) & (least < most)).any() else (None, 1)
