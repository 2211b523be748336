"""Pests per leaf, after Morisita and Ono: the mean and its error, Iδ, fitted distributions and the sample needed."""

import math
from collections import defaultdict

from cruise.findings import Log, join_and
from cruise.methods.counts import QUANTITIES, Decision
from cruise.methods.counts.decision import wants_card
from cruise.methods.counts.description import MeanResult, describe_count
from cruise.methods.counts.laws import add_laws
from cruise.methods.counts.leaves import find_leaves
from cruise.methods.counts.sample_size import add_leaf_plan, add_required, wanted_margin
from cruise.methods.counts.summary import LeafSummary, SampleMean, stratified_means, summarise
from cruise.methods.counts.verdict import add_verdicts
from cruise.options.common import TableOptions
from cruise.report import Estimate
from cruise.sampling.intervals import required_units
from cruise.sampling.results import Results, check_all_zero, check_skew
from cruise.tally.groups import STRATIFIERS, Labels
from cruise.tally.model import Tally
from cruise.tally.strata import Strata, describe

_FEW_CLASSES = "a test of fit needs a fitted model, and enough classes with an expected frequency of five leaves"
_EXPECTED_CLEAN = 5
_BLANK_REASONS = {
    "morisita": "Iδ, and the figures derived from it, need at least two animals and two leaves",
    "k_moments": "k by moments needs a variance above the mean",
    "k_zeros": "k by zeros needs more uninfested leaves than a random spread would give",
    "k_ml": "k by likelihood needs counts that vary more than in a random spread",
    "poisson_chi2": _FEW_CLASSES,
    "negbin_chi2": _FEW_CLASSES,
    "morisita_within": "Iδ within trees needs a tree with two animals",
    "morisita_error_pct": "Morisita's error ε needs Iδ, two leaves per tree and a positive variance",
    "population_morisita": "the population Iδ is undefined when the animals are so few or so clumped",
}


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    results.comes_last = lambda row: row.quantity.startswith(("taylor_", "iwao_", "k_common", "decision"))
    strata, samples = find_leaves(results, tally)
    summaries = [summarise(leaves, results.confidence) for leaves in samples]
    mean_results = _add_stratified(results, strata, summaries)
    mean_results += [_add_summary(results, summary, alone=len(summaries) == 1) for summary in summaries]
    laws = add_laws(results, strata, summaries)
    note_uneven_trees(results.log, summaries)
    check_skew(results, summaries[0].leaves.unit_name)
    groups = [row for row in results.added if row.quantity == "mean" and not row.groups.keys() <= set(STRATIFIERS)]
    check_all_zero(results, groups)
    _note_blanks(results, summaries)
    _check_clean_leaves(tally, summaries)
    describe_count(results.display, tally, mean_results, laws)
    if wants_card(Decision(tally.options)):
        add_verdicts(results, tally)
    return results


def _add_mean(results: Results, labels: Labels, mean: SampleMean, method: str) -> Estimate:
    se = math.sqrt(mean.variance)
    results.add(labels, "mean", mean.value, se, n=mean.units, df=mean.df, skewness=mean.skewness, method=method)
    return results.added[-1]


def _add_summary(results: Results, summary: LeafSummary, *, alone: bool) -> MeanResult:
    leaves = summary.leaves
    mean = _add_mean(results, leaves.labels, summary.mean, "one-stage" if leaves.tree is None else "two-stage")
    results.add_statistics(leaves.labels, summary.statistics)
    plan = add_leaf_plan(results, leaves.labels, summary.pest, summary.leaves_per_tree, table=alone)
    if TableOptions(results.options).per_plot:
        if leaves.tree is not None:
            headings = [leaves.labels | {"tree": name} for name in leaves.tree_names]
            results.extend(results.make(headings, "mean", leaves.tree_means, method="tree"))
        elif not leaves.tree_names:
            results.log.note("--per-plot lists the trees, but the tally has no tree column.")
    return MeanResult(mean, plan, summary)


def _add_stratified(results: Results, strata: Strata, summaries: list[LeafSummary]) -> list[MeanResult]:
    """Add the stratified means, and the sample size that reaches the margin with this tally's allocation."""
    groups: dict[tuple[tuple[str, str], ...], dict[int, SampleMean]] = defaultdict(dict)
    for summary in summaries:
        groups[tuple(summary.leaves.group.items())][summary.leaves.stratum] = summary.mean
    mean_results = []
    for level in strata.levels[:-1]:
        for group, means in groups.items():
            for part, mean in stratified_means(level, means).items():
                row = _add_mean(results, level.labels[part] | dict(group), mean, "stratified")
                cv = (row.e_pct or math.nan) * math.sqrt(mean.units)
                needed = required_units(cv, wanted_margin(results), results.confidence)
                if math.isnan(needed):
                    results.log.note(
                        f"No sample size is given for {describe(row.groups)}, because its mean has no standard error."
                    )
                plan = add_required(results, row.groups, needed, summaries[0].leaves.unit_name)
                mean_results.append(MeanResult(row, plan))
    return mean_results


def note_uneven_trees(log: Log, summaries: list[LeafSummary]) -> None:
    by_trees = [summary.leaves for summary in summaries if summary.leaves.tree is not None]
    if any(math.isfinite(leaves.all_trees) and (leaves.leaves_picked == 1).any() for leaves in by_trees):
        log.note("A tree with only one leaf has no variance of its own, so the variance of the other trees was used.")
    if any((leaves.leaves_picked != leaves.leaves_picked[0]).any() for leaves in by_trees):
        log.note(
            "The number of leaves differs between trees. Each tree has the same weight in the mean, but Iδ between "
            "trees is overestimated."
        )


def _check_clean_leaves(tally: Tally, summaries: list[LeafSummary]) -> None:
    """Warn if no leaf has a count of 0, although even a random spread, which has the fewest, would give several."""
    tables = [summary.table for summary in summaries if not summary.leaves.group]
    expected = sum(table.size * math.exp(-table.mean) for table in tables)
    has_zeros = any(table.leaves[table.counts == 0].any() for table in tables)
    if expected >= _EXPECTED_CLEAN and not has_zeros and tally.kept.all() and not tally.log.first("blank-leaves"):
        tally.log.warn(
            "no-clean-leaves",
            f"No leaf has a count of 0, although at this mean a random spread would leave about {expected:.0f} without "
            "animals.",
            "If those leaves were not written down, the mean is too high: use --plots with the number examined, or "
            "add a row with 0 for each.",
            column=tally.header("count"),
        )


def _note_blanks(results: Results, summaries: list[LeafSummary]) -> None:
    """Note why printed figures are blank. A table of groups prints only Iδ and k by likelihood."""
    blanks: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for summary in summaries:
        in_table = bool(summary.leaves.group)
        shown = ("morisita", "k_ml") if in_table else _BLANK_REASONS
        blank = [name for name in shown if math.isnan(summary.statistics.get(name, 0))]
        for name in ["morisita"] if "morisita" in blank else blank:
            blanks[name, in_table].append(describe(summary.leaves.labels))
    reasons: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for (name, in_table), samples in blanks.items():
        reasons[join_and(samples), in_table].append(_BLANK_REASONS[name])
    for (where, in_table), causes in reasons.items():
        message = f"Some statistics could not be calculated for {where}: {'; '.join(dict.fromkeys(causes))}."
        results.log.note(message)
        if not in_table:  # only --detail prints these statistics
            results.display.secondary.append(message)
