"""Tests of whether a stand is random, from the distances on its k-tree plots."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, gammaincinv

from cruise.arrays import Bools, Floats, group_ids, group_min_max, group_sums
from cruise.methods.ktree import KTree
from cruise.methods.ktree.layouts import sector_keys, sheet_ranks
from cruise.methods.ktree.rules import density
from cruise.methods.ktree.sectors import Sectors
from cruise.sampling.jackknife import Domains
from cruise.sampling.results import Results
from cruise.tally.groups import STRATIFIERS
from cruise.tally.model import Tally
from cruise.tally.strata import Strata
from cruise.units import HECTARE

_ALPHA = 0.05
_QUANTILES = (np.arange(50) + 0.5) / 50


class DistancePattern(NamedTuple):
    """Each stratum's number of distances to a k-th tree, and whether it is significantly clumped or regular."""

    distances: Floats
    clumped: Bools
    regular: Bools


def pollard_test(k: int, m: Floats, sum_squares: Floats, sum_logs: Floats) -> tuple[Floats, Floats]:
    """Return Pollard's χ² for m squared distances u, and its lower tail on m − 1 degrees of freedom.

    χ² = 2km(ln mean u − mean ln u)/(1 + (m + 1)/(6km)).
    """
    chi2 = 2 * k * (m * np.log(sum_squares / m) - sum_logs) / (1 + (m + 1) / (6 * k * m))
    chi2 = np.where(m > 1, np.maximum(chi2, 0), np.nan)
    return chi2, chdtr(m - 1, chi2)


def _squares_and_logs(sectors: Sectors) -> tuple[Floats, Floats]:
    """Return each sector's u = r² and ln u; for a short one, their means in a random stand given the trees found."""
    squares, short = sectors.radius**2, sectors.short
    logs = np.log(squares)
    if short.any():
        trees_per_square = density("pollard", sectors)[sectors.stratum[short]] / HECTARE * np.pi / sectors.per_plot
        # The further area that holds j more trees follows a gamma distribution of shape j.
        further = gammaincinv(np.arange(1, sectors.k + 1)[:, None], _QUANTILES)[sectors.k - 1 - sectors.found[short]]
        expected_squares = squares[short, None] + further / trees_per_square[:, None]
        squares[short], logs[short] = expected_squares.mean(axis=1), np.log(expected_squares).mean(axis=1)
    return squares, logs


def add_distances(results: Results, sectors: Sectors) -> None:
    """Add each stratum's mean and variance of the distance to the k-th tree; blank if a sector lacks that tree."""
    strata, design = sectors.sample.strata, sectors.sample.design
    r = sectors.distances(sectors.k)
    count, sum_r, sum_r2 = (sectors.total(values) for values in (np.ones(len(r)), r, r * r))
    level = strata.levels[-1]
    domains = Domains(design, level.member, level.weight)
    se, df = domains.error(domains.terms(sum_r / count))
    gamma = domains.skewness(sum_r / count)
    m, sum_r, sum_r2 = (figure[: len(strata)] for figure in (count, sum_r, sum_r2))
    labels = strata.labels
    results.extend(
        results.make(labels, "distance_mean", sum_r / m, se, n=design.sizes, df=df, skewness=gamma, method="jackknife")
    )
    results.extend(results.make(labels, "distance_variance", np.maximum(sum_r2 - sum_r**2 / m, 0) / (m - 1)))


def add_pattern(results: Results, sectors: Sectors) -> DistancePattern:
    strata = sectors.sample.strata
    m = np.bincount(sectors.stratum)
    squares, logs = (group_sums(sectors.stratum, values, len(strata)) for values in _squares_and_logs(sectors))
    measured = group_sums(sectors.stratum, ~sectors.short, len(strata))
    chi2, lower_tail = pollard_test(sectors.k, np.where(measured > 1, m, np.nan), squares, logs)
    p = 2 * np.minimum(lower_tail, 1 - lower_tail)
    results.extend(results.make(strata.labels, "pattern_chi2", chi2, method="pollard"))
    results.extend(results.make(strata.labels, "pattern_p", p, method="pollard"))
    significant = p < _ALPHA
    return DistancePattern(measured, significant & (lower_tail > 0.5), significant & (lower_tail <= 0.5))


def _first_distances(tally: Tally) -> Floats:
    """Return the distance to the nearest tree of the whole circle on each plot's first row, and NaN elsewhere."""
    keys = sector_keys(tally)
    of_row, first_row = group_ids(*keys)
    first_distance = np.full(len(tally), np.nan)
    if "distance" in tally and not sheet_ranks(tally, "d"):
        distance = tally.numbers["distance"]
        complete = group_sums(of_row, np.isnan(distance), len(first_row)) == 0
        first_distance[first_row] = np.where(complete, group_min_max(of_row, distance, len(first_row))[0], np.nan)
    elif "r1" in tally or KTree(tally.options).k == 1:
        first_distance = tally.number("r1" if "r1" in tally else "radius").copy()
    if "sector" in tally:
        plot, plot_row = group_ids(*keys[:-1])
        nearest = group_min_max(plot, first_distance, len(plot_row))[0]
        first_distance = np.full(len(tally), np.nan)
        first_distance[plot_row] = nearest
    return first_distance


def _mean_first_distance(tally: Tally, strata: Strata) -> Floats:
    numbers = {tuple(labels.values()): index for index, labels in enumerate(strata.labels)}
    stratifiers = [tally.labels[name] for name in STRATIFIERS if name in tally]
    of_row, first_row = group_ids(*[column.codes for column in stratifiers] or [np.zeros(len(tally), int)])
    stratum = np.array([numbers.get(tuple(column[row] for column in stratifiers), -1) for row in first_row])[of_row]
    distance = _first_distances(tally)
    rows = np.flatnonzero((stratum >= 0) & ~np.isnan(distance))
    return group_sums(stratum[rows], distance[rows], len(strata)) / np.bincount(stratum[rows], minlength=len(strata))


def add_distance_ratio(results: Results, sectors: Sectors, points: Tally, trees: Tally) -> None:
    """Add the mean first distance from points over that from trees. Above 1 is clumped (Kershaw, after Puhek)."""
    strata = sectors.sample.strata
    ratio = _mean_first_distance(points, strata) / _mean_first_distance(trees, strata)
    results.extend(results.make(strata.labels, "distance_ratio", ratio))
    points.log.note(
        "The estimate uses the distances from points. Those from trees are used only for the distance ratio."
    )
    if np.isnan(ratio).any():
        points.log.note(
            "The distance ratio is blank where the distance to the nearest tree is missing, from points or from trees."
        )
