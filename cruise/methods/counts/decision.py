"""Wald's sequential test between a safe mean and a harmful one, as a card for the field."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, Ints

_MOST_ROWS = 40
_TRIALS = 20_000
_OVERSHOOT = 0.58  # standard deviations by which a total passes a line, on average (Siegmund)


class DecisionLines(NamedTuple):
    """After n leaves, stop at a total of slope · n − reach or less, and treat at slope · n + reach or more."""

    slope: float
    reach: float


class Outcome(NamedTuple):
    """The leaves that a count takes on average, and the shares of counts that end in each decision."""

    leaves: float
    stop: float
    treat: float


def k_of(index: float) -> float:
    """The negative binomial's k at this Iδ; infinite, which is the Poisson, where there is no clumping."""
    return 1 / (index - 1) if index > 1 + 1e-9 else math.inf


def wald_lines(safe: float, harmful: float, k: float, risk: float) -> DecisionLines:
    """With G = ln(m₁(m₀ + k)/(m₀(m₁ + k))): slope = k · ln((m₁ + k)/(m₀ + k))/G, and reach = ln((1 − A)/A)/G."""
    gap = harmful - safe
    if math.isinf(k):
        per_animal, per_leaf = math.log1p(gap / safe), gap
    else:
        per_animal, per_leaf = math.log1p(k * gap / (safe * (harmful + k))), k * math.log1p(gap / (safe + k))
    return DecisionLines(per_leaf / per_animal, math.log((1 - risk) / risk) / per_animal)


@dataclass(frozen=True)
class DecisionCard:
    """After `leaves[i]` leaves, a total of `stop[i]` or less is safe, and one of `treat[i]` or more is harmful."""

    leaves: Floats
    stop: Floats
    treat: Floats

    @staticmethod
    def of(lines: DecisionLines, k: float) -> "DecisionCard":
        """Three times as long as the average count at the hardest mean, which is the slope; in steps if need be."""
        deviation = math.sqrt(lines.slope + lines.slope**2 / k)
        length = max(10, 3 * (lines.reach / deviation + _OVERSHOOT) ** 2)
        step = _round_up(length / _MOST_ROWS)
        leaves = step * np.arange(1.0, 5 * math.ceil(length / step / 5) + 1)
        middle = lines.slope * leaves
        return DecisionCard(leaves, np.floor(middle - lines.reach), np.ceil(middle + lines.reach))

    def tried(self, mean: float, k: float) -> Outcome:
        """How the card, as printed, does over many simulated counts. The seed is fixed."""
        rng = np.random.default_rng(0)
        step = self.leaves[0]
        totals = np.zeros(_TRIALS)  # of the counts that are still going on
        looks = stopped = treated = 0
        for stop, treat in zip(self.stop, self.treat, strict=True):
            looks += len(totals)
            totals = totals + _animals(rng, step, mean, k, len(totals))
            stopped += int(np.count_nonzero(totals <= stop))
            treated += int(np.count_nonzero(totals >= treat))
            totals = totals[(totals > stop) & (totals < treat)]
        return Outcome(step * looks / _TRIALS, stopped / _TRIALS, treated / _TRIALS)


def _round_up(step: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on that is at least `step`."""
    power = 10.0 ** max(0, math.floor(math.log10(step)))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= step)


def _animals(rng: np.random.Generator, leaves: float, mean: float, k: float, size: int) -> Ints:
    """Totals over this many leaves: Poisson about a gamma mean."""
    expected = leaves * mean if math.isinf(k) else rng.gamma(leaves * k, mean / k, size)
    return rng.poisson(expected, size)
