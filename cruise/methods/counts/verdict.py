"""Treat, stop or count more: where the leaves counted so far stand against Wald's decision lines."""

import math
from collections import defaultdict

from cruise.findings import pluralize
from cruise.methods.counts import QUANTITIES, Decision
from cruise.methods.counts.decision import decision_lines
from cruise.methods.counts.description import set_aside_pooled_mean
from cruise.methods.counts.latest import latest_groups, time_order
from cruise.methods.counts.leaves import find_leaves
from cruise.methods.counts.summary import LeafSummary, summarise
from cruise.options.common import TableOptions
from cruise.rounding import decimals_for, format_number, shared_decimals
from cruise.sampling.results import Results
from cruise.tally.groups import VISIT_NAMES
from cruise.tally.model import Tally
from cruise.tally.strata import describe

_VERDICTS = {1: "Treat", -1: "Do not treat", 0: "Count more"}
_FEW_LEAVES = 10
_MOST_SENTENCES = 12


def add_verdicts(results: Results, tally: Tally) -> None:
    """Add the decision for each pest on the latest date, and make it the headline."""
    sentences, column_decimals = [], _decimals_of_means(results)
    for summary in _latest_samples(results, tally):
        labels, table = summary.leaves.labels, summary.table
        verdict, limits = _verdict(Decision(results.options), summary)
        results.add_statistics(labels, {"decision": verdict}, "wald")
        se = math.sqrt(summary.mean.variance) if summary.mean.variance > 0 else None
        decimals = column_decimals.get(frozenset(labels), decimals_for(summary.mean.value, se))
        counted = f"{pluralize(table.size, 'leaf')} had {pluralize(table.animals, 'animal')}"
        where = f" ({describe(labels)})" if labels else ""
        mean = format_number(summary.mean.value, decimals)
        sentences.append(f"{_VERDICTS[verdict]}{where}. {counted}, a mean of {mean}. That is {limits}.")
        few = table.size < _FEW_LEAVES and bool(verdict or summary.leaves.group)  # a stray date, perhaps
        if few or (verdict > 0 and math.isnan(summary.pest.index)):
            message = (
                f"The decision for {describe(labels)} is based on too few leaves to estimate how clumped the animals "
                "are."
            )
            or_correct = ", or correct a mistyped date or name" if summary.leaves.group else ""
            results.log.warn("unsure-decision", message, f"Count at least {_FEW_LEAVES} leaves{or_correct}.")
        if summary.leaves.group:  # the pooled mean is that of no one pest or time
            results.display.headline = []
            set_aside_pooled_mean(results.display)
    results.display.secondary.append("decision")
    rest = ["The other decisions are in the output of --format csv."] * (len(sentences) > _MOST_SENTENCES)
    results.display.headline[:0] = [*sentences[:_MOST_SENTENCES], *rest]


def _decimals_of_means(results: Results) -> dict[frozenset[str], int]:
    """Return the decimals of the means in each printed table, by its grouping columns."""
    tables = defaultdict(list)
    for row in results.added:
        if row.quantity == "mean" and row.n:
            tables[frozenset(row.groups)].append(row)
    return {columns: shared_decimals(rows) for columns, rows in tables.items()}


def _verdict(decision: Decision, summary: LeafSummary) -> tuple[int, str]:
    """Return the decision, and the limits that gave it. Leaves of one tree are alike, so the lines are then widened."""
    table, (lines, _) = summary.table, decision_lines(decision, summary.pest.index)
    margin = lines.intercept
    if summary.leaves.tree is not None and table.variance > 0:
        margin *= max(1.0, summary.mean.variance * table.size / table.variance)
    stop, treat = math.floor(lines.slope * table.size - margin), math.ceil(lines.slope * table.size + margin)
    if table.animals >= treat:
        return 1, f"at or over the limit of {treat:,} animals"
    if table.animals <= stop:
        return -1, f"at or under the limit of {stop:,} animals"
    return (
        0,
        f"between the limits of {stop:,} and {treat:,}"
        if stop >= 0
        else f"under the limit of {treat:,}, but too few leaves to rule out treatment",
    )


def _latest_samples(results: Results, tally: Tally) -> list[LeafSummary]:
    """Return the finest samples by pest and by the columns of --by, each on its latest date."""
    quiet = tally.quiet()
    varied = [name for name in ("pest", *VISIT_NAMES) if name in tally.index and len(tally.label(name).values) > 2]
    by = dict.fromkeys(
        [*TableOptions(tally.options).by, *(name for name in varied if name != "visit" or "visit" not in tally)]
    )
    quiet = quiet.updated(options=tally.options.changed(by=tuple(by) or None))
    samples = find_leaves(Results.of(quiet, QUANTITIES), quiet)[1]
    by_labels = {tuple(leaves.labels.items()): leaves for leaves in samples}
    latest = latest_groups([leaves.labels for leaves in samples], time_order(quiet))
    return [summarise(by_labels[tuple(labels.items())], results.confidence) for labels in latest]
