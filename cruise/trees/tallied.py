"""Expansion of a tally's trees to amounts per hectare, with checks that enough trees were measured."""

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
from cruise.trees.options import HeightOptions, SubsampleOptions
from cruise.trees.subsample import subsample_trees
from cruise.trees.tree_list import TreeList, per_hectare
from cruise.trees.volume.choice import find_source, no_volume_remedy
from cruise.trees.volume.rule import has_equations

MAX_NESTS = 6  # with more plot sizes than this, size is taken to vary continuously and plots are not nested
_FEW_PLOTS = 5
_UNLIKELY = 0.001  # warn if a random sample is less likely than this to miss all of the smallest trees


@dataclass(frozen=True)
class TreeFactors:
    """The tree factor of each row: what one tree represents, in m²/ha where `angle` and else in stems/ha."""

    each: Floats
    angle: Bools
    of_plot: bool = True  # whether it follows from the plot's size or BAF, and so applies to a subsample's trees too
    plot_area: Floats | None = None  # m², on the rows of fixed plots


def expand(results: Results, sample: Sample, factors: TreeFactors, count: Floats, *, stems: bool = True) -> Expansion:
    """Expand the tally's trees to amounts per hectare, and report the figures that they cannot give."""
    tally, heights = sample.tally, HeightOptions(sample.tally.options)
    kept = sample.kept
    if heights.prorate:  # ratios and curves are then taken before the filters
        kept = kept | (sample.items & (factors.each > 0))
    subsample, table = tally.companions.get("subsample"), tally.companions.get("volume_table")
    ratio_by = SubsampleOptions(tally.options).ratio_by
    group = _ratio_groups(sample, ratio_by) if ratio_by else tally.label("")
    nest, nests = (None, 1) if subsample else _nests(sample, factors)

    uncounted = sample.uncounted & (factors.each > 0)
    source = None if subsample else find_source(tally, kept | uncounted, table)
    blank = TreeList.blank(tally, sample.design, sample.unit, sample.strata.of_row, kept, factors.angle, count)
    blank = replace(blank, ratio_group=group.codes if nest is None else group.codes * nests + nest, nests=nests)
    trees = per_hectare(blank, tally, factors.each * count if (count != 1).any() else factors.each, source)
    measured = None
    if (source or has_equations(tally)) and uncounted.any():
        _check_zero_counts(sample, uncounted)
        count = np.where(uncounted, 1.0, count)
        measured = replace(blank, kept=kept | uncounted, count=count)
        measured = per_hectare(measured, tally, factors.each * count, source)
    if subsample:
        measured, source = subsample_trees(sample, factors.each if factors.of_plot else None, factors.angle, table)
        if ratio_by:
            measured = replace(measured, ratio_group=grouping(subsample, ratio_by, "--ratio-by")[1].codes_in(group))
    results.tally = tally.updated(weight=factors.each)
    results.board_feet = bool(source and source.board_feet)
    expansion = Expansion(sample, trees, source, measured, with_stems=stems, by_curve=heights.height_curve)
    _check_missing_figures(expansion, group if ratio_by else None, with_stems=stems)
    return expansion


def _ratio_groups(sample: Sample, column: str) -> CodedColumn:
    """Return the groups of --ratio-by. Plots that share a number in different clusters are different groups."""
    tally = sample.tally
    name, groups = grouping(tally, column, "--ratio-by")
    if name == "plot" and "cluster" in tally and "subsample" not in tally.companions:
        return join([tally.labels["cluster"], groups])
    return groups


def _check_zero_counts(sample: Sample, uncounted: Bools) -> None:
    tally = sample.tally
    tally.flag(
        "note", uncounted, "count", "This tree has a count of 0, so it contributes its form height but no basal area."
    )
    if np.isnan(tally.number("dbh")[sample.items]).all() and "dbh" in tally.passing:
        tally.log.warn(
            "filter-on-blanks",
            "No counted tree has a dbh, so the filter on dbh cannot be applied to them.",
            "Give each measured tree a count of 1, subtract it from its plot's count, and use --prorate.",
        )


