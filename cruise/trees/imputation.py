"""Impute an amount, such as volume, to count trees from the measured trees.

A count tree with a dbh gets its amount from a curve, and any other from its species' ratio. By default all of them
are then multiplied by the one factor that keeps the total at G · R̄ (Song, eq. 9). All of this is worked out on
replicates, so errors include those of every ratio, curve and factor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise.arrays import ALL, Bools, Floats, Ints, fill_nan, scaled, split_by
from cruise.sampling.jackknife import Replicates
from cruise.trees.height_curve import Curve
from cruise.trees.tree_list import TreeList, TreeSelection


@dataclass(frozen=True)
class Ratio:
    """Σ`amount`/Σ`measured_base` on the rows `given` of the `measured` trees; the `count_trees` take it times `base`.

    A species with no measured tree takes its pool's ratio, a pool with none its tier's, and a tier that of all.
    """

    trees: TreeList
    count_trees: Bools
    base: Floats
    measured: TreeList
    given: Ints
    amount: Floats
    measured_base: Floats

    def _over(self, rows: Ints) -> Replicates:
        chosen = self.measured.choose(rows)
        return chosen.total(self.amount) / chosen.total(self.measured_base)

    @cached_property
    def _overall(self) -> Replicates:
        return self._over(self.given)

    @cached_property
    def _given_by_pool(self) -> dict[int, dict[int, Ints]]:
        pools = split_by(self.measured.pool, self.given)
        return {pool: dict(split_by(self.measured.species, rows)) for pool, rows in pools}

    @cached_property
    def _remembered(self) -> dict[tuple[int, int | None], Replicates]:
        return {}

    def of_pool(self, pool: int) -> Replicates:
        """Unknown where the pool's tier has no measured tree."""
        if (pool, None) not in self._remembered:
            pools, tiers = self.measured.pool[self.given], self.trees.tiers
            ratio = self._over(self.given[pools % tiers == pool % tiers]) if tiers > 1 else self._overall
            if (pools != pool).any():
                ratio = fill_nan(self._over(self.given[pools == pool]), ratio)
            self._remembered[pool, None] = ratio
        return self._remembered[pool, None]

    def of_species(self, pool: int, species: int) -> Replicates:
        if (pool, species) not in self._remembered:
            ratio = fill_nan(self.of_pool(pool), self._overall)
            if (rows := self._given_by_pool.get(pool, {}).get(species)) is not None:
                ratio = fill_nan(self._over(rows), ratio)
            self._remembered[pool, species] = ratio
        return self._remembered[pool, species]

    def at_pool_mean(self, choice: TreeSelection, pool: int) -> Replicates:
        """The total of the chosen count trees, which are of one pool, at that pool's ratio."""
        return scaled(choice.among(self.count_trees).total(self.base), choice.design.pick(self.of_pool(pool)))

    def at_species_means(self, choice: TreeSelection, pool: int) -> Replicates:
        total = choice.design.zeros()
        for species, part in choice.among(self.count_trees).parts(self.trees.species):
            total += scaled(part.total(self.base), choice.design.pick(self.of_species(pool, species)))
        return total

    def rates(self, rows: Ints) -> Floats:
        """The species' ratio for each of these rows."""
        found = np.empty(len(rows))
        pools, species = self.trees.pool[rows], self.trees.species[rows]
        for pool, own in split_by(pools, np.arange(len(rows))):
            for code, part in split_by(species, own):
                found[part] = self.of_species(pool, code)[self.trees.stratum[rows[part]]]
        return found


@dataclass(frozen=True)
class CurveImputation:
    """The amount that a `curve` gives the rows `filled`, and its `response` dy/d ln h; both 0 on other rows."""

    curve: Curve
    filled: Bools
    values: Floats
    response: Floats

    def total(self, choice: TreeSelection) -> Replicates:
        own = choice.among(self.filled)
        return own.total(self.values) + self.curve.shift(own, self.response)


