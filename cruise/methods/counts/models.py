"""Poisson and negative binomial fits to a frequency table. The cost grows with its classes, not with its counts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincc, chdtrc, digamma, pdtr, polygamma

from cruise.arrays import Floats

_LEAST_EXPECTED = 5
_MOST_CLASSES = 2000
_DRAWN_CLASSES = 16
_LARGE_K = 1000


@dataclass(frozen=True)
class Frequencies:
    """A frequency table: `leaves[i]` leaves held `counts[i]` animals, in order of increasing count."""

    counts: Floats
    leaves: Floats

    @staticmethod
    def of(counts: Floats, leaves: Floats) -> "Frequencies":
        if counts.max() < 100_000:
            table = np.bincount(counts.astype(np.intp), leaves)
            return Frequencies(np.flatnonzero(table).astype(float), table[table > 0].astype(float))
        distinct, codes = np.unique(counts, return_inverse=True)
        return Frequencies(distinct, np.bincount(codes, leaves).astype(float))

    @property
    def size(self) -> float:
        return float(self.leaves.sum())

    @property
    def animals(self) -> float:
        return float(self.leaves @ self.counts)

    @property
    def mean(self) -> float:
        return self.animals / self.size

    @property
    def variance(self) -> float:
        return float(self.leaves @ (self.counts - self.mean) ** 2) / (self.size - 1) if self.size > 1 else math.nan

    def observed(self, edges: Floats) -> Floats:
        """Return the number of leaves in each class that ends at one of `edges`, and in the open class above."""
        return np.bincount(np.searchsorted(edges, self.counts), self.leaves, len(edges) + 1).astype(float)

    def cumulative(self, edges: Floats, k: float) -> Floats:
        """Return the expected number of leaves with a count up to each of `edges`. Infinite k gives the Poisson."""
        share = pdtr(edges, self.mean) if math.isinf(k) else betaincc(edges + 1, k, self.mean / (k + self.mean))
        return np.asarray(self.size * share, float)

    def expected(self, edges: Floats, k: float) -> Floats:
        return np.diff(self.cumulative(edges, k), prepend=0, append=self.size)


def _solve(excess: Callable[[float], float]) -> float:
    """Return the k at which `excess` falls through 0, by bisection of ln k. (scipy.optimize is slow to import.)"""
    low, high = math.log(1e-14), math.log(1e9)
    if not excess(math.exp(low)) > 0 > excess(math.exp(high)):
        return math.nan
    for _ in range(46):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(math.exp(middle)) > 0 else (low, middle)
    return math.exp((low + high) / 2)


def k_by_moments(table: Frequencies) -> float:
    """Estimate k by the method of moments (eq. 5)."""
    return table.mean**2 / (table.variance - table.mean) if table.variance > table.mean * (1 + 1e-12) else math.nan


def k_by_zeros(table: Frequencies) -> float:
    """Solve ln(q/q₀) = k·ln(1 + mean/k) (eq. 7). It has a root only with more clean leaves than the Poisson expects."""
    if table.counts[0] > 0 or not table.animals:
        return math.nan
    target, mean = math.log(table.size / table.leaves[0]), table.mean
    return _solve(lambda k: target - k * math.log1p(mean / k))


def _classes(samples: tuple[Frequencies, ...]) -> tuple[Floats, Floats, Floats]:
    """Return the count, the frequency and the sample's mean for every class of these samples."""
    return (
        np.concatenate([table.counts for table in samples]),
        np.concatenate([table.leaves for table in samples]),
        np.repeat([table.mean for table in samples], [len(table.counts) for table in samples]),
    )


