"""What the user is told of a count of leaves: doubts of the sample, and why a figure is blank."""

import math
from collections import defaultdict

from cruise.findings import Log, join_and
from cruise.methods.counts.summary import Summary
from cruise.tables.cautions import warn_of_skew, warn_of_zeros
from cruise.tables.results import Results
from cruise.tallies.groups import STRATIFIERS
from cruise.tallies.strata import describe

_FEW_CLASSES = "a test of fit needs a fitted model, and enough classes that each expect five leaves"
_REASONS = {
    "morisita": "Iδ needs two animals and two leaves, as does all that follows from it",
    "k_moments": "k by moments needs a variance above the mean",
    "k_zeros": "k by zeros needs more clean leaves than chance gives",
    "k_ml": "k by likelihood needs counts that vary more than chance",
    "poisson_chi2": _FEW_CLASSES,
    "negbin_chi2": _FEW_CLASSES,
    "morisita_within": "Iδ within trees needs a tree with two animals",
    "morisita_error_pct": "ε needs Iδ, two leaves a tree and a positive sum under its root",
    "population_morisita": "the population Iδ has a denominator that is not positive, as animals are too few or "
    "too clumped",
}


def advise(results: Results, summaries: list[Summary]) -> None:
    note_uneven_trees(results.log, summaries)
    warn_of_skew(results, summaries[0].leaves.unit_name)
    groups = [row for row in results.added if row.quantity == "mean" and not row.groups.keys() <= set(STRATIFIERS)]
    warn_of_zeros(results, groups)
    _explain_blanks(results.log, summaries)


def note_uneven_trees(log: Log, summaries: list[Summary]) -> None:
    by_trees = [summary.leaves for summary in summaries if summary.leaves.tree is not None]
    if any(math.isfinite(leaves.all_trees) and (leaves.picked == 1).any() for leaves in by_trees):
        log.note("A tree with one leaf has no variance of its own, and took that of the others.")
    if any((leaves.picked != leaves.picked[0]).any() for leaves in by_trees):
        log.note("Trees gave unequal numbers of leaves. They weigh alike in the mean, but Iδ between trees reads high.")


def _explain_blanks(log: Log, summaries: list[Summary]) -> None:
    """Only of the figures that are printed: a table of groups shows Iδ and k by likelihood alone."""
    blanks: dict[str, list[str]] = defaultdict(list)
    for summary in summaries:
        shown = ("morisita", "k_ml") if summary.leaves.group else _REASONS
        blank = [name for name in shown if math.isnan(summary.statistics.get(name, 0))]
        for name in ["morisita"] if "morisita" in blank else blank:
            blanks[name].append(describe(summary.leaves.labels))
    reasons: dict[str, list[str]] = defaultdict(list)
    for name, places in blanks.items():
        reasons[join_and(places)].append(_REASONS[name])
    for where, own in reasons.items():
        log.note(f"Blank for {where}: {'; '.join(dict.fromkeys(own))}.")
