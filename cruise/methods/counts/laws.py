"""Variance-mean relationships across the groups of --by: Taylor's power law, Iwao's regression and a common k."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats
from cruise.findings import pluralize
from cruise.methods.counts import models
from cruise.methods.counts.models import Frequencies
from cruise.methods.counts.summary import LeafSummary
from cruise.report import Estimate
from cruise.sampling.results import Results
from cruise.tally.groups import Labels
from cruise.tally.strata import Strata, describe

_LEAST_SAMPLES = 5


class Coefficient(NamedTuple):
    value: float
    se: float
    df: float


@dataclass(frozen=True)
class VarianceLaws:
    """The coefficients fitted to samples with these `means` and `variances`."""

    means: Floats
    variances: Floats
    coefficients: dict[str, Coefficient]

    def curves(self, means: Floats) -> dict[str, Floats]:
        """Return the variance that each law predicts at these means."""
        a, b, alpha, beta = (
            self.coefficients[name].value for name in ("taylor_a", "taylor_b", "iwao_alpha", "iwao_beta")
        )
        return {"Taylor": a * means**b, "Iwao": (alpha + 1) * means + (beta - 1) * means**2, "At random": means}


def fit_laws(samples: list[Frequencies]) -> VarianceLaws:
    """Fit Taylor (1961), ln s² = ln a + b · ln m, and Iwao (1968), Lloyd's mean crowding m + s²/m − 1 = α + βm."""
    means = np.array([table.mean for table in samples])
    variances = np.array([table.variance for table in samples])
    log_a, b = _fit_line(np.log(means), np.log(variances))
    alpha, beta = _fit_line(means, means + variances / means - 1)
    a = float(np.exp(log_a.value))
    k = models.k_by_likelihood(*samples)
    coefficients = {
        "taylor_a": Coefficient(a, a * log_a.se, log_a.df),
        "taylor_b": b,
        "iwao_alpha": alpha,
        "iwao_beta": beta,
        "k_common": Coefficient(k, models.se_of_k(k, *samples), sum(table.size - 1 for table in samples) - 1),
    }
    return VarianceLaws(means, variances, coefficients)


def _fit_line(x: Floats, y: Floats) -> tuple[Coefficient, Coefficient]:
    """Return the least-squares intercept and slope, or NaN if x does not vary."""
    df = len(x) - 2
    centred = x - x.mean()
    sum_of_squares = float(centred @ centred) if np.ptp(x) > 1e-12 * np.abs(x).max() else math.nan
    slope = float(centred @ y) / sum_of_squares
    residuals = y - y.mean() - slope * centred
    residual_variance = float(residuals @ residuals) / df
    intercept_se = math.sqrt(residual_variance * (1 / len(x) + x.mean() ** 2 / sum_of_squares))
    return (
        Coefficient(float(y.mean() - slope * x.mean()), intercept_se, df),
        Coefficient(slope, math.sqrt(residual_variance / sum_of_squares), df),
    )


def add_laws(results: Results, strata: Strata, summaries: list[LeafSummary]) -> dict[str, VarianceLaws]:
    """Add and return the laws of each reported stand or stratum, fitted to the finest --by groups in its strata."""
    depth = max(len(summary.leaves.group) for summary in summaries)
    finest = [summary for summary in summaries if depth and len(summary.leaves.group) == depth]
    found = {}
    for level in strata.levels:
        by_part = defaultdict(list)
        for summary in finest:
            by_part[level.member[summary.leaves.stratum]].append(summary.table)
        for part in level.shown:
            labels, tables = level.labels[part], by_part[part]
            if len(tables) >= _LEAST_SAMPLES and (laws := _add_laws_of(results, labels, tables)):
                found[describe(labels) if labels else ""] = laws
    return found


def _add_laws_of(results: Results, labels: Labels, groups: list[Frequencies]) -> VarianceLaws | None:
    samples = [table for table in groups if len(table.counts) > 1]  # the others have no log variance
    if len(samples) < _LEAST_SAMPLES:
        results.log.note(
            f"Taylor's law needs at least {_LEAST_SAMPLES} groups whose counts vary, but {describe(labels)} has "
            f"{len(samples)}."
        )
        return None
    if left_out := len(groups) - len(samples):
        results.log.note(
            f"Taylor's law, Iwao's regression and the common k leave out {pluralize(left_out, 'group')} whose counts "
            "do not vary."
        )
    laws = fit_laws(samples)
    for name, coefficient in laws.coefficients.items():
        results.extend([_coefficient_row(results, labels, name, coefficient, len(samples))])
    if math.isnan(laws.coefficients["taylor_b"].value):
        results.log.note(
            f"Taylor's law and Iwao's regression cannot be fitted for {describe(labels)}, because the groups have the "
            "same mean."
        )
    if math.isnan(laws.coefficients["k_common"].value):
        results.log.note(
            f"There is no common k for {describe(labels)}, because the counts vary no more than in a random spread."
        )
    return laws


def _coefficient_row(results: Results, labels: Labels, name: str, coefficient: Coefficient, samples: int) -> Estimate:
    """Return a coefficient's row. As a and k are positive, their intervals are symmetric on the log scale."""
    value, se, df = coefficient
    method = "likelihood" if name == "k_common" else "least squares"
    (row,) = results.make([labels], name, value, se, n=samples, df=df, method=method)
    if name in ("taylor_a", "k_common") and row.margin_pct is not None:
        factor = float(np.exp(row.margin_pct / 100))
        return row._replace(lower=value / factor, upper=value * factor if math.isfinite(value * factor) else None)
    return row