def k_by_likelihood(*samples: Frequencies) -> float:
    """Solve Σf(ψ(x + k) − ψ(k) − ln(1 + mean/k)) = 0 (method III) for a k common to samples with different means.

    There is a root only if the sum of squared deviations exceeds the number of animals.
    """
    counts, leaves, mean = _classes(samples)
    deviations = counts - mean
    if not leaves @ deviations**2 > leaves @ counts * (1 + 1e-12):
        return math.nan

    def score(k: float) -> float:
        if k < _LARGE_K:
            return float(leaves @ (digamma(counts + k) - digamma(k) - np.log1p(mean / k)))
        # For large k the terms above cancel. Here ψ is its asymptotic series, and Σf(x − mean) = 0 is taken out.
        step = deviations / (k + mean)
        log_remainder = np.where(np.abs(step) < 1e-4, -(step**2) / 2 + step**3 / 3, np.log1p(step) - step)
        tail = counts / (2 * k * (k + counts)) + counts * (2 * k + counts) / (12 * (k * (k + counts)) ** 2)
        return float(leaves @ (log_remainder + tail))

    return _solve(score)


def se_of_k(k: float, *samples: Frequencies) -> float:
    """Return 1/√information, where the information is Σf(ψ′(k) − ψ′(x + k) − mean/(k(k + mean))) at the ML estimate."""
    counts, leaves, mean = _classes(samples)
    information = float(leaves @ (polygamma(1, k) - polygamma(1, counts + k) - mean / (k * (k + mean))))
    return 1 / math.sqrt(information) if information > 0 else math.nan


def _class_edges(table: Frequencies, k: float) -> Floats:
    """Return upper class limits, merging from the left until every class, the last included, expects five leaves."""
    sd = math.sqrt(table.mean + (0 if math.isinf(k) else table.mean**2 / k))
    low, high = max(0, math.floor(table.mean - 10 * sd)), math.ceil(table.mean + 10 * sd + 10)
    while table.size - table.cumulative(np.array([high], float), k)[0] >= _LEAST_EXPECTED:
        high *= 2
    ends = np.arange(low, min(high, low + _MOST_CLASSES) + 1, dtype=float)
    if ends[-1] < high:  # with counts in the thousands, only some are tried as class limits
        steps = np.concatenate(
            [np.linspace(ends[-1], high, _MOST_CLASSES), np.geomspace(ends[-1], high, _MOST_CLASSES)]
        )
        ends = np.union1d(ends, steps.round())
    cumulative = table.cumulative(ends, k)
    edges = []
    at = np.searchsorted(cumulative, _LEAST_EXPECTED)
    while at < len(ends) and table.size - cumulative[at] >= _LEAST_EXPECTED:
        edges.append(ends[at])
        at = np.searchsorted(cumulative, cumulative[at] + _LEAST_EXPECTED)
    return np.array(edges)


def goodness_of_fit(table: Frequencies, k: float) -> tuple[float, float, float]:
    """Return χ², df and p (eq. 8), or NaN if there is no fit or too few classes to leave a degree of freedom."""
    edges = _class_edges(table, k) if table.animals and not math.isnan(k) else np.zeros(0)
    df = len(edges) + 1 - (2 if math.isinf(k) else 3)
    if df < 1:
        return math.nan, math.nan, math.nan
    expected = table.expected(edges, k)
    chi2 = float(((table.observed(edges) - expected) ** 2 / expected).sum())
    return chi2, df, float(chdtrc(df, chi2))


def histogram(table: Frequencies, k: float) -> tuple[list[str], dict[str, list[float]]]:
    """Return class names and the observed and expected numbers of leaves, in few enough classes to draw."""
    top = table.counts[np.searchsorted(np.cumsum(table.leaves), 0.98 * table.size)]
    top = table.counts[-1] if table.counts[-1] < _DRAWN_CLASSES else top
    width = math.ceil((top + 1) / _DRAWN_CLASSES)
    edges = np.arange(width - 1, max(top, width), width, dtype=float)
    names = [f"{end:.0f}" if width == 1 else f"{end - width + 1:.0f}-{end:.0f}" for end in edges]
    series = {"Observed": table.observed(edges), "Poisson": table.expected(edges, math.inf)}
    if math.isfinite(k):
        series["Neg. binomial"] = table.expected(edges, k)
    return [*names, f"{edges[-1] + 1:.0f}+"], {name: values.tolist() for name, values in series.items()}
