"""One stratum's crown figures, each as its value followed by replicates that give its error.

With several plots the fit is pooled, and the replicates are the jackknife's, reached by one Newton step from it.
One plot gets a parametric bootstrap: the same jackknife over many model stands like it, scaled to the plot's area.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, Ints, group_sums
from cruise.methods.crowns.boolean_model import Sequence, WeibullFit, crowding, mean_area, seen_share
from cruise.sampling.jackknife import Design
from cruise.units import HECTARE

BOOTSTRAPS = 200
_MODEL_TREES = 60, 600  # in a model stand: the fewer, unless its crowns are crowded or some are very large


@dataclass(frozen=True)
class Crowns:
    """The seen crowns of one stratum with the unit of each; and each unit's size and covered share of it.

    `sized` is False where the areas of the plots are unknown, and taken as equal. `cover` is NaN where not given.
    """

    areas: Floats
    unit: Ints
    ground: Floats
    sized: bool
    cover: Floats

    @property
    def cover_varies(self) -> bool:
        """Whether each unit has a cover of its own."""
        return bool(np.ptp(self.cover) > 1e-12)

    def total(self, values: Floats) -> Floats:
        return self.over_units(group_sums(self.unit, values, len(self.ground)))

    def over_units(self, values: Floats) -> Floats:
        return Design(np.array([len(values)])).total(values)


class Restored(NamedTuple):
    """Stems per hectare, those seen, and the crowding; and the trees that each seen crown stands for."""

    stems: Floats
    seen: Floats
    crowding: Floats
    weights: Floats


def unknown(crowns: Crowns) -> Restored:
    blank = np.full(len(crowns.ground) + 1, np.nan)
    return Restored(blank, _seen(crowns) if crowns.sized else blank, blank, np.ones(len(crowns.areas)))


def _seen(crowns: Crowns) -> Floats:
    return HECTARE * crowns.total(np.ones(len(crowns.areas))) / crowns.over_units(crowns.ground)


def _crowding(crowns: Crowns) -> Floats:
    """Where one cover serves all plots, it is taken to vary between them as the area of their crowns does."""
    ground = crowns.over_units(crowns.ground)
    cover = crowns.over_units(crowns.cover * crowns.ground) / ground
    if not crowns.cover_varies and len(crowns.areas):
        listed = crowns.total(crowns.areas) / ground
        cover = cover * listed / listed[0]
    return crowding(cover)


def by_cover(crowns: Crowns, mean: float, rng: np.random.Generator) -> Restored:
    """Eq. 1 alone. The model stand of a single plot has crowns of one size."""
    c = _crowding(crowns)
    found = Restored(HECTARE * c / mean, np.full(len(c), np.nan), c, np.zeros(0))
    if len(crowns.ground) > 1 or not crowns.sized or not c[0] > 0:
        return found
    model = _model_stands(found, lambda count: np.full(count, mean), rng)
    return _with_errors_of(by_cover(model, mean, rng), model, found, crowns.ground[0])


def by_weibull(crowns: Crowns, rng: np.random.Generator) -> Restored:
    c = _crowding(crowns)
    if not len(crowns.areas) and c[0] == 0:
        return Restored(c, c, c, np.zeros(0))
    fit = WeibullFit.of(crowns.areas, float(c[0]))
    if fit is None:
        return unknown(crowns)._replace(crowding=c)
    by_crown, by_crowding = fit.influence(crowns.areas)
    shift = (
        np.column_stack([crowns.total(column) for column in by_crown.T]) / crowns.total(np.ones(len(by_crown)))[:, None]
    )
    parameters = fit.parameters + shift + np.outer(c - c[0], by_crowding)
    stems = HECTARE * c / mean_area(parameters)
    seen = _seen(crowns) if crowns.sized else stems * seen_share(parameters[:, 0], c)
    found = Restored(stems, seen, c, fit.restoring(crowns.areas))
    if len(crowns.ground) > 1:
        return found
    shape, scale = np.exp(fit.parameters)
    model = _model_stands(found, lambda count: scale * rng.weibull(shape, count), rng)
    return _with_errors_of(by_weibull(model, rng), model, found, HECTARE * len(crowns.areas) / seen[0])


def by_sequence(crowns: Crowns, rng: np.random.Generator) -> Restored:
    ground = crowns.over_units(crowns.ground)
    sequence = Sequence.of(crowns.areas, float(ground[0]))
    if sequence is None:
        return unknown(crowns)

    def replicates(value: float, influence: Floats, scale: float) -> Floats:
        per_area = crowns.total(influence) / ground
        return np.asarray(value + scale * (per_area - per_area[0]))

    weights, (of_count, of_crowding) = sequence.unsorted(sequence.counts), sequence.influence()
    stems = replicates(HECTARE * weights.sum() / ground[0], of_count, HECTARE)
    found = Restored(
        stems, _seen(crowns), replicates(float(sequence.shares @ sequence.counts), of_crowding, ground[0]), weights
    )
    if len(crowns.ground) > 1 or not len(crowns.areas):
        return found
    sizes, passed = crowns.areas[sequence.order], np.cumsum(sequence.counts)

    def draw(count: int) -> Floats:  # from the restored sizes; the jitter parts crowns that would tie
        return np.asarray(
            sizes[np.searchsorted(passed, passed[-1] * rng.random(count))] * rng.uniform(0.999, 1.001, count)
        )

    model = _model_stands(found, draw, rng, with_cover=False)
    return _with_errors_of(by_sequence(model, rng), model, found, ground[0])


def _model_stands(
    like: Restored, draw: Callable[[int], Floats], rng: np.random.Generator, *, with_cover: bool = True
) -> Crowns:
    """A tally of random stands as dense as `like`, each a unit, whose crown areas come from `draw`."""
    from cruise.simulation import discs

    density = like.stems[0] / HECTARE
    room = 4 * math.sqrt(draw(1000).max() / math.pi)  # so that no two crowns meet twice, round the stand's edge
    trees = float(np.clip(max(density * room**2, _MODEL_TREES[0] * like.crowding[0]), *_MODEL_TREES))
    side = math.sqrt(trees / density)
    stand = np.repeat(np.arange(BOOTSTRAPS), rng.poisson(trees, BOOTSTRAPS))
    areas = draw(len(stand))
    places, radius = rng.random((len(stand), 2)) * side, np.sqrt(areas / np.pi)
    visible = discs.seen(places, radius, (side, side), stand)
    cover = discs.covers(places, radius, side, stand) if with_cover else np.full(BOOTSTRAPS, np.nan)
    return Crowns(areas[visible], stand[visible], np.full(BOOTSTRAPS, side**2), sized=True, cover=cover)


def _with_errors_of(modelled: Restored, model: Crowns, found: Restored, ground: float) -> Restored:
    """`found` on a plot of area `ground`, with the replicates of the model stands; variance falls as area grows."""
    if not np.isfinite(modelled.stems).all():
        return found
    replicates = np.nan_to_num(np.column_stack([modelled.stems, modelled.seen, modelled.crowding]))
    deviations = _mirrored(replicates[1:] - replicates[0]) * math.sqrt(model.ground.sum() / ground)
    stems, seen, c = np.vstack([np.zeros(3), deviations]).T
    return Restored(found.stems[0] + stems, found.seen[0] + seen, found.crowding[0] + c, found.weights)


def _mirrored(deviations: Floats) -> Floats:
    """Rows with the same sums of squares and products, and no skew: that of the model stands is not the plot's.

    Their signs run + + − −, so that they are unrelated to the + − + − of a group's share in `measures`.
    """
    root = np.linalg.qr(deviations, mode="r")
    position = np.arange(len(deviations))
    row = position // 4 % len(root)
    return np.asarray(root[row] * ((-1.0) ** (position // 2) / np.sqrt(np.bincount(row)[row]))[:, None])