def _nests(sample: Sample, factors: TreeFactors) -> tuple[Ints | None, int]:
    """Return each row's nest (plot size) and the number of nests. An angle count is one nest, whatever its BAF."""
    tally, fixed = sample.tally, (sample.items | sample.uncounted) & ~factors.angle
    if not factors.of_plot or not fixed.any():
        return None, 1
    nest = np.where(factors.angle, 0, 1).astype(np.int32)
    size = sample.fill_in(tally.number("expansion")) if factors.plot_area is None else factors.plot_area
    if size.strides[0]:
        sizes, codes = np.unique(fill_nan(size[fixed], 0.0), return_inverse=True)
        if len(sizes) <= MAX_NESTS:
            nest[fixed] += codes
    if nest[sample.items].min() == nest[sample.items].max():
        return None, 1
    low, high = group_min_max(sample.plot[sample.items], nest[sample.items].astype(float), sample.plots)
    # Plots are not nested if each has only one size, or if an option overrides the column.
    least, most = group_min_max(sample.plot[sample.items], factors.each[sample.items], sample.plots)
    return (nest, int(nest.max()) + 1) if ((low < high) & (least < most)).any() else (None, 1)


def _check_missing_figures(expansion: Expansion, ratio_groups: CodedColumn | None, *, with_stems: bool) -> None:
    """Report figures that are missing, or that rest on too few measured trees."""
    trees, source, tally = expansion.trees, expansion.source, expansion.sample.tally
    if source is None:
        if not has_equations(tally):
            tally.log.note(
                "Volume was not estimated, because no tree has a total height or a volume.", no_volume_remedy(tally)
            )
    elif "volume" not in expansion.amounts:
        message = f"Volume cannot be estimated, because {source.name} gives no volume for any of these trees."
        tally.log.warn("no-measured-trees", message, "Measure some of them, including their dbh.")
    for name in ("basal_area", "stems") if with_stems else ("basal_area",):
        if name not in expansion.amounts:
            lacking = name.replace("_", " ")
            tally.log.note(
                f"Neither {lacking} nor mean diameter was estimated, because no tree in the tally has a dbh."
            )
    no_dbh = trees.kept & np.isnan(trees.dbh)
    if "dbh" in tally and no_dbh.any():
        message = f"The mean size of the other trees was used for {pluralize(int(no_dbh.sum()), 'row')} with no dbh."
        tally.log.note(message, line=int(tally.table.lines[no_dbh.argmax()]))
    if trees.nests > 1:
        _check_unmeasured_nests(expansion)
    if "volume" in expansion.amounts and expansion.amounts["volume"].ratios:
        _check_measured_per_stratum(expansion)
        _check_unmeasured_small_trees(expansion)
        if ratio_groups:
            _check_measured_per_group(expansion, ratio_groups)


def _check_unmeasured_small_trees(expansion: Expansion) -> None:
    """Warn if volume or logs is blank on all small trees and few others: they probably have no volume."""
    trees, source, tally = expansion.trees, expansion.source, expansion.sample.tally
    if not source or not source.is_volume or source.at_height or expansion.measured is not trees:
        return
    sized = trees.kept & (trees.dbh > 0)
    measured = sized & ~np.isnan(trees.volume)
    if not measured.any():
        return
    least = float(trees.dbh[measured].min())
    small = sized & (trees.dbh < least)
    if small.any() and (1 - measured.sum() / sized.sum()) ** small.sum() < _UNLIKELY:
        tally.log.warn(
            "unmeasured-small-trees",
            f"No tree under {tally.show(least, 'diameter')} has a volume. These trees "
            f"({pluralize(int(small.sum()), 'row')}) were treated as count trees, and their volume was imputed.",
            f"If they are too small to sell, enter 0 or use --min-dbh {tally.show(least, 'diameter', 9).split()[0]}.",
            line=int(tally.table.lines[small.argmax()]),
        )


