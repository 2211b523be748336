"""What count trees borrow from the measured ones: a ratio to what both have, as in volume = b · ΣbR/Σb."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, scaled, split_by
from cruise.stats.jackknife import Replicates
from cruise.trees.rows import TreeList, TreeSelection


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
