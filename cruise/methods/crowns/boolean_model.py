"""Mehtätalo's Boolean model of crowns seen from above. Equation numbers are his.

Trees stand at random, λ to the m², with crown areas z of density f. The cover is 1 − e^(−c), where the crowding
c = λ·mean z (eq. 1). A crown is seen with probability q(z) = exp(−λ∫_z^∞ t·f(t) dt).
"""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy.special import gamma, gammaincc

from cruise.arrays import Floats, group_sums

_MIN_CROWNS = 5
_NODES = 200
_STEP = 1e-3
_STENCIL = _STEP * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])
_QUADRATURE = np.exp(np.arange(-16, 3.6, 0.4))  # values of u = (z/scale)^shape, evenly spaced in ln u
_QUADRATURE_WEIGHTS = _QUADRATURE * np.exp(-_QUADRATURE) / (_QUADRATURE @ np.exp(-_QUADRATURE))
_MAX_CROWDING = 12.0  # a cover of 99.999 %


def crowding(cover: Floats | float) -> Floats:
    return np.asarray(-np.log1p(-np.asarray(cover)))


def mean_area(parameters: Floats) -> Floats:
    """Return the mean of a Weibull distribution. The last axis of `parameters` holds ln shape and ln scale."""
    return np.asarray(np.exp(parameters[..., 1]) * gamma(1 + np.exp(-parameters[..., 0])))


def seen_share(log_shape: Floats, c: Floats | float) -> Floats:
    """Return ∫q·f, the proportion of all trees that are seen."""
    larger = gammaincc(1 + np.exp(-log_shape)[..., None], _QUADRATURE)
    return np.asarray(np.exp(-np.asarray(c)[..., None] * larger) @ _QUADRATURE_WEIGHTS)


def _log_density(parameters: Floats, c: float, log_area: Floats) -> Floats:
    """Return ln of eq. 2 up to a constant, with a row for each pair of parameters and a column for each area."""
    log_shape = parameters[:, :1]
    log_u = np.exp(log_shape) * (log_area - parameters[:, 1:])
    u = np.exp(np.minimum(log_u, 50))
    return np.asarray(
        log_shape + log_u - u - c * gammaincc(1 + np.exp(-log_shape), u) - np.log(seen_share(log_shape, c))
    )


def _gradient(values: Floats) -> Floats:
    return np.asarray(np.array([values[1] - values[2], values[3] - values[4]]) / (2 * _STEP))


def _hessian(v: Floats) -> Floats:
    first, second = v[1] + v[2] - 2 * v[0], v[3] + v[4] - 2 * v[0]
    mixed = (v[5] + v[6] - 2 * v[0] - first - second) / 2
    return np.asarray(np.array([[first, mixed], [mixed, second]]) / _STEP**2)


@dataclass(frozen=True)
class WeibullFit:
    """The maximum-likelihood Weibull of all crown areas. `weights` holds the seen crowns, binned at `nodes` of ln z."""

    parameters: Floats
    c: float
    nodes: Floats
    weights: Floats

    @staticmethod
    def of(areas: Floats, c: float) -> "WeibullFit | None":
        """Fit by Newton's method, or return None. Linear binning makes each step's cost independent of sample size."""
        logs = np.log(areas)
        if len(areas) < _MIN_CROWNS or logs.std() < 0.01 or not 0 < c < _MAX_CROWDING:
            return None
        nodes = np.linspace(logs.min(), logs.max(), _NODES)
        position = (logs - nodes[0]) / (nodes[1] - nodes[0])
        below = np.minimum(position.astype(int), _NODES - 2)
        sums = group_sums(below, 1 + below - position, _NODES) + group_sums(below + 1, position - below, _NODES)
        weights = sums / len(logs)
        nodes_used, used = nodes[weights > 0], weights[weights > 0]
        parameters = np.array([math.log(1.2 / logs.std()), logs.mean() + (0.45 - 0.4 * min(c, 2)) * logs.std()])
        for _ in range(60):
            values = _log_density(parameters + _STENCIL, c, nodes_used) @ used
            eigenvalues, eigenvectors = np.linalg.eigh(np.nan_to_num(_hessian(values)))
            step = eigenvectors @ (eigenvectors.T @ _gradient(values) / np.maximum(np.abs(eigenvalues), 1e-3))
            parameters = parameters + step / max(1, 2 * np.abs(step).max())
            if np.abs(step).max() < 1e-4 and eigenvalues.max() < 0:
                return WeibullFit(parameters, c, nodes, weights)
        return None

    def expansion_factors(self, areas: Floats) -> Floats:
        """Return 1/q, the number of trees that each seen crown represents."""
        shape = math.exp(self.parameters[0])
        larger = gammaincc(1 + 1 / shape, np.exp(shape * (self.nodes - self.parameters[1])))
        return np.asarray(np.exp(self.c * np.interp(np.log(areas), self.nodes, larger)))

    def influence(self, areas: Floats) -> tuple[Floats, Floats]:
        """Return the parameters' derivatives by each crown's weight in the mean likelihood, and by the crowding."""
        values = _log_density(self.parameters + _STENCIL, self.c, self.nodes)
        inverse = -np.linalg.inv(_hessian(values @ self.weights))
        scores = np.column_stack([np.interp(np.log(areas), self.nodes, slope) for slope in _gradient(values)])
        moved = _log_density(self.parameters + _STENCIL[:5], self.c + _STEP, self.nodes) - values[:5]
        return (scores - scores.mean(axis=0)) @ inverse, inverse @ _gradient(moved @ self.weights) / _STEP


@dataclass(frozen=True)
class SequentialFit:
    """Crowns from the largest down, each counting as 1/q trees, with q = exp(−Σz/(q·A)) over the larger ones."""

    order: np.ndarray
    shares: Floats  # z/A, in that order
    counts: Floats

    @staticmethod
    def of(areas: Floats, plot_area: float) -> "SequentialFit | None":
        order = np.argsort(-areas, kind="stable")
        shares = areas[order] / plot_area
        # Each q depends on the one before, so this loop cannot be vectorised.
        cumulative = list(accumulate(shares.tolist(), lambda c, share: c + share * math.exp(min(c, 50)), initial=0.0))
        return SequentialFit(order, shares, np.exp(cumulative[:-1])) if cumulative[-1] < _MAX_CROWDING else None

    def unsorted(self, values: Floats) -> Floats:
        restored = np.empty(len(values))
        restored[self.order] = values
        return restored

    def influence(self) -> tuple[Floats, Floats]:
        """Return the derivatives of Σ1/q and of the crowding by each crown's weight, from the reversed recursion."""
        added = self.shares * self.counts
        growth = np.cumprod(1 + added)
        before = growth / (1 + added)
        later = (np.cumsum((self.counts * before)[::-1])[::-1] - self.counts * before) / growth
        return self.unsorted(self.counts + later * added), self.unsorted(added * growth[-1:] / growth)
