"""The rules that turn distances into stems per hectare, and the choice among them. Equation numbers are Puhek's.

r is the distance to the k-th tree in each of q sectors, and m the number of such distances.
"""

import math
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, group_sums
from cruise.findings import join_and
from cruise.methods.ktree import RULES, KTree
from cruise.methods.ktree.azimuth import Circles
from cruise.methods.ktree.sectors import Sectors
from cruise.sampling.jackknife import Replicates
from cruise.units import HECTARE

_PER_CIRCLE = HECTARE / math.pi


class Spacing(NamedTuple):
    """A rule on the distance r to a tree's `rank`-th neighbour: N = constant/(mean r)^power (Table 7, eq. 4.3)."""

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
    """Return a_k = k(2k)!/(2^k·k!)², the mean distance to the k-th tree in a random stand of 1 tree/m² (eq. 2.6)."""
    return k * math.comb(2 * k, k) / 4.0**k


def random_stand_bias(name: str, k: int, from_trees: bool) -> float:
    """Return a rule's large-sample bias in a random stand, in per cent."""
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


def why_unusable(name: str, sectors: Sectors) -> str | None:
    """Return the reason why a rule cannot be used on this tally, or None."""
    k = sectors.k
    if name in ("eberhardt", "prodan", "azimuth") and k < 2:
        return "needs k of 2 or more"
    if name not in _FOR_SHORT_PLOTS and sectors.short.any():
        return "cannot handle plots or sectors that have fewer than k trees"
    if name == "azimuth":
        return _why_no_azimuth_rule(sectors)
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


def _why_no_azimuth_rule(sectors: Sectors) -> str | None:
    tally = sectors.sample.tally
    if sectors.from_trees:
        return "needs distances from a point"
    if "azimuth" not in tally:
        return "needs an azimuth column"
    circles = Circles.of(sectors)
    for name, rows in circles.missing_values().items():
        if rows.any():
            return f"needs the {name} of every tree, and line {tally.table.lines[rows.argmax()]} has none"
    return None if circles.radius.all() else f"cannot use a plot with {sectors.k} trees at its very centre"


def tree_factors(name: str, sectors: Sectors) -> Floats:
    """Return the stems per hectare that each tree represents, by a rule in BY_PLOT.

    A sector's trees expand by q·10000/(πr²) and a plot is the mean of its q sectors, so q cancels.
    In a short sector r is the limit of the search, and every tree counts whole.
    """
    if name == "azimuth":
        return Circles.of(sectors).tree_factors()
    squared = sectors.radius**2
    if name == "hocevar":  # both halves merged into one circle (eq. 6.11, 6.12)
        squared = (group_sums(sectors.plot, squared, sectors.sample.plots) / 2)[sectors.plot]
    elif name == "kleinn-vilcko":
        squared = ((sectors.distances(sectors.k) + sectors.distances(sectors.k + 1)) / 2) ** 2
    boundary = {"eberhardt": 0.0, "kleinn-vilcko": 1.0}.get(name, 0.5)
    return sectors.tree_weights(boundary) * (_PER_CIRCLE / squared)[sectors.of_row]


def mean_tree_weights(sectors: Sectors) -> Floats:
    """Return each tree's weight in the mean tree of its plot, for the rules that pool the distances."""
    return sectors.tree_weights(1.0) / (sectors.k * sectors.per_plot)


def mean_tree_multiplier(stems: Replicates, sectors: Sectors) -> Replicates:
    """Return the multiplier for sums of `mean_tree_weights`. Short sectors leave fewer trees to share the stems."""
    if not sectors.short.any():
        return stems
    return stems * sectors.total(np.full(len(sectors.found), sectors.k)) / np.maximum(sectors.total(sectors.found), 1)


def density(name: str, sectors: Sectors) -> Replicates:
    """Return the stems per hectare by a rule that pools the distances."""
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
    """Return the trees found over the area searched.

    One tree is subtracted because the search ended at a tree, except in a stratum where one ended at --max-distance.
    """
    hit_limit = group_sums(sectors.stratum, sectors.short & np.isfinite(sectors.limit), len(sectors.sample.strata)) > 0
    trees = sectors.total(sectors.found) - sectors.sample.design.constant(np.where(hit_limit, 0.0, 1.0))
    return sectors.per_plot * _PER_CIRCLE * np.maximum(trees, 0) / sectors.total(sectors.radius**2)


def choose_rules(sectors: Sectors) -> list[str]:
    tally = sectors.sample.tally
    asked = KTree(tally.options).estimator or default_rule(sectors.k)
    if asked == "all":
        usable = [
            name
            for name in RULES
            if not why_unusable(name, sectors)
            and (sectors.from_trees or name not in SPACINGS)
            and (name != "azimuth" or has_usable_azimuths(sectors))
        ]
        unusable = [name for name in RULES if name not in usable]
        tally.log.note(f"These rules cannot be used on this tally: {join_and(unusable, 20)}.")
        return usable
    if asked == "azimuth" and sectors.k > 1 and not sectors.from_trees:
        _require_azimuths(sectors)
    if reason := why_unusable(asked, sectors):
        raise tally.log.error(
            f"The {asked} rule {reason}.", "Choose another --estimator, or use --estimator all to see those that apply."
        )
    if asked in SPACINGS and not sectors.from_trees:
        tally.log.warn(
            "biased-rule",
            f"The {asked} rule assumes that the distances were measured from a tree, but the tally has no origin "
            "column to confirm it.",
        )
    return [asked]


def _require_azimuths(sectors: Sectors) -> None:
    tally, circles = sectors.sample.tally, Circles.of(sectors)
    tally.require("azimuth", "The azimuth rule needs the compass bearing of each tree.")
    for name, rows in circles.missing_values().items():
        tally.refuse(
            rows, name, f"The azimuth rule needs this tree's {name}.", "Enter it, or choose another --estimator."
        )
    if problem := circles.azimuth_problem():
        remedy = "Enter each tree's bearing from the plot centre, from 0 to 360°."
        tally.log.warn("doubtful-azimuths", f"The azimuths look wrong: {problem}.", remedy)


def has_usable_azimuths(sectors: Sectors) -> bool:
    """Return whether the azimuth rule can be shown by default. If the tally has azimuths and it cannot, note why."""
    tally = sectors.sample.tally
    if "azimuth" not in tally:
        return False
    if reason := why_unusable("azimuth", sectors):
        tally.log.note(f"The azimuth rule is not shown, because it {reason}.")
        return False
    if problem := Circles.of(sectors).azimuth_problem():
        tally.log.note(f"The azimuth rule is not shown, because the azimuths look wrong: {problem}.")
    return not problem
