"""Say which figures a tally of trees cannot give, and where too few trees were measured."""

from collections import Counter

import numpy as np

from cruise.arrays import group_ids
from cruise.findings import join_and, pluralize
from cruise.reading.text import CodedColumn
from cruise.tallies.names import NOT_RECORDED
from cruise.trees.expansion import Expansion
from cruise.trees.form_height import HOW_TO_ADD
from cruise.trees.options import Measured

FEW_PLOTS = 5
_UNLIKELY = 0.001  # the chance that a fair sample misses so many of the thinnest trees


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
            f"No tree under {tally.show(least, 'diameter')} has a volume, and those {pluralize(int(thin.sum()), 'row')} "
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
