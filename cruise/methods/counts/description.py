"""The title, headline, remarks and charts of a leaf count: the result first, and the statistics last."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cruise.findings import join_and, pluralize
from cruise.methods.counts import models
from cruise.methods.counts.laws import VarianceLaws
from cruise.methods.counts.numbering import has_other_count_column
from cruise.methods.counts.summary import LeafSummary
from cruise.report import Display, Distribution, Estimate, Scatter
from cruise.tally.groups import STRATIFIERS, Labels
from cruise.tally.model import Tally
from cruise.tally.strata import describe

_MOST_DETAILED = 4  # the most strata or groups that get their own sentences and chart
_PATTERNS = {"clumped": "clumped", "random": "spread as if at random", "regular": "regular"}
_FIT_LEVEL = 0.05


class MeanResult(NamedTuple):
    """The row of a mean, with sentences on the sample size needed. Combined strata have no `summary`."""

    mean: Estimate
    plan: list[str]
    summary: LeafSummary | None = None


def describe_count(display: Display, tally: Tally, means: list[MeanResult], laws: dict[str, VarianceLaws]) -> None:
    summaries = [result.summary for result in means if result.summary]
    display.title = _title(tally, [summary for summary in summaries if not summary.leaves.group])
    display.headline = _headline(means, display.confidence)
    display.lead = ("mean", "morisita", "morisita_p", "k_ml", "required_units")
    display.detail = tuple(dict.fromkeys(name for summary in summaries for name in summary.statistics))
    if len(summaries) > 1:
        display.remarks += _patterns_by_group(summaries)
    for summary in summaries:
        if summary.table.animals and (len(summaries) <= _MOST_DETAILED or not summary.leaves.labels):
            display.extras.append(_histogram(summary))
    display.extras += [_variance_chart(stratum, fitted) for stratum, fitted in list(laws.items())[:_MOST_DETAILED]]


def _title(tally: Tally, ungrouped: list[LeafSummary]) -> str:
    """Return a title such as '300 leaves from 15 trees, 612 animals'."""
    text = pluralize(sum(summary.table.size for summary in ungrouped), "leaf")
    if trees := sum(len(summary.leaves.tree_names) for summary in ungrouped):
        text += f" from {pluralize(trees, 'tree')}"
    text += f", {pluralize(sum(summary.table.animals for summary in ungrouped), 'animal')}"
    return f"{text} in the column {tally.header('count')}" if has_other_count_column(tally) else text


def _headline(means: list[MeanResult], confidence: str) -> list[str]:
    """Describe the overall result or, if there is none, that of each of a few stands or strata."""
    strata = [result for result in means if result.mean.groups.keys() <= set(STRATIFIERS)]
    grouped = len(strata) < len(means)
    strata = [result for result in strata if not result.mean.groups] or strata
    lines = []
    for result in strata if len(strata) <= _MOST_DETAILED else []:
        sentences = _sentences(result, confidence, grouped=grouped)
        if len(strata) == 1:
            return sentences
        name = describe(result.mean.groups)
        lines.append(f"{name[0].upper()}{name[1:]}: {' '.join(sentences)}")
    return lines


def _sentences(result: MeanResult, confidence: str, *, grouped: bool) -> list[str]:
    """Describe the pattern, mean and sample size. Pooled groups get no pattern: their differences mimic clumping."""
    if not result.mean.estimate:
        return ["No animal was found."]
    verdict = [_describe_pattern(result.summary)] if result.summary and not grouped else []
    return [*verdict, _describe_mean(result.mean, confidence, grouped=grouped), *result.plan]


def _format_mean(value: float) -> str:
    """Format to three significant digits, or to the nearest whole number from 100 up."""
    return f"{value:,.0f}" if value >= 100 or not value else f"{value:.{2 - math.floor(math.log10(value))}f}"


def _describe_mean(mean: Estimate, confidence: str, *, grouped: bool) -> str:
    opening = "Over all groups, a" if grouped else "A"
    text = f"{opening} leaf holds {_format_mean(mean.estimate or 0)} animals on average"
    if mean.lower is None or mean.upper is None:
        return f"{text}."
    return f"{text} ({confidence}: {_format_mean(mean.lower)} to {_format_mean(mean.upper)})."


def _describe_pattern(summary: LeafSummary) -> str:
    found = summary.statistics
    if math.isnan(found["morisita"]):
        return "There are too few animals or leaves to judge the pattern."
    text = f"The animals are {_PATTERNS[summary.pattern]} (Iδ {found['morisita']:.2f})"
    tests = {"Poisson": found["poisson_p"], "negative binomial": found["negbin_p"]}
    fits = [name for name, p in tests.items() if p >= _FIT_LEVEL]
    return f"{text}; the {join_and(fits)} {'fits' if len(fits) == 1 else 'fit'}." if fits else f"{text}."


def _patterns_by_group(summaries: list[LeafSummary]) -> list[str]:
    """Return a sentence for each spatial pattern, naming the finest strata and groups that show it."""
    depth = max(len(summary.leaves.labels) for summary in summaries)
    finest = [summary for summary in summaries if len(summary.leaves.labels) == depth]
    by_pattern = defaultdict(list)
    for summary in finest:
        if not math.isnan(summary.statistics["morisita"]):
            by_pattern[summary.pattern].append(summary.leaves.labels)
    return [
        f"The animals are {_PATTERNS[pattern]} in {'each' if len(names) == len(finest) > 1 else _join_labels(names)}."
        for pattern, names in by_pattern.items()
    ]


def _join_labels(groups: list[Labels]) -> str:
    """Return a list such as 'tree 1, 4 and 5'."""
    if len(groups[0]) > 1:
        return join_and([f"({describe(labels)})" for labels in groups])
    (column,) = groups[0]
    return f"{column} {join_and([label for labels in groups for label in labels.values()])}"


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
    return Scatter(title, "Mean on a leaf", "Variance", points, curves=curves, log_x=True, log_y=True)
