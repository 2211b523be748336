"""A test of whether a stand is random, which compares the close pairs of seen crowns with those the model expects.

The test is our own, and docs/methods/crowns.md has its formulas. Distances are in metres.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_min_max, split_by
from cruise.methods.crowns.survey import CrownSurvey
from cruise.tally.model import Tally

_CLOSE_DISTANCE = 0.7  # of the mean spacing: pairs nearer than this are close
_RINGS = 24
_MAX_COVER = 0.97
_CALIBRATION = 2.5  # gives z a standard deviation near 1 in simulated random stands
_SPANS = 0.4, 1.02  # the least and most of a plot's side that its crowns can span if the unit is right
_MIN_CROWNS_FOR_SPAN = 10
_MAX_NEIGHBOURS = 200  # of a crown, on average; a random stand has about one


class CrownPattern(NamedTuple):
    """Each stratum's `z`, which is high in clumps and low in rows. It is NaN where the test could not be made.

    `misfit` marks the strata whose positions do not fit the sides of their plots.
    """

    z: Floats
    misfit: Bools


def has_positions(tally: Tally) -> bool:
    return "x" in tally and "y" in tally


def find_pattern(survey: CrownSurvey) -> CrownPattern | None:
    """Test each stratum's pattern. Return None if the tally has no positions or the plot size is unknown."""
    tally, plot = survey.sample.tally, survey.sample.plot
    if survey.rule == "cover" or survey.sides is None or not has_positions(tally):
        return None
    positions = np.column_stack([tally.numbers["x"], tally.numbers["y"]])
    plots = dict(split_by(survey.sample.stratum_of_plot, np.arange(survey.sample.plots)))
    pattern = CrownPattern(np.full(len(plots), np.nan), np.zeros(len(plots), bool))
    for stratum, (rows, crowns) in enumerate(zip(survey.rows, survey.strata, strict=True)):
        if len(rows) < 2 or np.isnan(positions[rows]).any():
            continue
        local_plot = np.searchsorted(plots[stratum], plot[rows])
        sides = _fitting_sides(positions[rows], local_plot, survey.sides[plots[stratum]])
        if sides is not None:
            pattern.z[stratum] = pattern_z(positions[rows], np.sqrt(crowns.areas / np.pi), local_plot, sides)
        pattern.misfit[stratum] = np.isnan(pattern.z[stratum])
    return pattern


def _fitting_sides(positions: Floats, plot: Ints, sides: Floats) -> Floats | None:
    """Return each plot's sides along x and y, swapped if its crowns only fit that way, or None if neither way fits."""
    extremes = (group_min_max(plot, along, len(sides)) for along in positions.T)
    spans = np.column_stack([high - low for low, high in extremes])
    least, most = _SPANS
    sides = np.where((spans > most * sides).any(axis=1, keepdims=True), sides[:, ::-1], sides)
    if (spans > most * sides).any() or (len(positions) >= _MIN_CROWNS_FOR_SPAN and np.nanmax(spans / sides) < least):
        return None
    return sides


def pattern_z(positions: Floats, radius: Floats, plot: Ints, sides: Floats) -> float:
    """Return z = 2.5(√(O/c + 0.25) − √(E/c)) for O observed and E expected close pairs of mean edge weight c."""
    total_area = float(sides.prod(axis=1).sum())
    max_distance = min(_CLOSE_DISTANCE * math.sqrt(total_area / len(radius)), float(sides.min()) / 2)
    weights = _close_pairs(positions, plot, sides, max_distance)
    if weights is None:
        return math.nan
    observed, expected = weights.sum(), _expected_pairs(radius, total_area, max_distance)
    mean_weight = weights @ weights / observed if observed else 1.0
    return _CALIBRATION * (math.sqrt(observed / mean_weight + 0.25) - math.sqrt(expected / mean_weight))


def _close_pairs(positions: Floats, plot: Ints, sides: Floats, max_distance: float) -> Floats | None:
    """Return each close pair's edge weight, 1 over the chance that it fits in its plot; None if there are too many."""
    from scipy.spatial import cKDTree

    kd_tree = cKDTree(np.column_stack([positions, plot * 2 * max_distance]))  # a third axis separates the plots
    if kd_tree.count_neighbors(kd_tree, max_distance) > _MAX_NEIGHBOURS * len(positions):
        return None
    first, second = kd_tree.query_pairs(max_distance, output_type="ndarray").T
    return np.asarray(1 / (1 - np.abs(positions[first] - positions[second]) / sides[plot[first]]).prod(axis=1))


def _expected_pairs(radius: Floats, total_area: float, max_distance: float) -> float:
    """Return the expected close pairs: each crown with the smaller ones between its edge and `max_distance`.

    Near pairs are commoner than chance alone would make them, since a gap among the larger crowns that shows one
    tree tends to show the other. The lens that two circles of a larger crown's radius share measures that.
    """
    radius = np.sort(radius)[::-1]
    smaller = np.arange(len(radius))[::-1]
    cover_of_larger = np.minimum(_exclusive_cumsum(np.pi * radius**2) / total_area, _MAX_COVER)
    edges, expected = np.linspace(0, max_distance, _RINGS + 1), 0.0
    for inner, outer in pairwise(edges):
        u = np.minimum(1, (inner + outer) / 4 / radius)
        lens = 2 * radius**2 * (np.arccos(u) - u * np.sqrt(1 - u * u))
        ring = np.pi * (outer**2 - np.clip(radius, inner, outer) ** 2)
        log_excess = _exclusive_cumsum(lens / (total_area * (1 - cover_of_larger)))
        expected += smaller @ (ring * np.exp(np.minimum(log_excess, 50))) / total_area
    return float(expected)


def _exclusive_cumsum(values: Floats) -> Floats:
    return np.cumsum(values) - values
