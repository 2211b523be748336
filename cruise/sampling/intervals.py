"""Confidence multipliers and sample sizes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import stdtrit

from cruise.arrays import Floats

MARGINS_TRIED = (5.0, 10.0, 15.0, 20.0, 30.0)  # per cent: the rows of a table of sample size by margin of error
_MAX_SAMPLE = 10**15
_SKEW_COEFFICIENT = 0.75


@lru_cache(maxsize=1000)
def _t_quantile(df: float, level: float) -> float:
    return float(stdtrit(df, 0.5 + level / 200))


@dataclass(frozen=True)
class Confidence:
    """Student's t at `level` per cent, unless a `fixed` multiplier is given."""

    level: float = 95.0
    fixed: float | None = None

    def multipliers(self, df: Floats) -> Floats:
        if self.fixed:
            return np.full(len(df), self.fixed)
        return np.asarray(stdtrit(np.asarray(df, float), 0.5 + self.level / 200))

    def multiplier(self, df: float) -> float:
        return self.fixed or _t_quantile(float(df), self.level)

    def __str__(self) -> str:
        return f"t = {self.fixed:g}" if self.fixed else f"{self.level:g}%"


def skew_factors(t: float, skewness: float) -> tuple[float, float]:
    """Return the factors on t · SE below and above an estimate of skewness γ: 1 + 0.75 · t · |γ| on the long side.

    The form is Cornish and Fisher's, and the 0.75 is our own tuning. γ is clipped to ±1.
    """
    gamma = 0.0 if math.isnan(skewness) else max(-1.0, min(skewness, 1.0))
    return 1 + _SKEW_COEFFICIENT * t * max(-gamma, 0), 1 + _SKEW_COEFFICIENT * t * max(gamma, 0)


def smallest_sufficient(enough: Callable[[int], bool], least: int = 2) -> float:
    """Return the smallest integer that is `enough`, given that every larger one is too; NaN if there is none."""
    low, high = least - 1, least
    while not enough(high):
        low, high = high, 2 * high
        if high > _MAX_SAMPLE:
            return math.nan
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def required_units(cv: float, margin: float, confidence: Confidence, fpc_term: float = 0.0) -> float:
    """Return the smallest n with t(n − 1)·√(cv²/n − fpc_term) ≤ margin, all in per cent.

    `fpc_term` is what a finite population of N units subtracts from the squared error: cv²/N.
    """
    if not math.isfinite(cv):
        return math.nan
    return smallest_sufficient(
        lambda n: confidence.multiplier(n - 1) ** 2 * (cv**2 / n - fpc_term) <= margin**2 * (1 + 1e-12)
    )
