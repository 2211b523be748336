"""Treat, stop or count more: where the leaves counted so far stand against Wald's decision lines."""

import math

import numpy as np

from cruise.columns.dates import read_dates
from cruise.findings import pluralize
from cruise.methods.counts import QUANTITIES, Decision
from cruise.methods.counts.decision import decision_lines
from cruise.methods.counts.leaves import find_leaves
from cruise.methods.counts.summary import LeafSummary, summarise
from cruise.options.common import Reading, TableOptions
from cruise.reading.text import CodedColumn
from cruise.sampling.results import Results
from cruise.tally.groups import VISIT_NAMES, by_columns, natural
from cruise.tally.model import Tally
from cruise.tally.strata import describe

_VERDICTS = {1: "Treat", -1: "Do not treat", 0: "Count more"}
_FEW_LEAVES = 10
_MOST_SENTENCES = 12


def add_verdicts(results: Results, tally: Tally) -> None:
    """Add the decision for each pest on the latest date, and make it the headline."""
    sentences = []
    for summary in _latest_samples(results, tally):
        labels, table = summary.leaves.labels, summary.table
        verdict, limits = _verdict(Decision(results.options), summary)
        results.add_statistics(labels, {"decision": verdict}, "wald")
        counted = f"{pluralize(table.animals, 'animal')} on {pluralize(table.size, 'leaf')} ({table.mean:.3g} a leaf)"
        where = f" for {describe(labels)}" if labels else ""
        sentences.append(f"{_VERDICTS[verdict]}{where}: {counted} is {limits}.")
        if verdict and (table.size < _FEW_LEAVES or (verdict > 0 and math.isnan(summary.pest.index))):
            message = (
                f"The decision for {describe(labels)} rests on too few leaves to tell how clumped the animals are."
            )
            results.log.warn("unsure-decision", message, f"Count at least {_FEW_LEAVES}.")
        if summary.leaves.group:  # the pooled mean is that of no one pest or time
            results.display.headline, results.display.compared = [], False
    results.display.secondary.append("decision")
    rest = ["For the rest, see the rows of --format csv."] * (len(sentences) > _MOST_SENTENCES)
    results.display.headline[:0] = [*sentences[:_MOST_SENTENCES], *rest]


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
        else f"under the limit of {treat:,}, but too few leaves to stop",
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
    depth = max(len(leaves.labels) for leaves in samples)
    of_time = [tally.labels[name] for name in VISIT_NAMES if name in tally]
    times = {name: own for name, own in by_columns(quiet).items() if any(own is column for column in of_time)}
    order = {name: _in_time(own, Reading(tally.options).dates) for name, own in times.items()}
    if "visit" in tally:
        order["visit"] = {str(label): code for code, label in enumerate(tally.labels["visit"].values)}
    finest = [leaves for leaves in samples if len(leaves.labels) == depth]
    finest.sort(key=lambda leaves: [rank.get(leaves.labels.get(name, ""), -1) for name, rank in order.items()])
    latest = {tuple(item for item in leaves.labels.items() if item[0] not in order): leaves for leaves in finest}
    return [summarise(leaves, results.confidence) for leaves in latest.values()]


def _in_time(column: CodedColumn, date_order: str | None) -> dict[str, int]:
    """Return the rank of each label: by date if all are dates, or else in natural order."""
    labels = [str(label) for label in column.values[1:]]
    each_once = CodedColumn(np.arange(1, len(column.values)), column.values)
    dates = dict(zip(labels, read_dates(each_once, date_order), strict=True))
    ranked = (
        sorted(labels, key=natural) if np.isnan(list(dates.values())).any() else sorted(labels, key=dates.__getitem__)
    )
    return {label: rank for rank, label in enumerate(ranked)}
