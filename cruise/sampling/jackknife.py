"""The delete-one-unit jackknife, for any function of stratum totals.

A figure is carried as *replicates*: one array that holds its value in each stratum, then its value in each unit's
own stratum with that unit left out. Ordinary arithmetic on such arrays works out a formula for the whole sample and
for every replicate at once, at a cost linear in the units.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Floats, Ints, fill_nan, group_sums, mask_of

Replicates = Floats
_THINNED_UNITS = 2000


@dataclass(frozen=True)
class Design:
    """A stratified design. Units are numbered by stratum; h has `sizes[h]`, with sampling fraction `sampled[h]`."""

    sizes: Ints
    sampled: Floats | float = 0.0
    replicated: Ints | None = None  # the units that have a replicate, if not all; see `thinned`
    weights: Floats | None = None  # how many units each replicate represents

    @property
    def strata(self) -> int:
        return len(self.sizes)

    @cached_property
    def _replicate_counts(self) -> Ints:
        if self.replicated is None:
            return self.sizes
        return np.diff(np.searchsorted(self.replicated, np.cumsum(self.sizes)), prepend=0)

    @cached_property
    def units(self) -> int:
        return int(self._replicate_counts.sum())

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum(self._replicate_counts) - self._replicate_counts

    def by_stratum(self, per_unit: Floats) -> Floats:
        return np.add.reduceat(per_unit, self._starts)

    def by_unit(self, per_stratum: Floats) -> Floats:
        return per_stratum.repeat(self._replicate_counts)

    def moment(self, powers: Floats) -> Floats:
        """Sum a power of the replicates' deviations over all units of each stratum."""
        return self.by_stratum(powers if self.weights is None else powers * self.weights)

    def zeros(self) -> Replicates:
        return np.zeros(self.strata + self.units)

    def constant(self, per_stratum: Floats) -> Replicates:
        """Return the replicates of a figure that does not change when a unit is left out."""
        if len(per_stratum) == 1:
            return per_stratum.repeat(1 + self.units)
        return np.concatenate([per_stratum, self.by_unit(per_stratum)])

    def total(self, per_unit: Floats) -> Replicates:
        totals = self.constant(self.by_stratum(per_unit))
        totals[self.strata :] -= per_unit
        return totals

    def variance(self, deviations: Floats) -> Floats:
        """Return (1 − f)(n − 1)/n · Σ(θ_i − θ)² for each stratum; NaN where it has one unit."""
        return self._variance_factor * self.moment(deviations * deviations)

    def third_moment(self, deviations: Floats) -> Floats:
        """Return −(n − 1)²/(n(n − 2)) · Σ(θ_i − θ)³ for each stratum; 0 where it has under three units."""
        n = self.sizes
        factor = np.where(n > 2, (n - 1) ** 2 / (n * np.maximum(n - 2, 1)), 0)
        return np.asarray(-factor * self.moment(deviations * deviations * deviations))

    @cached_property
    def _variance_factor(self) -> Floats:
        return np.where(self.sizes > 1, (1 - self.sampled) * (self.sizes - 1) / self.sizes, np.nan)

    def stratum_variance(self, figure: Replicates) -> Floats:
        return self.variance(figure[self.strata :] - self.by_unit(figure[: self.strata]))

    @cached_property
    def _systematic_units(self) -> Ints:
        steps = np.maximum(1, self.sizes * self.strata // _THINNED_UNITS)
        ranges = zip(self._starts, self._starts + self.sizes, np.minimum(steps, self.sizes // 50 + 1), strict=True)
        return np.concatenate([np.arange(*bounds) for bounds in ranges])

    def thinned(self, units: Ints) -> "Design":
        """Return a design with fewer replicates, for a small group that lies in these `units` of a very large sample.

        Leaving out any other unit barely changes the group's figure, so a systematic sample represents the rest.
        """
        occupied = mask_of(units, self.units)
        replicated = np.flatnonzero(occupied | mask_of(self._systematic_units, self.units))
        design = Design(self.sizes, self.sampled, replicated)
        own = occupied[replicated]
        inside = design.by_stratum(own.astype(float))
        others = (self.sizes - inside) / np.maximum(design._replicate_counts - inside, 1)
        return replace(design, weights=np.where(own, 1.0, design.by_unit(others)))

    def position(self, units: Ints) -> Ints:
        """Return the index of each of these units among the replicates."""
        return units if self.replicated is None else self._positions[units]

    @cached_property
    def _positions(self) -> Ints:
        assert self.replicated is not None
        found = np.empty(self.replicated[-1] + 1, np.int32)
        found[self.replicated] = np.arange(len(self.replicated))
        return found

    def pick(self, figure: Replicates) -> Replicates:
        """Select this design's replicates from a figure that has one for every unit."""
        if self.replicated is None:
            return figure
        return np.concatenate([figure[: self.strata], figure[self.strata + self.replicated]])


@dataclass(frozen=True)
class Domains:
    """Strata grouped into reporting domains: stratum h has `weight[h]` in domain `member[h]`."""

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
        """Return a figure's weighted mean over each domain's strata: the values, then a replicate for each unit."""
        design = self.design
        if self._are_strata:
            return figure
        values = figure[: design.strata]
        pooled = self.constant(self.add_up(self.weight * values))
        pooled[self.count :] += design.by_unit(self.weight) * (figure[design.strata :] - design.by_unit(values))
        return pooled

    def terms(self, pooled: Replicates) -> Floats:
        """Return each stratum's contribution to the variance of a pooled figure, centred on the full-sample value."""
        return self.design.variance(self._deviations(pooled))

    def _deviations(self, pooled: Replicates) -> Floats:
        return pooled[self.count :] - self.design.by_unit(pooled[self.member])

    def bias(self, pooled: Replicates) -> Floats:
        """Return the jackknife's estimate of a figure's bias: (n − 1) · mean(θ_i − θ), summed over the strata."""
        design = self.design
        return self.add_up((1 - design.sampled) * (1 - 1 / design.sizes) * design.moment(self._deviations(pooled)))

    def skewness(self, pooled: Replicates) -> Floats:
        """Return γ = −Σ (n − 1)²/(n(n − 2)) · Σd³ / SE³, summed over each domain's strata.

        A stratum of two units adds no third moment. For a plain mean, γ is the sample's skewness over √n.
        """
        d, n = self._deviations(pooled), self.design.sizes
        second = (n - 1) / n * self.design.moment(d * d)
        return np.asarray(self.add_up(self.design.third_moment(d)) / self.add_up(second) ** 1.5)

    def error(self, terms: Floats) -> tuple[Floats, Floats]:
        """Return each domain's standard error and degrees of freedom."""
        return combine_variances(terms, self.design.sizes - 1, self.member, self.count)


def combine_variances(terms: Floats, df: Floats | Ints, member: Ints, count: int) -> tuple[Floats, Floats]:
    """Return each domain's standard error from its variance terms, with Satterthwaite's degrees of freedom."""
    if len(terms) == count == 1:
        return np.sqrt(terms), np.asarray(df, float)
    variance, total_df = group_sums(member, terms, count), group_sums(member, df, count)
    satterthwaite = variance**2 / group_sums(member, terms**2 / df, count)
    return np.sqrt(variance), np.minimum(fill_nan(satterthwaite.round(9), total_df), total_df)
