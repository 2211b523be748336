"""What is worked out from one set of leaves: its mean and classical error, Iδ, and the fitted distributions."""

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
from cruise.sampling.jackknife import combine
from cruise.tally.strata import StratumLevel


class Mean(NamedTuple):
    """`units` are leaves in one stage, and trees in two. `skewness` is that of the mean itself, γ."""

    value: float
    variance: float
    df: float
    units: float
    skewness: float


def _skewness(values: Floats, units: Floats) -> float:
    """γ of the mean of n units, `units[i]` of which have `values[i]`: their skewness over √n, and 0 for two."""
    n = units.sum()
    deviations = values - units @ values / n
    squares = units @ deviations**2
    if n < 3 or not squares > 0:
        return 0.0
    variance = squares / (n - 1)
    return float(math.sqrt(n) / ((n - 1) * (n - 2)) * (units @ deviations**3) / variance**1.5)


def one_stage(table: Frequencies, all_leaves: float) -> Mean:
    """The variance is (1 − f)s²/q on q − 1 df, where the q leaves are the share f of all."""
    variance = (1 - table.size / all_leaves) * table.variance / table.size
    return Mean(table.mean, variance, table.size - 1, table.size, _skewness(table.counts, table.leaves))


def two_stages(leaves: Leaves) -> Mean:
    """The mean of l tree means, with variance (1 − f₁)s²_between/l + f₁/l² · Σ(1 − f₂)s²_i/z_i on l − 1 df."""
    means, picked = leaves.tree_means, leaves.picked
    trees = len(means)
    share = trees / leaves.all_trees
    variance = (1 - share) * float(means.var(ddof=1)) / trees
    if share:
        unpicked = 1 - picked / leaves.all_leaves
        variance += share * float((unpicked * _variances_within(leaves) / picked).sum()) / trees**2
    return Mean(float(means.mean()), variance, trees - 1, trees, _skewness(means, np.ones(trees)))


def _variances_within(leaves: Leaves) -> Floats:
    """s² of each tree's leaves. A tree with one leaf takes that of the others."""
    assert leaves.tree is not None
    means, picked = leaves.tree_means, leaves.picked
    within = leaves.by_tree((leaves.counts - means[leaves.tree]) ** 2) / (picked - 1)
    within[picked == 1] = within[picked > 1].mean() if (picked > 1).any() else means.var(ddof=1)
    return within


def over_strata(level: StratumLevel, means: dict[int, Mean]) -> dict[int, Mean]:
    """The mean of each part of a level, weighted by area, where all its strata have one. Third moments add."""
    table = np.full((len(level.member), len(Mean._fields)), np.nan)
    table[list(means)] = list(means.values())
    value, variance, df, units, skewness = table.T
    parts = len(level.labels)
    se, df = combine(variance * level.weight**2, df, level.member, parts)
    third_moment = group_sums(level.member, skewness * variance**1.5 * level.weight**3, parts)
    value = group_sums(level.member, value * level.weight, parts)
    units = group_sums(level.member, units, parts)
    return {
        part: Mean(value[part], se[part] ** 2, df[part], units[part], third_moment[part] / se[part] ** 3)
        for part in level.shown
        if math.isfinite(value[part])
    }


@dataclass(frozen=True)
class Summary:
    """`indices` are Morisita's figures that depend on the design. `leaves_per_tree` is None for one stage."""

    leaves: Leaves
    table: models.Frequencies
    mean: Mean
    indices: dict[str, float]
    pest: Infestation
    leaves_per_tree: float | None = None

    @cached_property
    def statistics(self) -> dict[str, float]:
        """The figures that have no error, in the order of their rows."""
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
        """'clumped', 'regular' or 'random'."""
        return morisita.verdict(self.statistics["morisita_chi2"], self.table.size)


def summarise(leaves: Leaves, confidence: Confidence) -> Summary:
    table = models.Frequencies.of(leaves.counts, leaves.frequency)
    overall = morisita.index(table.counts, table.leaves)
    t = confidence.multiplier(table.size - 1)
    return _one_stage(leaves, table, overall, t) if leaves.tree is None else _two_stages(leaves, table, overall, t)


def _one_stage(leaves: Leaves, table: models.Frequencies, overall: float, t: float) -> Summary:
    error = morisita.relative_error(overall, table.size, table.animals, leaves.all_leaves)
    pest = Infestation(table.mean, overall, leaves=leaves.all_leaves)
    mean = one_stage(table, leaves.all_leaves)
    return Summary(leaves, table, mean, {"morisita_error_pct": 100 * t * error}, pest)


def _two_stages(leaves: Leaves, table: models.Frequencies, overall: float, t: float) -> Summary:
    mean, trees = two_stages(leaves), len(leaves.tree_names)
    between = morisita.index(leaves.by_tree(leaves.counts), np.ones(trees))
    per_tree = float(leaves.picked.mean())
    stages = morisita.Stages(overall, between, table.animals, trees, per_tree, leaves.all_trees, leaves.all_leaves)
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
    if math.isfinite(leaves.all_trees) and math.isfinite(true_between):
        overall, between = true_between * true_within, true_between
    pest = Infestation(mean.value, overall, between, leaves.all_trees, leaves.all_leaves)
    return Summary(leaves, table, mean, indices, pest, per_tree)
