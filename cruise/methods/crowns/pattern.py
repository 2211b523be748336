"""Whether seen crowns stand as those of a random stand would: their close pairs, against those that the model expects.

The test is our own, and docs/crowns.md has its formulas. Distances are in metres.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_min_max, split_by
from cruise.methods.crowns.survey import CrownSurvey
from cruise.tally.model import Tally

_REACH = 0.7  # of the mean spacing: pairs nearer than this are close
_RINGS = 24
_MOST_SHADE = 0.97
_CALIBRATION = 2.5  # gives z a standard deviation near 1 in simulated random stands
_SPANS = 0.4, 1.02  # of a plot's side: what its crowns may span, if their positions are in the unit that was read
_FEWEST_FOR_SPAN = 10
_MOST_NEIGHBOURS = 200  # of a crown, on average; a random stand has about one


class CrownPattern(NamedTuple):
    """Each stratum's `z`, which is high in clumps and low in rows. It is NaN where the test could not be made.

    `misfit` marks the strata whose positions do not suit the sides of their plots.
    """

    z: Floats
    misfit: Bools


def has_positions(tally: Tally) -> bool:
    return "x" in tally and "y" in tally


def find_pattern(survey: CrownSurvey) -> CrownPattern | None:
    """None where the tally has no positions, or its plots no size."""
    tally, plot = survey.sample.tally, survey.sample.place
    if survey.rule == "cover" or survey.sides is None or not has_positions(tally):
        return None
    places = np.column_stack([tally.numbers["x"], tally.numbers["y"]])
    plots = dict(split_by(survey.sample.stratum_of_place, np.arange(survey.sample.places)))
    pattern = CrownPattern(np.full(len(plots), np.nan), np.zeros(len(plots), bool))
    for stratum, (rows, crowns) in enumerate(zip(survey.rows, survey.strata, strict=True)):
        if len(rows) < 2 or np.isnan(places[rows]).any():
            continue
        own = np.searchsorted(plots[stratum], plot[rows])
        sides = _fitting_sides(places[rows], own, survey.sides[plots[stratum]])
        if sides is not None:
            pattern.z[stratum] = pattern_z(places[rows], np.sqrt(crowns.areas / np.pi), own, sides)
        pattern.misfit[stratum] = np.isnan(pattern.z[stratum])
    return pattern


def _fitting_sides(places: Floats, plot: Ints, sides: Floats) -> Floats | None:
    """Each plot's sides along x and y, turned if its crowns show that it lies the other way. None if neither fits."""
    spans = np.column_stack(
        [high - low for low, high in (group_min_max(plot, along, len(sides)) for along in places.T)]
    )
    least, most = _SPANS
    sides = np.where((spans > most * sides).any(axis=1, keepdims=True), sides[:, ::-1], sides)
    if (spans > most * sides).any() or (len(places) >= _FEWEST_FOR_SPAN and np.nanmax(spans / sides) < least):
        return None
    return sides


def pattern_z(places: Floats, radius: Floats, plot: Ints, sides: Floats) -> float:
    """z = 2.5(√(O/c + 0.25) − √(E/c)), from the close pairs observed and expected; c is their mean edge weight."""
    ground = float(sides.prod(axis=1).sum())
    reach = min(_REACH * math.sqrt(ground / len(radius)), float(sides.min()) / 2)
    weights = _close_pairs(places, plot, sides, reach)
    if weights is None:
        return math.nan
    observed, expected = weights.sum(), _expected_pairs(radius, ground, reach)
    mean_weight = weights @ weights / observed if observed else 1.0
    return _CALIBRATION * (math.sqrt(observed / mean_weight + 0.25) - math.sqrt(expected / mean_weight))


def _close_pairs(places: Floats, plot: Ints, sides: Floats, reach: float) -> Floats | None:
    """A weight for each close pair: 1 over the chance that it fits in its plot. None if crowns are heaped up."""
    from scipy.spatial import cKDTree

    index = cKDTree(np.column_stack([places, plot * 2 * reach]))  # the plots lie one above another, out of reach
    if index.count_neighbors(index, reach) > _MOST_NEIGHBOURS * len(places):
        return None
    first, second = index.query_pairs(reach, output_type="ndarray").T
    return np.asarray(1 / (1 - np.abs(places[first] - places[second]) / sides[plot[first]]).prod(axis=1))


def _expected_pairs(radius: Floats, ground: float, reach: float) -> float:
    """Each crown pairs with the smaller ones between its own edge and `reach`.

    Near pairs are commoner than chance alone would make them, since a gap among the larger crowns that shows one
    tree tends to show the other. The lens that two circles of a larger crown's radius share measures that.
    """
    radius = np.sort(radius)[::-1]
    smaller = np.arange(len(radius))[::-1]
    shade = np.minimum(_before(np.pi * radius**2) / ground, _MOST_SHADE)
    edges, expected = np.linspace(0, reach, _RINGS + 1), 0.0
    for inner, outer in pairwise(edges):
        u = np.minimum(1, (inner + outer) / 4 / radius)
        lens = 2 * radius**2 * (np.arccos(u) - u * np.sqrt(1 - u * u))
        ring = np.pi * (outer**2 - np.clip(radius, inner, outer) ** 2)
        expected += smaller @ (ring * np.exp(np.minimum(_before(lens / (ground * (1 - shade))), 50))) / ground
    return float(expected)


def _before(values: Floats) -> Floats:
    """The sum of the values before each."""
    return np.cumsum(values) - values
