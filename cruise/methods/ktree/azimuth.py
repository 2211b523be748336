"""The azimuth rule, which is unbiased in any stand. It is our own; docs/methods/ktree.md has the proof.

With R and A the distance and azimuth of the k-th nearest tree of the whole circle, a nearer tree at distance r and
azimuth a stands for (1 − (r/R)·cos(a − A)) · 10000/(πR²) stems per hectare.
"""

from dataclasses import dataclass

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_min_max, group_sums
from cruise.methods.ktree.sectors import Sectors
from cruise.units import HECTARE

_MIN_AZIMUTHS = 20  # to check; by chance, so many fall in one half of the compass once in a million
_QUARTERS = 4


@dataclass(frozen=True)
class Circles:
    """The plots as whole circles. Halves and quarters are merged, since the rule does not hold within them.

    `candidates` are the rows that may be among a plot's k nearest. A `full` plot has k of them or more, and its
    `radius` runs to the k-th; any other was searched to --max-distance.
    """

    sectors: Sectors
    plot: Ints  # of each row
    candidates: Bools
    full: Bools
    radius: Floats

    @staticmethod
    def of(sectors: Sectors) -> "Circles":
        sample, candidates = sectors.sample, sectors.tree_weights(1.0) > 0
        if sectors.per_plot == 1:
            return Circles(sectors, sample.plot, candidates, ~sectors.short, sectors.radius)
        plot, distance = sample.plot[candidates], sectors.distance[candidates]
        trees = np.bincount(plot, minlength=sample.plots)
        full = trees >= sectors.k
        radius = np.full(sample.plots, sectors.limit)
        radius[full] = distance[np.lexsort((distance, plot))][(np.cumsum(trees) - trees + sectors.k - 1)[full]]
        return Circles(sectors, sample.plot, candidates, full, radius)

    @property
    def _needs_azimuth(self) -> Bools:
        """Return a mask of the trees whose azimuth the rule uses. A tree exactly at the centre has none."""
        distance = self.sectors.distance
        return self.candidates & self.full[self.plot] & (distance > 0) & (distance <= self.radius[self.plot])

    def missing_values(self) -> dict[str, Bools]:
        """Return a mask of the rows with no value, for each column that the rule needs."""
        tally = self.sectors.sample.tally
        return {
            "distance": self.candidates & self.full[self.plot] & np.isnan(tally.number("distance")),
            "azimuth": self._needs_azimuth & np.isnan(tally.number("azimuth")),
        }

    def azimuth_problem(self) -> str | None:
        """Return the reason why the azimuths do not look like those of trees around a point, or None."""
        rows = np.flatnonzero(self._needs_azimuth)
        azimuth = self.sectors.sample.tally.number("azimuth")[rows]
        low, high = group_min_max(self.plot[rows], azimuth, len(self.full))
        if len(rows) >= _MIN_AZIMUTHS and azimuth.min() >= 0 and azimuth.max() <= 180:
            return f"they reach only {azimuth.max():.0f}°, and do not go all round the compass"
        if len(rows) - self.full.sum() >= _MIN_AZIMUTHS / 4 and not (high > low).any():
            return "all the trees of a plot have the same azimuth"
        if len(rows) >= 3 * _QUARTERS and len(np.unique(azimuth)) <= _QUARTERS:
            return "they have four different values or fewer, which is too coarse"
        return None

    def tree_factors(self) -> Floats:
        """Return the stems per hectare that each tree represents, averaged over the trees tied for k-th."""
        plot, plots, distance = self.plot, len(self.full), self.sectors.distance
        radius = self.radius[plot]
        inner, tied = (self.candidates & where for where in (distance < radius, distance == radius))
        angle = np.radians(np.nan_to_num(self.sectors.sample.tally.number("azimuth")))
        north, east = np.cos(angle), np.sin(angle)
        ties = np.maximum(group_sums(plot, tied, plots), 1)
        mean_north, mean_east = (group_sums(plot, part * tied, plots) / ties for part in (north, east))
        weight = np.maximum(1 - distance / radius * (north * mean_north[plot] + east * mean_east[plot]), 0)
        # When another tied tree is the k-th, a tied tree has this chance of being among the k − 1 nearer ones.
        chance = (self.sectors.k - 1 - group_sums(plot, inner, plots)) / np.maximum(ties - 1, 1)
        share = np.select([~self.full[plot], inner, tied], [self.candidates, weight, weight * chance[plot]], 0.0)
        return np.asarray(share * HECTARE / (np.pi * radius**2))
