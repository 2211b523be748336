"""Plan a count of leaves, from a pilot or from figures alone."""

import math
from dataclasses import replace
from typing import Any

from cruise.findings import option_error, pluralize
from cruise.methods.counts import QUANTITIES, Decision, Orchard, Pest
from cruise.methods.counts.decision import add_card, explain_card, wants_card
from cruise.methods.counts.estimate import note_uneven_trees
from cruise.methods.counts.leaves import find_leaves
from cruise.methods.counts.sample_size import Infestation, add_leaf_plan, wanted_margin
from cruise.methods.counts.summary import LeafSummary, summarise
from cruise.options.common import ErrorOptions
from cruise.options.option import Options
from cruise.report import SummaryTable
from cruise.sampling.intervals import MARGINS_TRIED
from cruise.sampling.results import Results
from cruise.tally.model import Tally
from cruise.tally.strata import describe


def _add_margin_table(results: Results, pest: Infestation) -> None:
    if pest.between is None and pest.mean > 0 and math.isfinite(pest.index):
        margins = sorted({*MARGINS_TRIED, wanted_margin(results)})
        rows = [(f"±{margin:g} %", pest.leaves_needed(margin, results.confidence)) for margin in margins]
        results.display.extras.append(SummaryTable("Sample size for each margin of error", ["Margin", "Leaves"], rows))


def _wants_sample_size(options: Options) -> bool:
    """Return whether to give a fixed sample size. With a decision card, that takes an explicit --margin."""
    return not wants_card(Decision(options)) or bool(ErrorOptions(options).margin and "margin" not in options.shared)


def from_figures(results: Results) -> None:
    options = results.options
    given = Pest(options)
    if given.mean or _wants_sample_size(options):
        pest = _given_infestation(given, Orchard(options))
        results.display.headline += add_leaf_plan(results, {}, pest, given.leaves_per_tree, table=True)
        _add_margin_table(results, pest)
    if wants_card(Decision(options)):
        if given.index is None:
            raise option_error(
                "The card depends on how clumped the animals are.",
                "Name a pilot tally, or use --index. An index of 1 means that they are spread at random.",
            )
        explain_card(results)
        add_card(results, {}, given.index)
    results.display.title = "from the figures given"
    results.lead_with_remarks()


def _given_infestation(given: Pest, orchard: Orchard) -> Infestation:
    if given.index is None or not given.mean:
        raise option_error("There is nothing to plan from.", "Name a pilot tally, or use --index and --mean.")
    if given.index - (1 if given.index_between is None else given.index_between) + 1 / given.mean < 0:
        raise option_error(
            "These indices are impossible at this mean.",
            "Check --index, which is the index over all leaves and not within trees.",
        )
    per_tree = orchard.leaves or math.inf
    if given.index_between is None:
        if given.leaves_per_tree:
            raise option_error(
                "--leaves-per-tree needs --index-between.", "Add it. An index of 1 means that the trees do not differ."
            )
        return Infestation(given.mean, given.index, leaves=per_tree * (orchard.trees or 1))
    if not given.leaves_per_tree and not orchard.trees:
        raise option_error("--index-between needs --leaves-per-tree or --trees.", "Add one or both.")
    return Infestation(given.mean, given.index, given.index_between, orchard.trees or math.inf, per_tree)


def from_pilot(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    summaries = [summarise(leaves, results.confidence) for leaves in find_leaves(results, tally)[1]]
    if _wants_sample_size(tally.options):
        note_uneven_trees(tally.log, summaries)
        for summary in summaries:
            _add_sample_size(results, summary, alone=len(summaries) == 1)
    if wants_card(Decision(tally.options)):
        explain_card(results)
        for summary in summaries:
            add_card(results, summary.leaves.labels, _pilot_index(results, summary))
    results.display.title = f"a pilot of {pluralize(sum(summary.table.size for summary in summaries), 'leaf')}"
    results.lead_with_remarks()
    return results


def _add_sample_size(results: Results, pilot: LeafSummary, *, alone: bool) -> None:
    given = Pest(results.options)
    overrides = {"mean": given.mean, "index": given.index, "between": given.index_between}
    changes: dict[str, Any] = {name: value for name, value in overrides.items() if value is not None}
    pest = replace(pilot.pest, **changes, of_sample=pilot.pest.of_sample and "between" not in changes)
    per_tree = given.leaves_per_tree or pilot.leaves_per_tree
    if (pest.between is None) != (per_tree is None):
        raise results.log.error(
            "The pilot tally does not identify two or more trees, so the variation between trees is unknown.",
            "Use both --index-between and --leaves-per-tree, or neither.",
        )
    sentences = add_leaf_plan(results, pilot.leaves.labels, pest, per_tree, table=alone)
    if not alone:
        results.remark(pilot.leaves.labels, " ".join(sentences))
    else:
        results.display.headline += sentences
        _add_margin_table(results, pest)


def _pilot_index(results: Results, pilot: LeafSummary) -> float:
    given = Pest(results.options).index
    index = pilot.pest.index if given is None else given
    if math.isnan(index):
        raise results.log.error(
            f"There are too few animals or leaves in {describe(pilot.leaves.labels)} to tell how clumped they are.",
            "Count more leaves, or use --index.",
        )
    return index
