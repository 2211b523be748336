"""The mean count on a leaf and its classical error: in one stage, in two, and over strata."""

import math
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, group_sums
from cruise.methods.counts.leaves import Leaves
from cruise.methods.counts.models import Frequencies
from cruise.stats.jackknife import combine
from cruise.tallies.strata import StratumLevel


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
