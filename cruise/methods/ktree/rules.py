"""The rules that turn distances into stems per hectare, and the choice among them. Equation numbers are Puhek's.

r is the distance to the k-th tree in each of q sectors, and m the number of such distances.
"""

import math
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, group_sums
from cruise.findings import join_and
from cruise.methods.ktree import RULES, KTree, rules
from cruise.methods.ktree.azimuth import Circles
from cruise.methods.ktree.sectors import Sectors
from cruise.sampling.jackknife import Replicates
from cruise.units import HECTARE

_PER_CIRCLE = HECTARE / math.pi


class Spacing(NamedTuple):
    """A rule from a tree to its `rank`-th neighbour: N = `constant` / (mean r)^`power` (Table 7, eq. 4.3)."""

    rank: int
    constant: float
    power: float = 2.0


SPACINGS = {
    "bauersachs": Spacing(2, 8500),
    "kohler": Spacing(2, 8464),
    "weck": Spacing(2, 7885),
    "essed": Spacing(2, 8200),
    "stohr": Spacing(2, 7960),
    "hausburg": Spacing(3, 10854),
    "priesol": Spacing(3, 11554, 1.99885),
}
BY_PLOT = ("eberhardt", "prodan", "hocevar", "kleinn-vilcko", "azimuth")  # each plot has a value of its own
_FOR_SHORT_PLOTS = ("eberhardt", "prodan", "pollard", "azimuth")


def mean_distance_constant(k: int) -> float:
    """a_k = k(2k)!/(2^k·k!)²: the mean distance to the k-th tree in a random stand of one tree per m² (eq. 2.6)."""
    return k * math.comb(2 * k, k) / 4.0**k


def random_stand_bias(name: str, k: int, from_trees: bool) -> float:
    """The per cent by which a rule overstates a random stand in a large sample; 0 for those that do not."""
    if name in SPACINGS:
        return 100 * (SPACINGS[name].constant / HECTARE / mean_distance_constant(SPACINGS[name].rank) ** 2 - 1)
    ratios = {
        "prodan": (k - 0.5) / max(k - 1, 0.25),
        "kleinn-vilcko": k / (k - 0.5),  # very nearly: its circle is that of tree k + 0.5
        "hirner": (k - 0.5) / k,
        "kramer": (k + (0.5 if from_trees else -0.5)) / (math.pi * mean_distance_constant(k) ** 2),
    }
    return 100 * (ratios.get(name, 1.0) - 1)


def default_rule(k: int) -> str:
    return "eberhardt" if k > 1 else "pollard"


def obstacle(name: str, sectors: Sectors) -> str | None:
    """Why a rule cannot be used on this tally, if it cannot."""
    k = sectors.k
    if name in ("eberhardt", "prodan", "azimuth") and k < 2:
        return "needs k of 2 or more"
    if name not in _FOR_SHORT_PLOTS and sectors.short.any():
        return "cannot allow for vacant or short plots and sectors"
    if name == "azimuth":
        return _azimuth_obstacle(sectors)
    if name == "hocevar" and sectors.per_plot != 2:
        return "needs plots of two halves"
    if name == "kleinn-vilcko" and np.isnan(sectors.distances(k + 1)).any():
        return "needs --k and, on every plot, the distance to the tree after the k-th"
    if name in SPACINGS:
        rank = SPACINGS[name].rank
        if sectors.per_plot > 1 or ("origin" in sectors.sample.tally and not sectors.from_trees):
            return "needs whole circles, with distances from a tree"
        if np.isnan(sectors.distances(rank)).any():
            return f"needs the distance to neighbour {rank}"
    return None


def _azimuth_obstacle(sectors: Sectors) -> str | None:
    if sectors.from_trees:
        return "needs distances from a point"
    if "azimuth" not in sectors.sample.tally:
        return "needs an azimuth column"
    circles = Circles.of(sectors)
    for name, rows in circles.gaps().items():
        if rows.any():
            return (
                f"needs the {name} of every tree, and line {sectors.sample.tally.table.lines[rows.argmax()]} has none"
            )
    return None if circles.radius.all() else f"cannot use a plot with {sectors.k} trees at its very centre"


def tree_factors(name: str, sectors: Sectors) -> Floats:
    """The stems per hectare that each tree stands for, by a rule of BY_PLOT.

    A sector's trees expand by q·10000/(πr²) and a plot is the mean of its q sectors, so q cancels.
    In a short sector r is the limit of the search, and every tree counts whole.
    """
    if name == "azimuth":
        return Circles.of(sectors).tree_factors()
    squared = sectors.reach**2
    if name == "hocevar":  # both halves pooled in one circle (eq. 6.11, 6.12)
        squared = (group_sums(sectors.plot, squared, sectors.sample.places) / 2)[sectors.plot]
    elif name == "kleinn-vilcko":
        squared = ((sectors.distances(sectors.k) + sectors.distances(sectors.k + 1)) / 2) ** 2
    boundary = {"eberhardt": 0.0, "kleinn-vilcko": 1.0}.get(name, 0.5)
    return sectors.shares(boundary) * (_PER_CIRCLE / squared)[sectors.of_row]


