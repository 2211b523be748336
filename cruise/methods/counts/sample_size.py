"""How many leaves and trees to pick (Morisita and Ono, eq. 21, 25, 26 and the supplement)."""

import math
from dataclasses import dataclass

from cruise.findings import pluralize
from cruise.report import SummaryTable
from cruise.sampling.intervals import Confidence, required_units, smallest_sufficient
from cruise.sampling.results import Results
from cruise.tally.groups import Labels

_DEFAULT_MARGIN = 20.0
_LEAVES_TRIED = (1, 2, 5, 10, 20, 50, 100, 200)


@dataclass(frozen=True)
class Infestation:
    """The mean, Iδ over all leaves, Iδ between trees (for two stages), and the size of the orchard."""

    mean: float
    index: float
    between: float | None = None
    trees: float = math.inf
    leaves: float = math.inf  # per tree; in a one-stage sample, in the whole population
    of_sample: bool = False  # the indices are those of a two-stage sample, whose Iδ between trees includes leaf noise

    @property
    def _cv2_within(self) -> float:
        """The squared CV between the leaves of a tree."""
        return max(self.index - (1 if self.between is None else self.between) + 1 / self.mean, 0)

    def leaves_needed(self, margin: float, confidence: Confidence) -> float:
        """Return the number of leaves by eq. 21, with the finite population correction of eq. 13."""
        cv = 100 * math.sqrt(self._cv2_within)
        return required_units(cv, margin, confidence, cv**2 / self.leaves)

    def trees_needed(self, leaves: float, margin: float, confidence: Confidence) -> float:
        """Return the trees by eq. 26, or by the supplement for a finite orchard. NaN if all would be too few."""
        between = max((self.between or 0) - 1, 0)
        finite_correction = between / (self.trees - 1) if self.trees > 1 else 0
        cv = 100 * math.sqrt(between + finite_correction + self._cv2_within / leaves)
        needed = required_units(cv, margin, confidence, 1e4 * finite_correction)
        return needed if needed <= self.trees else math.nan

    def leaves_on_every_tree(self, margin: float, confidence: Confidence) -> float:
        """Return the leaves per tree if all trees are sampled: the total of eq. 25, divided by their number."""

        def enough(leaves: int) -> bool:
            t = confidence.multiplier(max(self.trees * (leaves - 1), self.trees - 1, 1))
            return t**2 * self._cv2_within / (self.trees * leaves) <= (margin / 100) ** 2 * (1 + 1e-12)

        needed = smallest_sufficient(enough, least=1)
        return needed if needed <= self.leaves else math.nan


def wanted_margin(results: Results) -> float:
    return results.errors.margin or _DEFAULT_MARGIN


def add_required(results: Results, labels: Labels, units: float, noun: str, condition: str = "") -> list[str]:
    """Add the `required_units` row, and return a sentence that states it."""
    results.add(labels, "required_units", units, unit="leaves" if noun == "leaf" else "trees")
    if math.isnan(units):
        return []
    return [f"To reach ±{wanted_margin(results):g} %, you need about {pluralize(units, noun)}{condition}."]


def add_leaf_plan(
    results: Results, labels: Labels, pest: Infestation, leaves: float | None, *, table: bool
) -> list[str]:
    """Add the sample size that reaches the margin, at `leaves` per tree for two stages, and return it in words."""
    if not (pest.mean > 0 and math.isfinite(pest.index + (pest.between or 0))):
        add_required(results, labels, math.nan, "leaf" if pest.between is None else "tree")
        return ["There are too few animals or leaves to work out a sample size."]
    if pest.between is None:
        return add_required(results, labels, pest.leaves_needed(wanted_margin(results), results.confidence), "leaf")
    if table:
        _add_allocation_table(results, pest)
    return _add_trees_needed(results, labels, pest, leaves)


def _add_trees_needed(results: Results, labels: Labels, pest: Infestation, leaves: float | None) -> list[str]:
    """Add the trees needed at `leaves` each and, if the orchard's size is known, the leaves needed on every tree."""
    margin, confidence = wanted_margin(results), results.confidence
    on_every_tree = pest.leaves_on_every_tree(margin, confidence) if math.isfinite(pest.trees) else math.nan
    trees = math.nan
    if leaves:
        trees = pest.trees_needed(leaves, margin, confidence)
    elif on_every_tree > 0:
        trees = pest.trees
    per_tree = leaves or on_every_tree
    each = (
        f"with {pluralize(round(per_tree, 1), 'leaf')} per tree"
        if leaves or on_every_tree > 0
        else "counting all their leaves"
    )
    sentences = add_required(results, labels, trees, "tree", f", {each}")
    if sentences and pest.of_sample and pest.index > (pest.between or 0):
        sentences[0] += " Morisita and Ono's formula errs on the safe side."
    if math.isnan(trees):
        results.log.note(f"Even a sample of every tree, {each}, would not reach ±{margin:g} %.")
    if math.isfinite(pest.trees):
        results.add_statistics(labels, {"required_leaves": on_every_tree})
    if leaves and on_every_tree > 0:
        all_trees = pluralize(pest.trees, "tree")
        sentences.append(
            f"If you sample all {all_trees}, you need {pluralize(on_every_tree, 'leaf')} from each to reach "
            f"±{margin:g} %."
        )
    return sentences


def _add_allocation_table(results: Results, pest: Infestation) -> None:
    margin = wanted_margin(results)
    rows: list[list[str | float]] = []
    for leaves in _LEAVES_TRIED:
        if leaves <= pest.leaves and (trees := pest.trees_needed(leaves, margin, results.confidence)) > 0:
            rows.append([str(leaves), trees, leaves * trees])
    if rows:
        header = ["Leaves per tree", "Trees", "Total leaves"]
        title = f"Ways to reach ±{margin:g} %"
        results.display.extras.append(SummaryTable(title, header, rows))
        results.display.secondary += [] if results.errors.margin else [title]
