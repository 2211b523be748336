"""The delete-one-unit jackknife, for any function of stratum totals.

A figure is carried as *replicates*: one array that holds its value in each stratum, then its value in each unit's
own stratum with that unit left out. Ordinary arithmetic on such arrays works out a formula for the whole sample and
for every replicate at once, at a cost linear in the units.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Floats, Ints, group_sums, mask_of

Replicates = Floats
_ENOUGH_UNITS = 2000


@dataclass(frozen=True)
class Design:
    """Units numbered stratum by stratum: `sizes[h]` of them in stratum h, which cover the share `sampled[h]` of it."""

    sizes: Ints
    sampled: Floats | float = 0.0
    replicated: Ints | None = None  # the units that have a replicate, if not all; see `thinned`
    stands_for: Floats | None = None  # how many units each of those stands for

    @property
    def strata(self) -> int:
        return len(self.sizes)

    @cached_property
    def _replicates(self) -> Ints:
        """The number in each stratum."""
        if self.replicated is None:
            return self.sizes
        return np.diff(np.searchsorted(self.replicated, np.cumsum(self.sizes)), prepend=0)

    @cached_property
    def units(self) -> int:
        return int(self._replicates.sum())

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum(self._replicates) - self._replicates

    def by_stratum(self, per_unit: Floats) -> Floats:
        return np.add.reduceat(per_unit, self._starts)

    def by_unit(self, per_stratum: Floats) -> Floats:
        return per_stratum.repeat(self._replicates)

    def moment(self, powers: Floats) -> Floats:
        """The sum of a power of the replicates' deviations over all units of each stratum."""
        return self.by_stratum(powers if self.stands_for is None else powers * self.stands_for)

    def zeros(self) -> Replicates:
        return np.zeros(self.strata + self.units)

    def constant(self, per_stratum: Floats) -> Replicates:
        """A figure that no unit's removal changes."""
        if len(per_stratum) == 1:
            return per_stratum.repeat(1 + self.units)
        return np.concatenate([per_stratum, self.by_unit(per_stratum)])

    def total(self, per_unit: Floats) -> Replicates:
        totals = self.constant(self.by_stratum(per_unit))
        totals[self.strata :] -= per_unit
        return totals

    def variance(self, deviations: Floats) -> Floats:
        """(1 − f)(n − 1)/n · Σ(θ_i − θ)² in each stratum; unknown where it has one unit."""
        return self._factor * self.moment(deviations * deviations)

    def third_moment(self, deviations: Floats) -> Floats:
        """−(n − 1)²/(n(n − 2)) · Σ(θ_i − θ)³ in each stratum; 0 where it has under three units."""
        n = self.sizes
        factor = np.where(n > 2, (n - 1) ** 2 / (n * np.maximum(n - 2, 1)), 0)
        return np.asarray(-factor * self.moment(deviations * deviations * deviations))

    @cached_property
    def _factor(self) -> Floats:
        return np.where(self.sizes > 1, (1 - self.sampled) * (self.sizes - 1) / self.sizes, np.nan)

    def stratum_variance(self, figure: Replicates) -> Floats:
        return self.variance(figure[self.strata :] - self.by_unit(figure[: self.strata]))

    @cached_property
    def _evenly_spread(self) -> Ints:
        steps = np.maximum(1, self.sizes * self.strata // _ENOUGH_UNITS)
        ranges = zip(self._starts, self._starts + self.sizes, np.minimum(steps, self.sizes // 50 + 1), strict=True)
        return np.concatenate([np.arange(*bounds) for bounds in ranges])

    def thinned(self, units: Ints) -> "Design":
        """A cheaper design for a small group of a very large sample, whose items lie in these `units`.

        Leaving out any other unit moves the group's figure very little, so a spread of them stands for the rest.
        """
        holding = mask_of(units, self.units)
        replicated = np.flatnonzero(holding | mask_of(self._evenly_spread, self.units))
        design = Design(self.sizes, self.sampled, replicated)
        own = holding[replicated]
        inside = design.by_stratum(own.astype(float))
        others = (self.sizes - inside) / np.maximum(design._replicates - inside, 1)
        return replace(design, stands_for=np.where(own, 1.0, design.by_unit(others)))

    def position(self, units: Ints) -> Ints:
        """Where these units' replicates stand."""
        return units if self.replicated is None else self._positions[units]

    @cached_property
    def _positions(self) -> Ints:
        assert self.replicated is not None
        found = np.empty(self.replicated[-1] + 1, np.int32)
        found[self.replicated] = np.arange(len(self.replicated))
        return found

    def pick(self, figure: Replicates) -> Replicates:
        """Of a figure with a replicate for every unit, the part that this design keeps."""
        if self.replicated is None:
            return figure
        return np.concatenate([figure[: self.strata], figure[self.strata + self.replicated]])


@dataclass(frozen=True)
class Domains:
    """Strata gathered into the parts that are reported: stratum h has `weight[h]` in domain `member[h]`."""

    design: Design
    member: Ints
    weight: Floats

    @cached_property
    def count(self) -> int:
        return int(self.member.max()) + 1

    @cached_property
    def _are_strata(self) -> bool:
        return len(self.member) == 1 or np.array_equal(self.member, np.arange(self.design.strata))

    def add_up(self, per_stratum: Floats | Ints) -> Floats:
        return group_sums(self.member, per_stratum, self.count)

    def constant(self, per_domain: Floats) -> Replicates:
        return np.concatenate([per_domain, self.design.by_unit(per_domain[self.member])])

    def pool(self, figure: Replicates) -> Replicates:
        """The weighted mean of a figure over each domain's strata: its values, then a replicate for each unit."""
        design = self.design
        if self._are_strata:
            return figure
        values = figure[: design.strata]
        pooled = self.constant(self.add_up(self.weight * values))
        pooled[self.count :] += design.by_unit(self.weight) * (figure[design.strata :] - design.by_unit(values))
        return pooled

    def terms(self, pooled: Replicates) -> Floats:
        """What each stratum adds to the variance of a pooled figure, centred on the full-sample value."""
        return self.design.variance(self._deviations(pooled))

    def _deviations(self, pooled: Replicates) -> Floats:
        return pooled[self.count :] - self.design.by_unit(pooled[self.member])

    def skewness(self, pooled: Replicates) -> Floats:
        """γ = −Σ (n − 1)²/(n(n − 2)) · Σd³ / SE³ over each domain's strata; a stratum of two adds no third moment.

        For a plain mean this is the sample's skewness over √n.
        """
        d, n = self._deviations(pooled), self.design.sizes
        second = (n - 1) / n * self.design.moment(d * d)
        return np.asarray(self.add_up(self.design.third_moment(d)) / self.add_up(second) ** 1.5)

    def error(self, terms: Floats) -> tuple[Floats, Floats]:
        """Each domain's standard error and degrees of freedom."""
        return combine(terms, self.design.sizes - 1, self.member, self.count)


def combine(terms: Floats, df: Floats | Ints, member: Ints, count: int) -> tuple[Floats, Floats]:
    """The root of each domain's sum of variance terms, with Satterthwaite's degrees of freedom."""
    if len(terms) == count == 1:
        return np.sqrt(terms), np.asarray(df, float)
    variance, most = group_sums(member, terms, count), group_sums(member, df, count)
    satterthwaite = variance**2 / group_sums(member, terms**2 / df, count)
    return np.sqrt(variance), np.where(np.isfinite(satterthwaite), np.minimum(satterthwaite.round(9), most), most)
