"""6-tree, 2×6-tree and other k-tree plots (Prodan; Eberhardt; Hočevar; as tested by Puhek), and the azimuth rule."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cruise.arrays import Floats
from cruise.checks.registry import run_checks
from cruise.findings import pluralize
from cruise.methods.ktree import QUANTITIES, KTree, checks, rules
from cruise.methods.ktree.layouts import split_by_origin
from cruise.methods.ktree.pattern import add_distance_ratio, add_distances, add_pattern
from cruise.methods.ktree.rules import choose_rules, has_usable_azimuths
from cruise.methods.ktree.sectors import Sectors, find_sectors
from cruise.options.common import TableOptions
from cruise.report import AlternativeEstimate, Estimate
from cruise.sampling.jackknife import Replicates
from cruise.sampling.results import Results
from cruise.sampling.tabulate import Figures, describe_sample, estimates
from cruise.tally.model import Tally
from cruise.trees.checks import check_count_trees
from cruise.trees.display import add_stand_display
from cruise.trees.expansion import Expansion, mean_tree
from cruise.trees.stand import StandEstimate, is_addition
from cruise.trees.structure import add_structure
from cruise.trees.tallied import TreeFactors, expand

_MEAN_SIZES = ("qmd", "lorey_height")


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    main, from_trees, tree_to_tree = split_by_origin(tally)
    sectors = find_sectors(main, from_trees)
    run_checks(sectors)
    origin = "a tree" if from_trees else "each point"
    within = {1: "", 2: ", in halves", 4: ", in quarters"}.get(sectors.per_plot, f", in {sectors.per_plot} sectors")
    results.display.design = f"Distances of {main.show_range(sectors.distance, 'length')} from {origin}{within}"
    names = choose_rules(sectors)

    stand = _tabulate_rules(results, sectors, names)
    add_distances(results, sectors)
    pattern = add_pattern(results, sectors)
    if tree_to_tree:
        add_distance_ratio(results, sectors, main, tree_to_tree)
    results.comes_last = _lateness
    check_count_trees(results, stand)
    if "azimuth" not in names and has_usable_azimuths(sectors):
        results.display.asides += [
            AlternativeEstimate(checks.AZIMUTH_LABEL, row) for row in _azimuth_estimates(results, sectors)
        ]
    checks.check_estimate(results, sectors, names, pattern)

    add_stand_display(results, stand)
    trees = f"{sectors.per_plot}×{sectors.k} trees" if sectors.per_plot > 1 else pluralize(sectors.k, "tree")
    by_rule = f" ({names[0]} estimator)" if len(names) == 1 else ""
    results.display.title = f"{describe_sample(sectors.sample)} of {trees}{by_rule}"
    results.display.detail = ("distance_mean", "distance_variance", "pattern_chi2", "pattern_p", "distance_ratio")
    return results


def _tabulate_rules(results: Results, sectors: Sectors, names: list[str]) -> StandEstimate:
    """Add each rule's rows to the results, and return the first rule's estimate."""
    first = None
    for stand in _stand_estimates(results, sectors, names):
        stand.tabulate(results, replace(stand.estimator(), derive=_mean_sizes))
        add_structure(results, stand)
        first = first or stand
    return first or stand


def _lateness(row: Estimate) -> int:
    """Put the mean sizes after the other rows of every run, and what comes from optional columns last."""
    return 2 if row.groups.get("estimator") == "azimuth" or is_addition(row) else row.quantity in _MEAN_SIZES


def _mean_sizes(pooled: Figures) -> Figures:
    return {name: figure for name, figure in mean_tree(pooled).items() if name in _MEAN_SIZES}


def _stand_estimates(results: Results, sectors: Sectors, names: list[str]) -> Iterator[StandEstimate]:
    """Yield each rule's estimate. A rule gives either a factor for each tree, or a density for the mean tree."""
    side_by_side = KTree(results.options).estimator == "all"
    of_mean_tree = None
    for name in names:
        labels = {"estimator": name} if side_by_side else {}
        if name in rules.BY_PLOT:
            expansion = _expand(results, sectors, rules.tree_factors(name, sectors))
            yield StandEstimate(expansion, method=name, labels=labels)
        else:
            of_mean_tree = of_mean_tree or _expand(results, sectors, rules.mean_tree_weights(sectors))
            yield StandEstimate(of_mean_tree, density=_density(name, sectors), method=name, labels=labels)


def _expand(results: Results, sectors: Sectors, stems: Floats) -> Expansion:
    factors = TreeFactors(stems, angle=np.zeros(len(stems), bool), of_plot=False)
    return expand(results, sectors.sample, factors, np.broadcast_to(1.0, len(stems)))


def _density(name: str, sectors: Sectors) -> Replicates:
    tally = sectors.sample.tally
    stems = rules.density(name, sectors)
    by_stratum = stems[: len(sectors.sample.strata)]  # a view of the estimates, which the replicates follow
    treeless = (sectors.total(sectors.found)[: len(by_stratum)] == 0) & np.isfinite(sectors.limit)  # a true zero
    if (failed := ~(by_stratum > 0) & ~treeless).any():
        tally.log.warn("no-estimate", f"The {name} rule gives no positive density from these distances.")
        by_stratum[failed] = np.nan
    if TableOptions(tally.options).per_plot:
        tally.log.note("Rules that pool the distances have no value for a single plot, so --per-plot leaves them out.")
    return rules.mean_tree_multiplier(stems, sectors)


def _azimuth_estimates(results: Results, sectors: Sectors) -> list[Estimate]:
    """Return the stand's figures by the azimuth rule, without repeating the findings about its trees."""
    tally = sectors.sample.tally
    quiet = replace(tally.quiet(), options=tally.options.changed(by=None, biomass=None, sum=None))
    (stand,) = _stand_estimates(results, replace(sectors, sample=replace(sectors.sample, tally=quiet)), ["azimuth"])
    return estimates(results, stand.sample, stand.estimator())