def mean_tree_shares(sectors: Sectors) -> Floats:
    """Each tree's share in the mean tree of its plot, for the rules that pool the distances."""
    return sectors.shares(1.0) / (sectors.k * sectors.per_plot)


def by_mean_tree(stems: Replicates, sectors: Sectors) -> Replicates:
    """What the sums of `mean_tree_shares` are multiplied by. Short sectors leave fewer trees to share the stems."""
    if not sectors.short.any():
        return stems
    return stems * sectors.total(np.full(len(sectors.found), sectors.k)) / np.maximum(sectors.total(sectors.found), 1)


def density(name: str, sectors: Sectors) -> Replicates:
    """Stems per hectare by a rule that works on the mean distance."""
    k, q = sectors.k, sectors.per_plot
    if name == "pollard":
        return _pollard(sectors)
    total = sectors.total
    r = sectors.distances(SPACINGS[name].rank if name in SPACINGS else k)
    m = total(np.ones(len(r)))
    mean, mean_square = total(r) / m, total(r * r) / m
    if name in SPACINGS:
        return SPACINGS[name].constant / mean ** SPACINGS[name].power
    if name == "thompson":  # eq. 2.12
        return q * HECTARE * (mean_distance_constant(k) / mean) ** 2
    if name == "kramer":  # eq. 4.5 to 4.7
        return q * _PER_CIRCLE * (k + (0.5 if sectors.from_trees else -0.5)) / mean**2
    if name == "shen":
        return q * _PER_CIRCLE * ((2 * k - 1) * total(1 / r) / total(r) - k / mean_square)
    if name == "hirner":  # eq. 5.7
        return q * _PER_CIRCLE * (k - 0.5) / mean_square
    return q * _PER_CIRCLE * k / mean_square  # thompson-squared, eq. 2.13


def _pollard(sectors: Sectors) -> Replicates:
    """The trees found over the area searched. One tree is taken off, as the search ended at a tree.

    That is not so in a stratum where a search ran out at --max-distance.
    """
    ran_out = group_sums(sectors.stratum, sectors.short & np.isfinite(sectors.limit), len(sectors.sample.strata)) > 0
    trees = sectors.total(sectors.found) - sectors.sample.design.constant(np.where(ran_out, 0.0, 1.0))
    return sectors.per_plot * _PER_CIRCLE * np.maximum(trees, 0) / sectors.total(sectors.reach**2)


def choose_rules(sectors: Sectors) -> list[str]:
    tally = sectors.sample.tally
    asked = KTree(tally.options).estimator or rules.default_rule(sectors.k)
    if asked == "all":
        return _rules_that_fit(sectors)
    if asked == "azimuth" and sectors.k > 1 and not sectors.from_trees:
        _require_azimuths(sectors)
    if reason := rules.obstacle(asked, sectors):
        raise tally.log.error(f"The {asked} rule {reason}.", "Choose another --estimator; all shows those that fit.")
    if asked in rules.SPACINGS and not sectors.from_trees:
        tally.log.warn(
            "biased-rule", f"The {asked} rule takes the distances to be from a tree; the tally has no origin column."
        )
    return [asked]


def _rules_that_fit(sectors: Sectors) -> list[str]:
    fit = [
        name
        for name in RULES
        if not rules.obstacle(name, sectors)
        and (sectors.from_trees or name not in rules.SPACINGS)
        and (name != "azimuth" or has_sound_azimuths(sectors))
    ]
    unfit = [name for name in RULES if name not in fit]
    sectors.sample.tally.log.note(f"These rules do not fit this tally: {join_and(unfit, 20)}.")
    return fit


def _require_azimuths(sectors: Sectors) -> None:
    tally, circles = sectors.sample.tally, Circles.of(sectors)
    tally.require("azimuth", "The azimuth rule needs the compass bearing of each tree.")
    for name, rows in circles.gaps().items():
        tally.refuse(rows, name, f"The azimuth rule needs this tree's {name}.", "Give it, or another --estimator.")
    if doubt := circles.doubt():
        tally.log.warn(
            "doubtful-azimuths",
            f"The azimuths are doubtful: {doubt}.",
            "Give each tree's bearing from the centre, 0 to 360°.",
        )


def has_sound_azimuths(sectors: Sectors) -> bool:
    """Whether the azimuth rule can be shown unasked. If the tally has azimuths and it cannot, say why."""
    tally = sectors.sample.tally
    if "azimuth" not in tally:
        return False
    if reason := rules.obstacle("azimuth", sectors):
        tally.log.note(f"The azimuth rule is not shown: it {reason}.")
        return False
    if doubt := Circles.of(sectors).doubt():
        tally.log.note(f"The azimuth rule is not shown, as the azimuths are doubtful: {doubt}.")
    return not doubt
