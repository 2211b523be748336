"""Estimators of one stratum's stems, hidden ones included. Each figure is a value followed by its replicates.

With several plots the fit is pooled, and each jackknife replicate is one Newton step from that fit.
One plot gets a parametric bootstrap: the same jackknife over many model stands like it, scaled to the plot's area.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, Ints, group_sums
from cruise.methods.crowns.boolean_model import SequentialFit, WeibullFit, crowding, mean_area, seen_share
from cruise.sampling.jackknife import Design
from cruise.units import HECTARE

_BOOTSTRAPS = 200
_MODEL_TREES = 60, 600  # least and most in a model stand; crowded or very large crowns need more


@dataclass(frozen=True)
class Crowns:
    """One stratum's seen crowns, with the sample `unit` of each, and each unit's area and cover (as a fraction).

    If plot areas are unknown, `has_area` is False and they are taken as equal. `cover` is NaN where not given.
    """

    areas: Floats
    unit: Ints
    unit_area: Floats
    has_area: bool
    cover: Floats

    @property
    def cover_varies(self) -> bool:
        return bool(np.ptp(self.cover) > 1e-12)

    def total(self, values: Floats) -> Floats:
        return self.unit_total(group_sums(self.unit, values, len(self.unit_area)))

    def unit_total(self, values: Floats) -> Floats:
        return Design(np.array([len(values)])).total(values)


class Restored(NamedTuple):
    """The stems per hectare, the stems seen, the crowding, and the number of trees that each seen crown represents."""

    stems: Floats
    seen: Floats
    crowding: Floats
    weights: Floats


def _no_estimate(crowns: Crowns) -> Restored:
    blank = np.full(len(crowns.unit_area) + 1, np.nan)
    return Restored(blank, _stems_seen(crowns) if crowns.has_area else blank, blank, np.ones(len(crowns.areas)))


def _stems_seen(crowns: Crowns) -> Floats:
    return HECTARE * crowns.total(np.ones(len(crowns.areas))) / crowns.unit_total(crowns.unit_area)


def _crowding(crowns: Crowns) -> Floats:
    """Return the crowding. A single cover for all plots is assumed to vary between them as their crown area does."""
    area = crowns.unit_total(crowns.unit_area)
    cover = crowns.unit_total(crowns.cover * crowns.unit_area) / area
    if not crowns.cover_varies and len(crowns.areas):
        listed = crowns.total(crowns.areas) / area
        cover = cover * listed / listed[0]
    return crowding(cover)


def by_cover(crowns: Crowns, mean: float, rng: np.random.Generator) -> Restored:
    """Estimate by eq. 1 alone. The model stands for a single plot have crowns of one size."""
    c = _crowding(crowns)
    restored = Restored(HECTARE * c / mean, np.full(len(c), np.nan), c, np.zeros(0))
    if len(crowns.unit_area) > 1 or not crowns.has_area or not c[0] > 0:
        return restored
    model = _model_stands(restored, lambda count: np.full(count, mean), rng)
    return _with_bootstrap_errors(by_cover(model, mean, rng), model, restored, crowns.unit_area[0])


def by_weibull(crowns: Crowns, rng: np.random.Generator) -> Restored:
    c = _crowding(crowns)
    if not len(crowns.areas) and c[0] == 0:
        return Restored(c, c, c, np.zeros(0))
    fit = WeibullFit.of(crowns.areas, float(c[0]))
    if fit is None:
        return _no_estimate(crowns)._replace(crowding=c)
    by_crown, by_crowding = fit.influence(crowns.areas)
    n_crowns = crowns.total(np.ones(len(by_crown)))
    shift = np.column_stack([crowns.total(column) / n_crowns for column in by_crown.T])
    parameters = fit.parameters + shift + np.outer(c - c[0], by_crowding)
    stems = HECTARE * c / mean_area(parameters)
    seen = _stems_seen(crowns) if crowns.has_area else stems * seen_share(parameters[:, 0], c)
    restored = Restored(stems, seen, c, fit.expansion_factors(crowns.areas))
    if len(crowns.unit_area) > 1:
        return restored
    shape, scale = np.exp(fit.parameters)
    model = _model_stands(restored, lambda count: scale * rng.weibull(shape, count), rng)
    return _with_bootstrap_errors(by_weibull(model, rng), model, restored, HECTARE * len(crowns.areas) / seen[0])


def by_sequence(crowns: Crowns, rng: np.random.Generator) -> Restored:
    area = crowns.unit_total(crowns.unit_area)
    fit = SequentialFit.of(crowns.areas, float(area[0]))
    if fit is None:
        return _no_estimate(crowns)

    def replicates(value: float, influence: Floats, scale: float) -> Floats:
        per_area = crowns.total(influence) / area
        return np.asarray(value + scale * (per_area - per_area[0]))

    weights, (of_count, of_crowding) = fit.unsorted(fit.counts), fit.influence()
    stems = replicates(HECTARE * weights.sum() / area[0], of_count, HECTARE)
    c = replicates(float(fit.shares @ fit.counts), of_crowding, area[0])
    restored = Restored(stems, _stems_seen(crowns), c, weights)
    if len(crowns.unit_area) > 1 or not len(crowns.areas):
        return restored
    sizes, cumulative = crowns.areas[fit.order], np.cumsum(fit.counts)

    def draw(count: int) -> Floats:  # from the restored sizes; the jitter breaks ties
        drawn = np.searchsorted(cumulative, cumulative[-1] * rng.random(count))
        return np.asarray(sizes[drawn] * rng.uniform(0.999, 1.001, count))

    model = _model_stands(restored, draw, rng, with_cover=False)
    return _with_bootstrap_errors(by_sequence(model, rng), model, restored, area[0])


def _model_stands(
    like: Restored, draw: Callable[[int], Floats], rng: np.random.Generator, *, with_cover: bool = True
) -> Crowns:
    """Simulate random stands as dense as `like`, each one sample unit, with crown areas from `draw`."""
    from cruise.simulation import discs

    density = like.stems[0] / HECTARE
    min_side = 4 * math.sqrt(draw(1000).max() / math.pi)  # so that no two crowns overlap twice as the edges wrap
    trees = float(np.clip(max(density * min_side**2, _MODEL_TREES[0] * like.crowding[0]), *_MODEL_TREES))
    side = math.sqrt(trees / density)
    stand = np.repeat(np.arange(_BOOTSTRAPS), rng.poisson(trees, _BOOTSTRAPS))
    areas = draw(len(stand))
    positions, radius = rng.random((len(stand), 2)) * side, np.sqrt(areas / np.pi)
    visible = discs.visible_from_above(positions, radius, (side, side), stand)
    cover = discs.cover_fractions(positions, radius, side, stand) if with_cover else np.full(_BOOTSTRAPS, np.nan)
    return Crowns(areas[visible], stand[visible], np.full(_BOOTSTRAPS, side**2), has_area=True, cover=cover)


def _with_bootstrap_errors(modelled: Restored, model: Crowns, restored: Restored, area: float) -> Restored:
    """Return `restored` with the model stands' replicates, scaled to a plot of `area`: variance falls as area grows."""
    if not np.isfinite(modelled.stems).all():
        return restored
    replicates = np.nan_to_num(np.column_stack([modelled.stems, modelled.seen, modelled.crowding]))
    deviations = _without_skew(replicates[1:] - replicates[0]) * math.sqrt(model.unit_area.sum() / area)
    stems, seen, c = np.vstack([np.zeros(3), deviations]).T
    return Restored(restored.stems[0] + stems, restored.seen[0] + seen, restored.crowding[0] + c, restored.weights)


def _without_skew(deviations: Floats) -> Floats:
    """Return rows with the same sums of squares and products and no skew, since the model's skew is not the plot's.

    Their signs run + + − −, so that they are uncorrelated with the + − + − of `estimate._selected_share`.
    """
    root = np.linalg.qr(deviations, mode="r")
    position = np.arange(len(deviations))
    row = position // 4 % len(root)
    return np.asarray(root[row] * ((-1.0) ** (position // 2) / np.sqrt(np.bincount(row)[row]))[:, None])
