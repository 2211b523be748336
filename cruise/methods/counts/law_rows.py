"""Which groups of --by are the samples of Taylor's law, Iwao's and the common k, and the rows that report them."""

import math
from collections import defaultdict

import numpy as np

from cruise.findings import pluralize
from cruise.methods.counts.laws import LEAST_SAMPLES, Coefficient, Laws, fit_laws, usable
from cruise.methods.counts.models import Frequencies
from cruise.methods.counts.summary import Summary
from cruise.report import Estimate
from cruise.tables.results import Results
from cruise.tallies.groups import Labels
from cruise.tallies.strata import Strata, describe


def add_laws(results: Results, strata: Strata, summaries: list[Summary]) -> dict[str, Laws]:
    """For each place that is reported, the laws of its samples: the finest groups of --by in each of its strata."""
    depth = max(len(summary.leaves.group) for summary in summaries)
    finest = [summary for summary in summaries if depth and len(summary.leaves.group) == depth]
    found = {}
    for level in strata.levels:
        by_part = defaultdict(list)
        for summary in finest:
            by_part[level.member[summary.leaves.stratum]].append(summary.table)
        for part in level.shown:
            if len(by_part[part]) >= LEAST_SAMPLES:
                labels = level.labels[part]
                if laws := _add_laws_of(results, labels, by_part[part]):
                    found[describe(labels) if labels else ""] = laws
    return found


def _add_laws_of(results: Results, labels: Labels, groups: list[Frequencies]) -> Laws | None:
    samples = usable(groups)
    if len(samples) < LEAST_SAMPLES:
        results.log.note(
            f"Taylor's law needs {LEAST_SAMPLES} groups whose counts vary, and {describe(labels)} has {len(samples)}."
        )
        return None
    if left_out := len(groups) - len(samples):
        results.log.note(
            f"Taylor's law, Iwao's and k leave out {pluralize(left_out, 'group')} whose counts do not vary."
        )
    laws = fit_laws(samples)
    for name, coefficient in laws.coefficients.items():
        results.extend([_coefficient_row(results, labels, name, coefficient, len(samples))])
    if math.isnan(laws.coefficients["taylor_b"].value):
        results.log.note(f"Blank for {describe(labels)}: Taylor's law and Iwao's need groups whose means differ.")
    if math.isnan(laws.coefficients["k_common"].value):
        results.log.note(f"Blank for {describe(labels)}: a common k needs counts that vary more than chance.")
    return laws


def _coefficient_row(results: Results, labels: Labels, name: str, coefficient: Coefficient, samples: int) -> Estimate:
    """a and k are positive, so their intervals are even on the scale of logarithms."""
    value, se, df = coefficient
    method = "likelihood" if name == "k_common" else "least squares"
    (row,) = results.make([labels], name, value, se, n=samples, df=df, method=method)
    if name in ("taylor_a", "k_common") and row.margin_pct is not None:
        factor = float(np.exp(row.margin_pct / 100))
        return row._replace(lower=value / factor, upper=value * factor if math.isfinite(value * factor) else None)
    return row