@dataclass(frozen=True)
class Amount:
    """`values` are per hectare, and `known` on some rows. The `ratios` serve all the rest.

    `fill` is called when first needed, and only for a part of the trees or `by_curve`, which leaves the factor out.
    """

    trees: TreeList
    values: Floats
    known: Bools
    ratios: list[Ratio]
    fill: Callable[[], CurveImputation | None] = lambda: None
    by_curve: bool = False

    @cached_property
    def filling(self) -> CurveImputation | None:
        return self.fill() if self.ratios else None

    def total(self, choice: TreeSelection) -> Replicates:
        everything = isinstance(choice.rows, slice)
        known = (choice if everything and self.known.all() else choice.among(self.known)).total(self.values)
        if not self.ratios:
            return known
        if self.by_curve:
            counted = self._over_pools(choice, self._unscaled)
        elif everything and choice.weights is None:
            counted = self._over_pools(choice, self._at_pool_mean)
        else:
            counted = self._over_pools(choice, self._scaled)
        return known + (_as_in_census(counted, known, choice) if choice.held else counted)

    @cached_property
    def each(self) -> Floats:
        """The amount on every row, known or not."""
        values, filling = np.where(self.known, self.values, 0.0), self.filling
        for ratio in self.ratios:
            rows = np.flatnonzero(ratio.count_trees & ~filling.filled if filling else ratio.count_trees)
            values[rows] = ratio.base[rows] * ratio.rates(rows)
        if filling:
            values += filling.values
        for ratio in [] if self.by_curve else self.ratios:
            for pool, rows in split_by(self.trees.pool, np.flatnonzero(ratio.count_trees)):
                stratum = self.trees.stratum[rows]
                at_mean = ratio.base[rows] * ratio.of_pool(pool)[stratum]
                values[rows] = fill_nan(values[rows] * self._factor(pool, held=False)[stratum], at_mean)
        return values

    @cached_property
    def _pooled(self) -> bool:
        return bool(self.trees.pool.any())

    def _over_pools(self, choice: TreeSelection, total: Callable[[TreeSelection, int], Replicates]) -> Replicates:
        if not self._pooled:
            return total(choice, 0)
        return sum((total(part, pool) for pool, part in choice.parts(self.trees.pool)), choice.design.zeros())

    def _unscaled(self, choice: TreeSelection, pool: int) -> Replicates:
        total = choice.design.zeros()
        if self.filling:
            total += self.filling.total(choice)
            choice = choice.among(self._unfilled)
        return sum((ratio.at_species_means(choice, pool) for ratio in self.ratios), total)

    @cached_property
    def _unfilled(self) -> Bools:
        assert self.filling
        return self.trees.kept & ~self.known & ~self.filling.filled

    def _at_pool_mean(self, choice: TreeSelection, pool: int) -> Replicates:
        """On nested plots, a size with no measured tree keeps what the curve gives it."""
        total = sum((ratio.at_pool_mean(choice, pool) for ratio in self.ratios), choice.design.zeros())
        if self.trees.tiers > 1 and not np.isfinite(total).all():
            return fill_nan(total, self._unscaled(choice, pool))
        return total

    @cached_property
    def _factors(self) -> dict[tuple[int, bool], Replicates]:
        return {}

    def _factor(self, pool: int, *, held: bool) -> Replicates:
        if (pool, held) not in self._factors:
            whole = TreeSelection(self.trees, ALL, self.trees.design, held=held)
            own = whole.among(self.trees.pool == pool) if self._pooled else whole
            self._factors[pool, held] = self._at_pool_mean(own, pool) / self._unscaled(own, pool)
        return self._factors[pool, held]

    def _scaled(self, choice: TreeSelection, pool: int) -> Replicates:
        factor = choice.design.pick(self._factor(pool, held=choice.held))
        total = self._unscaled(choice, pool) * factor
        return total if np.isfinite(total).all() else fill_nan(total, self._at_pool_mean(choice, pool))


def _as_in_census(counted: Replicates, known: Replicates, choice: TreeSelection) -> Replicates:
    """Held count trees carry the error of the mean that they borrow, and their own scatter about it besides.

    For m measured trees and c count trees the two make c²s²(1/m + 1/c), which is the first times (m + c)/c.
    """
    value = choice.design.constant(counted[: choice.design.strata])
    return np.asarray(value + scaled(counted - value, np.sqrt(1 + known / value)))


def borrowing(trees: TreeList, values: Floats, offers: list[tuple[Floats, TreeList, Floats, Floats]]) -> Amount | None:
    """`values`, with ratios for the rows that lack one. None if some row cannot be served.

    Each offer is the base that the trees have, then the measured trees with their amounts and their own base. A row
    takes the first offer whose base it has.
    """
    known = trees.kept & ~np.isnan(values)
    lacking, ratios = trees.kept & ~known, []
    for base, measured, amount, measured_base in offers:
        count_trees = lacking & ~np.isnan(base)
        if not count_trees.any():
            continue
        given = np.flatnonzero(measured.kept & ~np.isnan(amount) & (measured_base > 0))
        if len(given):
            ratios.append(Ratio(trees, count_trees, base, measured, given, amount, measured_base))
            lacking = lacking & ~count_trees
    return None if lacking.any() else Amount(trees, values, known, ratios)
