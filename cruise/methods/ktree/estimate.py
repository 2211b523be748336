"""6-tree, 2×6-tree and other k-tree plots (Prodan; Eberhardt; Hočevar; as tested by Puhek), and the azimuth rule."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cruise.arrays import Floats
from cruise.checks.registry import run_checks
from cruise.findings import pluralize
from cruise.methods.ktree import QUANTITIES, KTree, checks, rules
from cruise.methods.ktree.layouts import part_origins
from cruise.methods.ktree.pattern import add_distance_ratio, add_distances, add_pattern
from cruise.methods.ktree.rules import choose_rules, has_sound_azimuths
from cruise.methods.ktree.sectors import Sectors, find_sectors
from cruise.options.common import TableOptions
from cruise.report import AlternativeEstimate, Estimate
from cruise.sampling.jackknife import Replicates
from cruise.sampling.results import Results
from cruise.sampling.tabulate import estimates, extent
from cruise.tally.model import Tally
from cruise.trees.checks import advise_on_count_trees
from cruise.trees.columns import SALE_QUANTITIES
from cruise.trees.display import describe_stand
from cruise.trees.expansion import Expansion
from cruise.trees.stand import StandEstimate
from cruise.trees.tallied import Factors, expand

_DETAIL = ("distance_mean", "distance_variance", "pattern_chi2", "pattern_p", "distance_ratio")


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    origins = part_origins(tally)
    sectors = find_sectors(origins.main, origins.from_trees)
    run_checks(sectors)
    names = choose_rules(sectors)

    stand = _work_out(results, sectors, names)
    add_distances(results, sectors)
    pattern = add_pattern(results, sectors)
    if origins.second:
        add_distance_ratio(results, sectors, origins.main, origins.second)
    results.comes_last = _comes_last

    advise_on_count_trees(results, stand)
    if "azimuth" not in names and has_sound_azimuths(sectors):
        results.display.asides += [AlternativeEstimate(checks.BESIDE, row) for row in _by_azimuths(results, sectors)]
    checks.advise(results, sectors, names, pattern)
    _describe(results, sectors, names, stand)
    return results


def _work_out(results: Results, sectors: Sectors, names: list[str]) -> StandEstimate:
    """Add the rows of each rule, and return the stand by the first."""
    first = None
    for stand in _stands(results, sectors, names):
        stand.tabulate(results, stand.measures())
        first = first or stand
    return first or stand


def _stands(results: Results, sectors: Sectors, names: list[str]) -> Iterator[StandEstimate]:
    """A rule either gives each tree its own stems, or gives the stems of all, which multiply the mean tree."""
    side_by_side = KTree(results.options).estimator == "all"
    mean_tree = None
    for name in names:
        labels = {"estimator": name} if side_by_side else {}
        if name in rules.BY_PLOT:
            yield StandEstimate(
                _expand(results, sectors, rules.tree_factors(name, sectors)), method=name, labels=labels
            )
        else:
            mean_tree = mean_tree or _expand(results, sectors, rules.mean_tree_shares(sectors))
            yield StandEstimate(mean_tree, density=_density(name, sectors), method=name, labels=labels)


def _expand(results: Results, sectors: Sectors, stems: Floats) -> Expansion:
    factors = Factors(stems, angle=np.zeros(len(stems), bool), of_plot=False)
    return expand(results, sectors.sample, factors, np.broadcast_to(1.0, len(stems)))


def _density(name: str, sectors: Sectors) -> Replicates:
    tally = sectors.sample.tally
    stems = rules.density(name, sectors)
    of_strata = stems[: len(sectors.sample.strata)]  # a view: the replicates follow
    bare = (sectors.total(sectors.found)[: len(of_strata)] == 0) & np.isfinite(sectors.limit)  # a true zero
    if (failed := ~(of_strata > 0) & ~bare).any():
        tally.log.warn("no-estimate", f"The {name} rule gives no positive density from these distances.")
        of_strata[failed] = np.nan
    if TableOptions(tally.options).per_plot:
        tally.log.note(
            "Rules that pool the distances give no value for a single plot, so --per-plot lists none for them."
        )
    return rules.by_mean_tree(stems, sectors)


def _comes_last(row: Estimate) -> bool:
    return row.groups.get("estimator") == "azimuth" or row.quantity in SALE_QUANTITIES


def _by_azimuths(results: Results, sectors: Sectors) -> list[Estimate]:
    """The stand's figures by the azimuth rule. What there is to say of its trees has been said already."""
    tally = sectors.sample.tally
    quiet = replace(tally.quiet(), options=tally.options.changed(by=None, biomass=None))
    (stand,) = _stands(results, replace(sectors, sample=replace(sectors.sample, tally=quiet)), ["azimuth"])
    return estimates(results, stand.sample, stand.measures())


def _describe(results: Results, sectors: Sectors, names: list[str], stand: StandEstimate) -> None:
    describe_stand(results, stand)
    trees = f"{sectors.per_plot}×{sectors.k} trees" if sectors.per_plot > 1 else pluralize(sectors.k, "tree")
    by_rule = f", by {names[0]}" if len(names) == 1 else ""
    results.display.title = f"{extent(sectors.sample)} of {trees}{by_rule}"
    results.display.detail = _DETAIL