def _check_unmeasured_nests(expansion: Expansion) -> None:
    trees, strata = expansion.trees, expansion.trees.design.strata
    kind = trees.stratum * trees.nests + trees.ratio_group % trees.nests
    no_dbh = trees.kept & np.isnan(trees.dbh)
    sized = np.bincount(kind[trees.kept & ~(no_dbh & np.isnan(trees.volume))], minlength=strata * trees.nests)
    message = (
        "No tree was measured on this size of plot, so the sizes of its trees were imputed from the other plot sizes."
    )
    remedy = "Enter a dbh for some of them, or the midpoint of their class."
    expansion.sample.tally.warn("no-measured-trees", no_dbh & (sized[kind] == 0), "dbh", message, remedy)


def _check_measured_per_stratum(expansion: Expansion) -> None:
    sample, trees, sample_trees = expansion.sample, expansion.trees, expansion.measured
    log, measured = sample.tally.log, sample_trees.kept & ~np.isnan(sample_trees.volume)
    to_impute = np.bincount(trees.stratum[trees.kept & np.isnan(trees.volume)], minlength=len(sample.strata)) > 0
    measured_trees = np.bincount(sample_trees.stratum[measured], minlength=len(sample.strata))
    if len(unmeasured := np.flatnonzero(to_impute & (measured_trees == 0))):
        message = f"No tree was measured in {sample.strata.names(unmeasured)}, so its volume is blank."
        log.warn("no-measured-trees", message, "Measure some trees there, or merge strata.")
    if sample_trees.unit is None:
        return
    has_measured = np.bincount(sample_trees.unit[measured], minlength=sample.design.units) > 0
    measured_plots = sample.design.by_stratum(has_measured.astype(float))
    can_spread = to_impute & (measured_plots < sample.design.sizes)  # else the plots are few, which has its own warning
    if len(few := np.flatnonzero(can_spread & (measured_plots > 0) & (measured_plots < _FEW_PLOTS))):
        log.warn(
            "few-measured-trees",
            f"Fewer than {_FEW_PLOTS} {sample.unit_name}s in {sample.strata.names(few)} have a measured tree, so the "
            f"standard error of volume is {'unknown' if (measured_plots[few] == 1).all() else 'itself uncertain'}.",
            "Spread the measured trees over more plots.",
        )


def _check_measured_per_group(expansion: Expansion, groups: CodedColumn) -> None:
    trees, sample_trees, tally = expansion.trees, expansion.measured, expansion.sample.tally
    measured = np.flatnonzero(sample_trees.kept & ~np.isnan(sample_trees.volume))
    unit = np.arange(len(sample_trees.kept)) if sample_trees.unit is None else sample_trees.unit
    group = sample_trees.ratio_group // trees.nests
    distinct = measured[group_ids(group[measured] + 1, unit[measured])[1]]
    measured_plots = Counter(zip(sample_trees.stratum[distinct].tolist(), group[distinct].tolist(), strict=True))
    to_impute = np.flatnonzero(trees.kept & np.isnan(trees.volume))
    to_impute = to_impute[group_ids(trees.stratum[to_impute], groups.codes[to_impute])[1]]
    plots = [(groups[row] or NOT_RECORDED, measured_plots[trees.stratum[row], groups.codes[row]]) for row in to_impute]
    column, remedy = SubsampleOptions(tally.options).ratio_by, "Measure more trees, or merge groups."
    if names := join_and(sorted({name for name, count in plots if count == 0})):
        tally.log.warn(
            "no-measured-trees",
            f"In at least one stratum no tree of {column} {names} was measured, so the mean form height of all trees "
            "was used there.",
            remedy,
        )
    few = join_and(sorted({name for name, count in plots if 0 < count < _FEW_PLOTS}))
    if few and not expansion.ratio_by_plot:
        tally.log.warn(
            "few-measured-trees",
            f"Fewer than {_FEW_PLOTS} plots have a measured tree of {column} {few}, so the standard error of volume "
            "is itself uncertain.",
            remedy,
        )
