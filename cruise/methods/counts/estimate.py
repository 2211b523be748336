"""Pests per leaf, after Morisita and Ono: the mean and its error, Iδ, fitted distributions and sample size."""

import math
from collections import defaultdict

from cruise.methods.counts.advice import advise
from cruise.methods.counts.description import Answer, describe_count
from cruise.methods.counts.law_rows import add_laws
from cruise.methods.counts.leaves import Leaves, find_leaves
from cruise.methods.counts.means import Mean, over_strata
from cruise.methods.counts.quantities import QUANTITIES
from cruise.methods.counts.sample_size import add_leaf_plan, add_required, wanted_margin
from cruise.methods.counts.summary import Summary, summarise
from cruise.options.tables import TableOptions
from cruise.report import Estimate
from cruise.stats.intervals import required_units
from cruise.tables.results import Results
from cruise.tallies.groups import Labels
from cruise.tallies.strata import Strata, describe
from cruise.tallies.tally import Tally


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    results.comes_last = lambda row: row.quantity.startswith(("taylor_", "iwao_", "k_common"))
    strata, parts = find_leaves(results, tally)
    summaries = [summarise(leaves, results.confidence) for leaves in parts]
    answers = _add_combined(results, strata, summaries)
    answers += [_add_summary(results, summary, alone=len(summaries) == 1) for summary in summaries]
    laws = add_laws(results, strata, summaries)
    advise(results, summaries)
    describe_count(results.display, tally, answers, laws)
    return results


def _add_mean(results: Results, labels: Labels, mean: Mean, method: str) -> Estimate:
    se = math.sqrt(mean.variance)
    results.add(labels, "mean", mean.value, se, n=mean.units, df=mean.df, skewness=mean.skewness, method=method)
    return results.added[-1]


def _add_summary(results: Results, summary: Summary, *, alone: bool) -> Answer:
    leaves = summary.leaves
    mean = _add_mean(results, leaves.labels, summary.mean, "one-stage" if leaves.tree is None else "two-stage")
    results.statistics(leaves.labels, summary.statistics)
    plan = add_leaf_plan(results, leaves.labels, summary.pest, summary.leaves_per_tree, table=alone)
    if TableOptions(results.options).per_plot:
        _list_trees(results, leaves)
    return Answer(mean, plan, summary)


def _list_trees(results: Results, leaves: Leaves) -> None:
    if leaves.tree is not None:
        headings = [leaves.labels | {"tree": name} for name in leaves.tree_names]
        results.extend(results.make(headings, "mean", leaves.tree_means, method="tree"))
    elif not leaves.tree_names:
        results.log.note("--per-plot lists trees, and the tally has no tree column.")


def _add_combined(results: Results, strata: Strata, summaries: list[Summary]) -> list[Answer]:
    """The mean over strata, and the sample that reaches the margin if spread over them as in this tally."""
    groups: dict[tuple[tuple[str, str], ...], dict[int, Mean]] = defaultdict(dict)
    for summary in summaries:
        groups[tuple(summary.leaves.group.items())][summary.leaves.stratum] = summary.mean
    answers = []
    for level in strata.levels[:-1]:
        for group, means in groups.items():
            for part, mean in over_strata(level, means).items():
                row = _add_mean(results, level.labels[part] | dict(group), mean, "stratified")
                cv = (row.e_pct or math.nan) * math.sqrt(mean.units)
                needed = required_units(cv, wanted_margin(results), results.confidence)
                if math.isnan(needed):
                    results.log.note(f"Blank for {describe(row.groups)}: a sample size needs a mean with an error.")
                answers.append(Answer(row, add_required(results, row.groups, needed, summaries[0].leaves.unit_name)))
    return answers
