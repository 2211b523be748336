"""The title, headline, remarks and charts of a leaf count: the result first, and the statistics last."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cruise.findings import join_and, pluralize
from cruise.methods.counts import models
from cruise.methods.counts.latest import latest_groups, time_columns, time_order
from cruise.methods.counts.laws import VarianceLaws
from cruise.methods.counts.numbering import has_other_count_column
from cruise.methods.counts.summary import LeafSummary
from cruise.report import UNGROUPED, Display, Distribution, Estimate, Scatter
from cruise.rounding import format_number, shared_decimals
from cruise.tally.groups import STRATIFIERS, Labels, ranks_of
from cruise.tally.model import Tally
from cruise.tally.strata import describe

_MOST_DETAILED = 4  # the most strata or groups that get their own sentences and chart
_PATTERNS = {"clumped": "clumped", "random": "apparently spread at random", "regular": "evenly spread"}
_MOST_BARS = 40
_FIT_LEVEL = 0.05


class MeanResult(NamedTuple):
    """The row of a mean, with sentences on the sample size needed. Combined strata have no `summary`."""

    mean: Estimate
    plan: list[str]
    summary: LeafSummary | None = None


def describe_count(display: Display, tally: Tally, means: list[MeanResult], laws: dict[str, VarianceLaws]) -> None:
    summaries = [result.summary for result in means if result.summary]
    display.title = _title(tally, [summary for summary in summaries if not summary.leaves.group])
    groups = [result.mean for result in means if result.summary and result.summary.leaves.group]
    if groups and time_columns(tally.quiet()):
        display.label_order = time_order(tally.quiet())
        display.headline = _latest_means(display, groups)
        set_aside_pooled_mean(display)
        if {len(row.groups) for row in groups} == {1} and len(groups) <= _MOST_BARS:
            display.extras.append(_means_chart(display, groups))
    else:
        display.headline = _headline(means)
    display.lead = ("mean", "morisita", "morisita_p", "k_ml", "required_units")
    display.detail = tuple(dict.fromkeys(name for summary in summaries for name in summary.statistics))
    if len(summaries) > 1:
        display.remarks += _patterns_by_group(summaries)
    for summary in summaries:
        is_pooled = UNGROUPED in display.secondary and not summary.leaves.group
        if summary.table.animals and not is_pooled and (len(summaries) <= _MOST_DETAILED or not summary.leaves.labels):
            display.extras.append(_histogram(summary))
    display.extras += [_variance_chart(stratum, fitted) for stratum, fitted in list(laws.items())[:_MOST_DETAILED]]


def set_aside_pooled_mean(display: Display) -> None:
    """Print the mean over all groups only under --detail. It describes no single date or pest."""
    display.compared = False
    display.secondary.append(UNGROUPED)


def _latest_means(display: Display, groups: list[Estimate]) -> list[str]:
    """State the mean of each group on its latest date, rounded as in the table of groups."""
    latest = latest_groups([row.groups for row in groups], display.label_order)
    decimals = shared_decimals([row for row in groups if row.groups.keys() == latest[0].keys()])
    sentences = []
    for row in groups if len(latest) <= _MOST_DETAILED else ():
        if row.groups in latest:
            mean, lower, upper = (format_number(value, decimals) for value in (row.estimate, row.lower, row.upper))
            interval = "" if row.lower is None else f" ({display.confidence}: {lower} to {upper})"
            sentences.append(f"The latest mean, for {describe(row.groups)}, is {mean} per leaf{interval}.")
    return sentences


def _title(tally: Tally, ungrouped: list[LeafSummary]) -> str:
    """Return a title such as '300 leaves from 15 trees, 612 animals'."""
    text = pluralize(sum(summary.table.size for summary in ungrouped), "leaf")
    if trees := sum(len(summary.leaves.tree_names) for summary in ungrouped):
        text += f" from {pluralize(trees, 'tree')}"
    text += f", {pluralize(sum(summary.table.animals for summary in ungrouped), 'animal')}"
    return f"{text} in the column {tally.header('count')}" if has_other_count_column(tally) else text


def _headline(means: list[MeanResult]) -> list[str]:
    """Describe the overall result or, if there is none, that of each of a few stands or strata."""
    strata = [result for result in means if result.mean.groups.keys() <= set(STRATIFIERS)]
    grouped = len(strata) < len(means)
    strata = [result for result in strata if not result.mean.groups] or strata
    lines = []
    for result in strata if len(strata) <= _MOST_DETAILED else []:
        sentences = _sentences(result, grouped=grouped)
        if len(strata) == 1:
            return sentences
        name = describe(result.mean.groups)
        lines += [f"{name[0].upper()}{name[1:]}: {' '.join(sentences)}"] if sentences else []
    return lines


def _sentences(result: MeanResult, *, grouped: bool) -> list[str]:
    """Describe the pattern and the sample size. Pooled groups get no pattern: their differences mimic clumping."""
    if not result.mean.estimate:
        return ["No animals were found."]
    verdict = [_describe_pattern(result.summary)] if result.summary and not grouped else []
    return [*verdict, *result.plan]


def _describe_pattern(summary: LeafSummary) -> str:
    found = summary.statistics
    if math.isnan(found["morisita"]):
        return "There are too few animals or leaves to judge the pattern."
    text = f"The animals are {_PATTERNS[summary.pattern]} (Iδ {format_number(found['morisita'])})"
    tests = {"Poisson": found["poisson_p"], "negative binomial": found["negbin_p"]}
    fits = [name for name, p in tests.items() if p >= _FIT_LEVEL]
    return (
        f"{text}. The {join_and(fits)} {'distribution fits' if len(fits) == 1 else 'distributions fit'}."
        if fits
        else f"{text}."
    )


def _patterns_by_group(summaries: list[LeafSummary]) -> list[str]:
    """Return a sentence for each spatial pattern, naming the finest strata and groups that show it."""
    depth = max(len(summary.leaves.labels) for summary in summaries)
    finest = [summary for summary in summaries if len(summary.leaves.labels) == depth]
    by_pattern = defaultdict(list)
    for summary in finest:
        if not math.isnan(summary.statistics["morisita"]):
            by_pattern[summary.pattern].append(summary.leaves.labels)
    return [
        f"The animals are {_PATTERNS[pattern]} for "
        f"{'every group' if len(names) == len(finest) > 1 else _join_labels(names)}."
        for pattern, names in by_pattern.items()
    ]


def _join_labels(groups: list[Labels]) -> str:
    """Return a list such as 'tree 1, 4 and 5'."""
    if len(groups[0]) > 1:
        return join_and([f"({describe(labels)})" for labels in groups])
    (column,) = groups[0]
    return f"{column} {join_and([label for labels in groups for label in labels.values()])}"


def _means_chart(display: Display, groups: list[Estimate]) -> Distribution:
    (column,) = display.label_order
    rows = sorted(groups, key=lambda row: ranks_of(row.groups, display.label_order))
    means = {"Mean": [row.estimate or 0.0 for row in rows]}
    return Distribution(
        f"Mean by {column}", column, "Animals per leaf", [row.groups[column] for row in rows], means, stacked=True
    )


def _histogram(summary: LeafSummary) -> Distribution:
    labels = summary.leaves.labels
    title = f"Leaves by count, {describe(labels)}" if labels else "Leaves by count"
    return Distribution(title, "Count", "", *models.histogram(summary.table, summary.statistics["k_ml"]))


def _variance_chart(stratum: str, laws: VarianceLaws) -> Scatter:
    means = np.geomspace(laws.means.min(), laws.means.max(), 40)
    curves = {
        name: (means[variances > 0].tolist(), variances[variances > 0].tolist())
        for name, variances in laws.curves(means).items()
        if (variances > 0).any()
    }
    title = f"Variance against mean, {stratum}" if stratum else "Variance against mean"
    points = {"Samples": (laws.means.tolist(), laws.variances.tolist())}
    return Scatter(title, "Mean per leaf", "Variance", points, curves=curves, log_x=True, log_y=True)
