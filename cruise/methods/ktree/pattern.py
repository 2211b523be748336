"""Whether a stand is random, judged from the distances of its k-tree plots."""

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

_LEVEL = 0.05
_QUANTILES = (np.arange(50) + 0.5) / 50


class DistancePattern(NamedTuple):
    """For each stratum: how many distances to a k-th tree it has, and how the stand departs from a random one."""

    distances: Floats
    clumped: Bools
    regular: Bools


def pollard_test(k: int, m: Floats, sum_squares: Floats, sum_logs: Floats) -> tuple[Floats, Floats]:
    """χ² = 2km(ln mean u − mean ln u)/(1 + (m + 1)/(6km)) for m squared distances u, and its lower tail on m − 1 df."""
    chi2 = 2 * k * (m * np.log(sum_squares / m) - sum_logs) / (1 + (m + 1) / (6 * k * m))
    chi2 = np.where(m > 1, np.maximum(chi2, 0), np.nan)
    return chi2, chdtr(m - 1, chi2)


def _squares_and_logs(sectors: Sectors) -> tuple[Floats, Floats]:
    """Each sector's u = r² and ln u. A short one gets their means in a random stand, given the trees that it held."""
    squares, short = sectors.reach**2, sectors.short
    logs = np.log(squares)
    if short.any():
        trees_per_square = density("pollard", sectors)[sectors.stratum[short]] / HECTARE * np.pi / sectors.per_plot
        # The further area that holds j more trees follows a gamma distribution of shape j.
        further = gammaincinv(np.arange(1, sectors.k + 1)[:, None], _QUANTILES)[sectors.k - 1 - sectors.found[short]]
        likely = squares[short, None] + further / trees_per_square[:, None]
        squares[short], logs[short] = likely.mean(axis=1), np.log(likely).mean(axis=1)
    return squares, logs


def add_distances(results: Results, sectors: Sectors) -> None:
    """Each stratum's mean and variance of the distance to the k-th tree; blank where a sector lacks that tree."""
    strata, design = sectors.sample.strata, sectors.sample.design
    r = sectors.distances(sectors.k)
    count, first, second = (sectors.total(values) for values in (np.ones(len(r)), r, r * r))
    level = strata.levels[-1]
    domains = Domains(design, level.member, level.weight)
    se, df = domains.error(domains.terms(first / count))
    gamma = domains.skewness(first / count)
    m, first, second = (figure[: len(strata)] for figure in (count, first, second))
    labels = strata.labels
    results.extend(
        results.make(labels, "distance_mean", first / m, se, n=design.sizes, df=df, skewness=gamma, method="jackknife")
    )
    results.extend(results.make(labels, "distance_variance", np.maximum(second - first**2 / m, 0) / (m - 1)))


def add_pattern(results: Results, sectors: Sectors) -> DistancePattern:
    strata = sectors.sample.strata
    m = np.bincount(sectors.stratum)
    squares, logs = (group_sums(sectors.stratum, values, len(strata)) for values in _squares_and_logs(sectors))
    measured = group_sums(sectors.stratum, ~sectors.short, len(strata))
    chi2, below = pollard_test(sectors.k, np.where(measured > 1, m, np.nan), squares, logs)
    p = 2 * np.minimum(below, 1 - below)
    results.extend(results.make(strata.labels, "pattern_chi2", chi2, method="pollard"))
    results.extend(results.make(strata.labels, "pattern_p", p, method="pollard"))
    return DistancePattern(measured, clumped=(p < _LEVEL) & (below > 0.5), regular=(p < _LEVEL) & (below <= 0.5))


def _first_distances(tally: Tally) -> Floats:
    """On each sector's first row, the distance to its nearest tree as if in a whole circle; elsewhere NaN."""
    keys = sector_keys(tally)
    of_row, first_row = group_ids(*keys)
    found = np.full(len(tally), np.nan)
    if "distance" in tally and not sheet_ranks(tally, "d"):
        distance = tally.numbers["distance"]
        complete = group_sums(of_row, np.isnan(distance), len(first_row)) == 0
        found[first_row] = np.where(complete, group_min_max(of_row, distance, len(first_row))[0], np.nan)
    elif "r1" in tally or KTree(tally.options).k == 1:
        found = tally.number("r1" if "r1" in tally else "radius").copy()
    if "sector" in tally:
        plot, plot_row = group_ids(*keys[:-1])
        nearest = group_min_max(plot, found, len(plot_row))[0]
        found = np.full(len(tally), np.nan)
        found[plot_row] = nearest
    return found


def _mean_first_distance(tally: Tally, strata: Strata) -> Floats:
    numbers = {tuple(labels.values()): index for index, labels in enumerate(strata.labels)}
    frame = [tally.labels[name] for name in STRATIFIERS if name in tally]
    of_row, first_row = group_ids(*[text.codes for text in frame] or [np.zeros(len(tally), int)])
    stratum = np.array([numbers.get(tuple(text[row] for text in frame), -1) for row in first_row])[of_row]
    distance = _first_distances(tally)
    rows = np.flatnonzero((stratum >= 0) & ~np.isnan(distance))
    return group_sums(stratum[rows], distance[rows], len(strata)) / np.bincount(stratum[rows], minlength=len(strata))


def add_distance_ratio(results: Results, sectors: Sectors, points: Tally, trees: Tally) -> None:
    """The mean first distance from points over that from trees; above 1 is clumped (Kershaw, after Puhek)."""
    strata = sectors.sample.strata
    ratio = _mean_first_distance(points, strata) / _mean_first_distance(trees, strata)
    results.extend(results.make(strata.labels, "distance_ratio", ratio))
    points.log.note("The estimate uses the distances from points; those from trees give the distance ratio.")
    if np.isnan(ratio).any():
        points.log.note("The distance ratio is blank where either origin lacks the distance to the nearest tree.")
