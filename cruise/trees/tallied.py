"""Expand a tally's trees to amounts per hectare, and say which figures they cannot give."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_ids, group_min_max
from cruise.columns.ids import join
from cruise.columns.names import NOT_RECORDED
from cruise.findings import join_and, pluralize
from cruise.reading.text import CodedColumn
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample
from cruise.tally.groups import grouping
from cruise.trees.expansion import Expansion
from cruise.trees.options import Heights, Measured
from cruise.trees.subsample import subsample_trees
from cruise.trees.tree_list import TreeList, per_hectare
from cruise.trees.volume.choice import HOW_TO_ADD, find_source

MOST_TIERS = 6  # more sizes than this on one kind of plot are a sliding scale, not a nest
FEW_PLOTS = 5
_UNLIKELY = 0.001  # the chance that a fair sample misses so many of the thinnest trees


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


def say_what_lacks(expansion: Expansion, ratio_groups: CodedColumn | None, *, with_stems: bool) -> None:
    trees, source, tally = expansion.trees, expansion.source, expansion.sample.tally
    if source is None:
        tally.log.note("There is no volume, as no tree has a form height.", HOW_TO_ADD)
    elif "volume" not in expansion.amounts:
        tally.log.warn(
            "no-measured-trees",
            f"There is no volume: none of these trees gets one from {source.name}.",
            "Measure some, with their dbh.",
        )
    for name in ("basal_area", "stems") if with_stems else ("basal_area",):
        if name not in expansion.amounts:
            lacking = name.replace("_", " ")
            tally.log.note(f"There is no figure for {lacking} or mean diameter, as no tree in the tally has a dbh.")
    unsized = trees.kept & np.isnan(trees.dbh)
    if "dbh" in tally and unsized.any():
        lent = f"{pluralize(int(unsized.sum()), 'row')} with no dbh took the mean size of the trees that have one."
        tally.log.note(lent, line=int(tally.table.lines[unsized.argmax()]))
    if trees.tiers > 1:
        _warn_of_bare_tiers(expansion)
    if "volume" in expansion.amounts and expansion.amounts["volume"].ratios:
        _warn_of_thin_strata(expansion)
        _warn_of_unmeasured_sizes(expansion)
        if ratio_groups:
            _warn_of_thin_groups(expansion, ratio_groups)


def _warn_of_unmeasured_sizes(expansion: Expansion) -> None:
    """A volume or a number of logs that is blank on all thin trees, and few others, means that they have none."""
    trees, source, tally = expansion.trees, expansion.source, expansion.sample.tally
    if not source or not source.is_volume or source.at_height or expansion.measured is not trees:
        return
    sized = trees.kept & (trees.dbh > 0)
    measured = sized & ~np.isnan(trees.volume)
    if not measured.any():
        return
    least = float(trees.dbh[measured].min())
    thin = sized & (trees.dbh < least)
    if thin.any() and (1 - measured.sum() / sized.sum()) ** thin.sum() < _UNLIKELY:
        tally.log.warn(
            "unmeasured-small-trees",
            f"No tree under {tally.show(least, 'diameter')} has a volume, and those "
            f"{pluralize(int(thin.sum()), 'row')} "
            "were given one as count trees.",
            f"If they are too small to sell, write 0, or give --min-dbh {tally.show(least, 'diameter', 9).split()[0]}.",
            line=int(tally.table.lines[thin.argmax()]),
        )


def _warn_of_bare_tiers(expansion: Expansion) -> None:
    trees, strata = expansion.trees, expansion.trees.design.strata
    kind = trees.stratum * trees.tiers + trees.pool % trees.tiers
    unsized = trees.kept & np.isnan(trees.dbh)
    sized = np.bincount(kind[trees.kept & ~(unsized & np.isnan(trees.volume))], minlength=strata * trees.tiers)
    expansion.sample.tally.warn(
        "no-measured-trees",
        unsized & (sized[kind] == 0),
        "dbh",
        "No tree was measured on this size of plot, so its trees took the sizes of those on the others.",
        "Give some of them a dbh, or write the middle of their class.",
    )


def _warn_of_thin_strata(expansion: Expansion) -> None:
    sample, trees, sample_trees = expansion.sample, expansion.trees, expansion.measured
    log, measured = sample.tally.log, sample_trees.kept & ~np.isnan(sample_trees.volume)
    needy = np.bincount(trees.stratum[trees.kept & np.isnan(trees.volume)], minlength=len(sample.strata)) > 0
    if len(bare := np.flatnonzero(needy & (np.bincount(sample_trees.stratum[measured], minlength=len(needy)) == 0))):
        log.warn(
            "no-measured-trees",
            f"No tree was measured in {sample.strata.names(bare)}, so its volume is blank.",
            "Measure some there, or merge strata.",
        )
    if sample_trees.unit is None:
        return
    holds = np.bincount(sample_trees.unit[measured], minlength=sample.design.units) > 0
    holding = sample.design.by_stratum(holds.astype(float))
    if len(few := np.flatnonzero(needy & (holding > 0) & (holding < FEW_PLOTS))):
        log.warn(
            "few-measured-trees",
            f"Fewer than {FEW_PLOTS} {sample.unit_name}s hold a measured tree in {sample.strata.names(few)}, "
            f"so the error of volume is {'unknown' if (holding[few] == 1).all() else 'itself uncertain'}.",
            "Spread the measured trees over more plots.",
        )


def _warn_of_thin_groups(expansion: Expansion, groups: CodedColumn) -> None:
    trees, sample_trees, tally = expansion.trees, expansion.measured, expansion.sample.tally
    measured = np.flatnonzero(sample_trees.kept & ~np.isnan(sample_trees.volume))
    unit = np.arange(len(sample_trees.kept)) if sample_trees.unit is None else sample_trees.unit
    group = sample_trees.pool // trees.tiers
    distinct = measured[group_ids(group[measured] + 1, unit[measured])[1]]
    holding = Counter(zip(sample_trees.stratum[distinct].tolist(), group[distinct].tolist(), strict=True))
    needy = np.flatnonzero(trees.kept & np.isnan(trees.volume))
    needy = needy[group_ids(trees.stratum[needy], groups.codes[needy])[1]]
    plots = [(groups[row] or NOT_RECORDED, holding[trees.stratum[row], groups.codes[row]]) for row in needy]
    column, remedy = Measured(tally.options).ratio_by, "Measure more, or merge groups."
    if bare := join_and(sorted({name for name, count in plots if count == 0})):
        tally.log.warn(
            "no-measured-trees",
            f"No tree of {column} {bare} was measured in some stratum, so the mean form height of all was used there.",
            remedy,
        )
    thin = join_and(sorted({name for name, count in plots if 0 < count < FEW_PLOTS}))
    if thin and not expansion.ratio_by_plot:
        tally.log.warn(
            "few-measured-trees",
            f"Fewer than {FEW_PLOTS} plots hold a measured tree of {column} {thin}, so the error of volume is itself "
            "uncertain.",
            remedy,
        )
