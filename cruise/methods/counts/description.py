"""A count of leaves in words and charts: the answer first, and the statistics last."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cruise.findings import join_and, pluralize
from cruise.methods.counts import models
from cruise.methods.counts.laws import Laws
from cruise.methods.counts.numbering import has_rival_counts
from cruise.methods.counts.summary import Summary
from cruise.report import Display, Distribution, Estimate, Scatter
from cruise.tally.groups import STRATIFIERS, Labels
from cruise.tally.model import Tally
from cruise.tally.strata import describe

_MOST_PLACES = 4  # that each get sentences and a chart
_PATTERNS = {"clumped": "clumped", "random": "spread as if at random", "regular": "regular"}
_FIT_LEVEL = 0.05


class Answer(NamedTuple):
    """A row of the mean, and how many to take, in words. Strata that are combined have no `summary`."""

    mean: Estimate
    plan: list[str]
    summary: Summary | None = None


def describe_count(display: Display, tally: Tally, answers: list[Answer], laws: dict[str, Laws]) -> None:
    summaries = [answer.summary for answer in answers if answer.summary]
    display.title = _title(tally, [summary for summary in summaries if not summary.leaves.group])
    display.headline = _headline(answers, display.confidence)
    display.lead = ("mean", "morisita", "morisita_p", "k_ml", "required_units")
    display.detail = tuple(dict.fromkeys(name for summary in summaries for name in summary.statistics))
    if len(summaries) > 1:
        display.remarks += _patterns(summaries)
    for summary in summaries:
        if summary.table.animals and (len(summaries) <= _MOST_PLACES or not summary.leaves.labels):
            display.extras.append(_histogram(summary))
    display.extras += [_variance_chart(place, own) for place, own in list(laws.items())[:_MOST_PLACES]]


def _title(tally: Tally, wholes: list[Summary]) -> str:
    """'300 leaves from 15 trees, 612 animals'."""
    text = pluralize(sum(summary.table.size for summary in wholes), "leaf")
    if trees := sum(len(summary.leaves.tree_names) for summary in wholes):
        text += f" from {pluralize(trees, 'tree')}"
    text += f", {pluralize(sum(summary.table.animals for summary in wholes), 'animal')}"
    return f"{text} in the column {tally.header('count')}" if has_rival_counts(tally) else text


def _headline(answers: list[Answer], confidence: str) -> list[str]:
    """The answer for the whole or, where there is none, for each of a few places."""
    places = [answer for answer in answers if answer.mean.groups.keys() <= set(STRATIFIERS)]
    grouped = len(places) < len(answers)
    places = [answer for answer in places if not answer.mean.groups] or places
    lines = []
    for answer in places if len(places) <= _MOST_PLACES else []:
        sentences = _sentences(answer, confidence, grouped=grouped)
        if len(places) == 1:
            return sentences
        name = describe(answer.mean.groups)
        lines.append(f"{name[0].upper()}{name[1:]}: {' '.join(sentences)}")
    return lines


def _sentences(answer: Answer, confidence: str, *, grouped: bool) -> list[str]:
    """The pattern, the mean and how many to take. Groups that differ look clumped together, so they get no verdict."""
    if not answer.mean.estimate:
        return ["No animal was found."]
    verdict = [_verdict(answer.summary)] if answer.summary and not grouped else []
    return [*verdict, _mean_in_words(answer.mean, confidence, grouped=grouped), *answer.plan]


def _short(value: float) -> str:
    """Three digits, or all those before the point."""
    return f"{value:,.0f}" if value >= 100 or not value else f"{value:.{2 - math.floor(math.log10(value))}f}"


def _mean_in_words(mean: Estimate, confidence: str, *, grouped: bool) -> str:
    text = f"{'Over all groups, a' if grouped else 'A'} leaf holds {_short(mean.estimate or 0)} animals on average"
    if mean.lower is None or mean.upper is None:
        return f"{text}."
    return f"{text} ({confidence}: {_short(mean.lower)} to {_short(mean.upper)})."


def _verdict(summary: Summary) -> str:
    found = summary.statistics
    if math.isnan(found["morisita"]):
        return "There are too few animals or leaves to judge the pattern."
    text = f"The animals are {_PATTERNS[summary.pattern]} (Iδ {found['morisita']:.2f})"
    tests = {"Poisson": found["poisson_p"], "negative binomial": found["negbin_p"]}
    fits = [name for name, p in tests.items() if p >= _FIT_LEVEL]
    if not fits:
        return f"{text}."
    return f"{text}; the {join_and(fits)} {'fits' if len(fits) == 1 else 'fit'}."


def _patterns(summaries: list[Summary]) -> list[str]:
    """A sentence for each pattern, naming the finest places and groups that show it."""
    depth = max(len(summary.leaves.labels) for summary in summaries)
    finest = [summary for summary in summaries if len(summary.leaves.labels) == depth]
    where = defaultdict(list)
    for summary in finest:
        if not math.isnan(summary.statistics["morisita"]):
            where[summary.pattern].append(summary.leaves.labels)
    return [
        f"The animals are {_PATTERNS[pattern]} in {'each' if len(names) == len(finest) > 1 else _names(names)}."
        for pattern, names in where.items()
    ]


def _names(places: list[Labels]) -> str:
    """'tree 1, 4 and 5'."""
    if len(places[0]) > 1:
        return join_and([f"({describe(labels)})" for labels in places])
    (column,) = places[0]
    return f"{column} {join_and([label for labels in places for label in labels.values()])}"


def _histogram(summary: Summary) -> Distribution:
    labels = summary.leaves.labels
    title = f"Leaves by count, {describe(labels)}" if labels else "Leaves by count"
    return Distribution(title, "Count", "", *models.histogram(summary.table, summary.statistics["k_ml"]))


def _variance_chart(place: str, laws: Laws) -> Scatter:
    means = np.geomspace(laws.means.min(), laws.means.max(), 40)
    curves = {
        name: (means[variances > 0].tolist(), variances[variances > 0].tolist())
        for name, variances in laws.curves(means).items()
        if (variances > 0).any()
    }
    return Scatter(
        f"Variance against mean, {place}" if place else "Variance against mean",
        "Mean on a leaf",
        "Variance",
        {"Samples": (laws.means.tolist(), laws.variances.tolist())},
        curves=curves,
        log_x=True,
        log_y=True,
    )
