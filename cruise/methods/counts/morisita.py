"""Morisita's index Iδ, and what Morisita and Ono derive from it. Equation numbers are theirs.

q leaves hold T animals. In two stages, l of L trees give z of their Z leaves each; L and Z may be infinite.
"""

import math
from typing import NamedTuple

from scipy.special import chdtr, chdtrc, chdtri

from cruise.arrays import Floats

_LEVEL = 0.05


def index(counts: Floats, frequency: Floats) -> float:
    """Return Iδ = q·Σx(x − 1)/(T(T − 1)) (eq. 9), or NaN with fewer than two animals or two units."""
    units, animals = frequency.sum(), frequency @ counts
    if animals < 2 or units < 2:
        return math.nan
    return float(units * (frequency @ (counts * (counts - 1))) / (animals * (animals - 1)))


def tests(value: float, leaves: float, animals: float) -> dict[str, float]:
    """Return the χ² and F tests of eq. 11 and 12, and the standardised index."""
    chi2 = max(value * (animals - 1) + leaves - animals, 0)
    return {
        "morisita": value,
        "morisita_chi2": chi2,
        "morisita_f": chi2 / max(leaves - 1, 1),
        "morisita_p": float(chdtrc(leaves - 1, chi2)),
        "morisita_standardised": _standardised(value, leaves, animals) if math.isfinite(value) else math.nan,
    }


def _standardised(value: float, leaves: float, animals: float) -> float:
    """Return Smith-Gill's index, as R's vegan gives it: ±0.5 at the 2.5 % points of χ², and ±1 at the extremes."""
    clumped, regular = ((float(chdtri(leaves - 1, tail)) - leaves + animals) / (animals - 1) for tail in (0.025, 0.975))
    if value >= clumped:
        return 0.5 + 0.5 * (value - clumped) / (leaves - clumped)
    if value >= 1:
        return 0.5 * (value - 1) / (clumped - 1)
    if value > regular:
        return -0.5 * (value - 1) / (regular - 1)
    return -0.5 + 0.5 * (value - regular) / regular


def pattern(chi2: float, leaves: float) -> str:
    """Return 'clumped', 'regular' or 'random'. Each tail is tested at 5 %, as in the paper."""
    if chdtrc(leaves - 1, chi2) < _LEVEL:
        return "clumped"
    return "regular" if chdtr(leaves - 1, chi2) < _LEVEL else "random"


def _fpc(taken: float, population: float) -> float:
    """Return the finite population correction (N − n)/(N − 1): 1 for an infinite population, and 0 for a census."""
    if math.isinf(population):
        return 1.0
    return (population - taken) / (population - 1) if population > 1 else 0.0


def _sqrt(value: float) -> float:
    """Return the square root, or NaN if `value` is negative by more than rounding error."""
    return math.sqrt(max(value, 0)) if value > -1e-12 else math.nan


def relative_error(value: float, leaves: float, animals: float, population: float = math.inf) -> float:
    """Return ε/t for leaves picked at random (eq. 19, 20)."""
    if not math.isfinite(value):
        return math.nan
    return _sqrt(_fpc(leaves, population) * (value - 1) / (leaves - 1) + 1 / animals)


class TwoStages(NamedTuple):
    """A two-stage count, with the sample's Iδ over all leaves and between trees."""

    overall: float
    between: float
    animals: float
    trees: float
    leaves: float
    all_trees: float = math.inf
    all_leaves: float = math.inf

    def relative_error(self) -> float:
        """Return ε/t from eq. 24 and 16."""
        return self._error(self.overall, self.between, self.trees - 1, self.leaves - 1)

    def _error(self, overall: float, between: float, trees: float, leaves: float) -> float:
        if trees <= 0 or leaves <= 0 or not math.isfinite(overall + between):
            return math.nan
        among_trees = _fpc(self.trees, self.all_trees) * (between - 1) / trees
        within_trees = _fpc(self.leaves, self.all_leaves) * (overall - between) / (self.trees * leaves)
        return _sqrt(among_trees + within_trees + 1 / self.animals)

    def population(self) -> tuple[float, float, float]:
        """Return the supplement's population Iδ between and within trees, and ε/t from those by eq. 23.

        This is its case ii. With every tree sampled the first correction does nothing, which leaves case i.
        """
        if not self.between > 0:
            return math.nan, math.nan, math.nan
        tree_factor = _fpc(self.trees, self.all_trees) / self.trees
        leaf_factor = _fpc(self.leaves, self.all_leaves) / self.leaves
        sample_within = self.overall / self.between
        corrected, within = _population_index(self.between, tree_factor), _population_index(sample_within, leaf_factor)
        excess = corrected * (sample_within - 1)
        # L(Î_s − 1)/(Î_within − 1), rearranged so that it holds for infinite L and for Î_within = 1.
        divisor = 1 - leaf_factor * (1 + excess / self.all_trees)
        between = corrected * (1 - leaf_factor * sample_within) / divisor if divisor > 0 and within >= 0 else math.nan
        if sample_within == 1:
            between = corrected
        return between, within, self._error(between * within, between, self.trees, self.leaves)


def _population_index(value: float, share: float) -> float:
    """Estimate the population's Iδ from the sample's. Return NaN if the denominator is not positive."""
    return (1 - share) * value / (1 - share * value) if share * value < 1 and share < 1 else math.nan
