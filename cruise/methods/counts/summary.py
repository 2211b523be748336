"""The statistics of one sample of leaves: its mean and classical error, Iδ, and the fitted distributions."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, group_sums
from cruise.methods.counts import models, morisita
from cruise.methods.counts.leaves import Leaves
from cruise.methods.counts.models import Frequencies
from cruise.methods.counts.sample_size import Infestation
from cruise.sampling.intervals import Confidence
from cruise.sampling.jackknife import combine_variances
from cruise.tally.strata import StratumLevel


class SampleMean(NamedTuple):
    """A mean and its variance. `units` counts leaves, or trees in two stages. `skewness` is γ, that of the mean."""

    value: float
    variance: float
    df: float
    units: float
    skewness: float


def _skewness(values: Floats, units: Floats) -> float:
    """Return γ of the mean of n units, `units[i]` of which have `values[i]`: their skewness over √n, or 0 if n < 3."""
    n = units.sum()
    deviations = values - units @ values / n
    squares = units @ deviations**2
    if n < 3 or not squares > 0:
        return 0.0
    variance = squares / (n - 1)
    return float(math.sqrt(n) / ((n - 1) * (n - 2)) * (units @ deviations**3) / variance**1.5)


def _two_stage_mean(leaves: Leaves) -> SampleMean:
    """Return the mean of l tree means, with variance (1 − f₁)s²_between/l + f₁/l² · Σ(1 − f₂)s²_i/z_i on l − 1 df."""
    assert leaves.tree is not None
    means, picked = leaves.tree_means, leaves.leaves_picked
    trees = len(means)
    fraction = trees / leaves.all_trees
    variance = (1 - fraction) * float(means.var(ddof=1)) / trees
    if fraction:
        within = leaves.sum_by_tree((leaves.counts - means[leaves.tree]) ** 2) / (picked - 1)
        # A tree with one leaf has no variance of its own, so impute that of the others.
        within[picked == 1] = within[picked > 1].mean() if (picked > 1).any() else means.var(ddof=1)
        unpicked = 1 - picked / leaves.all_leaves
        variance += fraction * float((unpicked * within / picked).sum()) / trees**2
    return SampleMean(float(means.mean()), variance, trees - 1, trees, _skewness(means, np.ones(trees)))


def stratified_means(level: StratumLevel, means: dict[int, SampleMean]) -> dict[int, SampleMean]:
    """Return the area-weighted mean of each set of strata in `level`, if all of them have one. Third moments add."""
    table = np.full((len(level.member), len(SampleMean._fields)), np.nan)
    table[list(means)] = list(means.values())
    value, variance, df, units, skewness = table.T
    parts = len(level.labels)
    se, df = combine_variances(variance * level.weight**2, df, level.member, parts)
    third_moment = group_sums(level.member, skewness * variance**1.5 * level.weight**3, parts)
    value = group_sums(level.member, value * level.weight, parts)
    units = group_sums(level.member, units, parts)
    return {
        part: SampleMean(value[part], se[part] ** 2, df[part], units[part], third_moment[part] / se[part] ** 3)
        for part in level.shown
        if math.isfinite(value[part])
    }


@dataclass(frozen=True)
class LeafSummary:
    """A sample's statistics. `indices` are Morisita's that depend on the design; one stage has no `leaves_per_tree`."""

    leaves: Leaves
    table: Frequencies
    mean: SampleMean
    indices: dict[str, float]
    pest: Infestation
    leaves_per_tree: float | None = None

    @cached_property
    def statistics(self) -> dict[str, float]:
        """The figures that have no standard error, in the order of their rows."""
        table = self.table
        k = models.k_by_likelihood(table)
        found = {"variance": table.variance, "dispersion": table.variance / table.mean if table.mean else math.nan}
        found |= morisita.tests(morisita.index(table.counts, table.leaves), table.size, table.animals)
        found |= self.indices
        found |= {"k_moments": models.k_by_moments(table), "k_zeros": models.k_by_zeros(table), "k_ml": k}
        for name, shape in (("poisson", math.inf), ("negbin", k)):
            chi2, df, p = models.goodness_of_fit(table, shape)
            found |= {f"{name}_chi2": chi2, f"{name}_df": df, f"{name}_p": p}
        return found

    @property
    def pattern(self) -> str:
        return morisita.pattern(self.statistics["morisita_chi2"], self.table.size)


def summarise(leaves: Leaves, confidence: Confidence) -> LeafSummary:
    table = Frequencies.of(leaves.counts, leaves.frequency)
    overall = morisita.index(table.counts, table.leaves)
    t = confidence.multiplier(table.size - 1)
    if leaves.tree is not None:
        return _summarise_two_stages(leaves, table, overall, t)
    # The variance is (1 − f)s²/q on q − 1 df, where f is the sampling fraction of the q leaves.
    variance = (1 - table.size / leaves.all_leaves) * table.variance / table.size
    mean = SampleMean(table.mean, variance, table.size - 1, table.size, _skewness(table.counts, table.leaves))
    error = morisita.relative_error(overall, table.size, table.animals, leaves.all_leaves)
    pest = Infestation(table.mean, overall, leaves=leaves.all_leaves)
    return LeafSummary(leaves, table, mean, {"morisita_error_pct": 100 * t * error}, pest)


def _summarise_two_stages(leaves: Leaves, table: Frequencies, overall: float, t: float) -> LeafSummary:
    mean, trees = _two_stage_mean(leaves), len(leaves.tree_names)
    between = morisita.index(leaves.sum_by_tree(leaves.counts), np.ones(trees))
    per_tree = float(leaves.leaves_picked.mean())
    stages = morisita.TwoStages(overall, between, table.animals, trees, per_tree, leaves.all_trees, leaves.all_leaves)
    true_between, true_within, true_error = stages.population()
    indices = {
        "morisita_between": between,
        "morisita_within": overall / between if between else math.nan,
        "morisita_error_pct": 100 * t * stages.relative_error(),
        "population_morisita": true_between * true_within,
        "population_morisita_between": true_between,
        "population_morisita_within": true_within,
        "population_morisita_error_pct": 100 * t * true_error,
    }
    # The supplement's formula, used where the orchard's size is known, is written for population values.
    of_population = math.isfinite(leaves.all_trees) and math.isfinite(true_between)
    if of_population:
        overall, between = true_between * true_within, true_between
    pest = Infestation(mean.value, overall, between, leaves.all_trees, leaves.all_leaves, of_sample=not of_population)
    return LeafSummary(leaves, table, mean, indices, pest, per_tree)
