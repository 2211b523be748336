"""How many leaves and trees to pick (Morisita and Ono, eq. 21, 25, 26 and the supplement)."""

import math
from dataclasses import dataclass

from cruise.findings import pluralize
from cruise.report import SummaryTable
from cruise.sampling.intervals import Confidence, required_units, smallest
from cruise.sampling.results import Results
from cruise.tally.groups import Labels

_DEFAULT_MARGIN = 20.0
_LEAVES_TRIED = (1, 2, 5, 10, 20, 50, 100, 200)


@dataclass(frozen=True)
class Infestation:
    """The mean, Iδ over all leaves and, for two stages, Iδ between trees; and the size of the orchard."""

    mean: float
    index: float
    between: float | None = None
    trees: float = math.inf
    leaves: float = math.inf  # on a tree, or in one stage in all

    @property
    def _within(self) -> float:
        """The squared CV between the leaves of a tree."""
        return max(self.index - (1 if self.between is None else self.between) + 1 / self.mean, 0)

    def leaves_needed(self, margin: float, confidence: Confidence) -> float:
        """Eq. 21, with the finite population of eq. 13."""
        cv = 100 * math.sqrt(self._within)
        return required_units(cv, margin, confidence, cv**2 / self.leaves)

    def trees_needed(self, leaves: float, margin: float, confidence: Confidence) -> float:
        """Eq. 26, or with the orchard's size the supplement's formula. Unknown if all its trees would not do."""
        between = max((self.between or 0) - 1, 0)
        relief = between / (self.trees - 1) if self.trees > 1 else 0
        needed = required_units(
            100 * math.sqrt(between + relief + self._within / leaves), margin, confidence, 1e4 * relief
        )
        return needed if needed <= self.trees else math.nan

    def leaves_on_every_tree(self, margin: float, confidence: Confidence) -> float:
        """Eq. 25, which gives the leaves over all trees and so is divided by their number."""

        def enough(leaves: int) -> bool:
            t = confidence.multiplier(max(self.trees * (leaves - 1), self.trees - 1, 1))
            return t**2 * self._within / (self.trees * leaves) <= (margin / 100) ** 2 * (1 + 1e-12)

        needed = smallest(enough, least=1)
        return needed if needed <= self.leaves else math.nan


def wanted_margin(results: Results) -> float:
    return results.errors.margin or _DEFAULT_MARGIN


def add_required(results: Results, labels: Labels, units: float, noun: str, condition: str = "") -> list[str]:
    """Add the row of `required_units`, and give the sentence that says it."""
    results.add(labels, "required_units", units, unit="leaves" if noun == "leaf" else "trees")
    if math.isnan(units):
        return []
    return [f"{pluralize(units, noun)} would reach ±{wanted_margin(results):g} %{condition}."]


def add_leaf_plan(
    results: Results, labels: Labels, pest: Infestation, leaves: float | None, *, table: bool
) -> list[str]:
    """Add the sample that reaches the margin, at `leaves` a tree if there are two stages, and give it in words."""
    if not (pest.mean > 0 and math.isfinite(pest.index + (pest.between or 0))):
        add_required(results, labels, math.nan, "leaf" if pest.between is None else "tree")
        return ["There are too few animals or leaves to tell how many to take."]
    if pest.between is None:
        return add_required(results, labels, pest.leaves_needed(wanted_margin(results), results.confidence), "leaf")
    if table:
        _add_ways(results, pest)
    return _add_trees(results, labels, pest, leaves)


def _add_trees(results: Results, labels: Labels, pest: Infestation, leaves: float | None) -> list[str]:
    """The trees needed at `leaves` each and, where the orchard's size is known, the leaves needed on all of them."""
    margin, confidence = wanted_margin(results), results.confidence
    on_every = pest.leaves_on_every_tree(margin, confidence) if math.isfinite(pest.trees) else math.nan
    trees = math.nan
    if leaves:
        trees = pest.trees_needed(leaves, margin, confidence)
    elif on_every > 0:
        trees = pest.trees
    each = (
        f"at {pluralize(round(leaves or on_every, 1), 'leaf')} a tree" if leaves or on_every > 0 else "with all leaves"
    )
    sentences = add_required(results, labels, trees, "tree", f", {each}")
    if math.isnan(trees):
        results.log.note(f"Even all trees would not reach ±{margin:g} % {each}.")
    if math.isfinite(pest.trees):
        results.statistics(labels, {"required_leaves": on_every})
    if leaves and on_every > 0:
        all_trees = pluralize(pest.trees, "tree")
        sentences.append(f"On all {all_trees}, {pluralize(on_every, 'leaf')} each would reach ±{margin:g} %.")
    return sentences


def _add_ways(results: Results, pest: Infestation) -> None:
    margin = wanted_margin(results)
    rows: list[list[str | float]] = []
    for leaves in _LEAVES_TRIED:
        if leaves <= pest.leaves and (trees := pest.trees_needed(leaves, margin, results.confidence)) > 0:
            rows.append([str(leaves), trees, leaves * trees])
    if rows:
        header = ["Leaves a tree", "Trees", "Leaves in all"]
        results.display.extras.append(SummaryTable(f"Ways to reach ±{margin:g} %", header, rows))
