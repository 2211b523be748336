"""Imputation of an amount, such as volume, to count trees from the measured trees.

A count tree with a dbh gets its amount from a curve, and any other from its species' ratio. By default all of them are
then multiplied by one calibration factor that keeps the total at G · R̄ (Song, eq. 9). Every step is computed on
jackknife replicates, so the errors include those of every ratio, curve and factor.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cruise.arrays import ALL, Bools, Floats, Ints, fill_nan, scaled, split_by
from cruise.sampling.jackknife import Replicates
from cruise.trees.height_curve import Curve
from cruise.trees.tree_list import TreeList, TreeSelection


@dataclass(frozen=True)
class Ratio:
    """The ratio Σ`amount`/Σ`measured_base` over the `donors` rows of `measured`. `count_trees` get it times `base`.

    With no measured tree, a species falls back on its ratio group, a group on its nest, and a nest on all trees.
    """

    trees: TreeList
    count_trees: Bools
    base: Floats
    measured: TreeList
    donors: Ints
    amount: Floats
    measured_base: Floats
    _cache: dict[tuple[int, int | None], Replicates] = field(default_factory=dict, init=False)

    def _ratio_over(self, rows: Ints) -> Replicates:
        chosen = self.measured.select(rows)
        return chosen.total(self.amount) / chosen.total(self.measured_base)

    @cached_property
    def _overall(self) -> Replicates:
        return self._ratio_over(self.donors)

    @cached_property
    def _donors_by_group(self) -> dict[int, dict[int, Ints]]:
        groups = split_by(self.measured.ratio_group, self.donors)
        return {group: dict(split_by(self.measured.species, rows)) for group, rows in groups}

    def of_group(self, group: int) -> Replicates:
        """Return the ratio of a ratio group; NaN where its nest has no measured tree."""
        if (group, None) not in self._cache:
            groups, nests = self.measured.ratio_group[self.donors], self.trees.nests
            ratio = self._ratio_over(self.donors[groups % nests == group % nests]) if nests > 1 else self._overall
            if (groups != group).any():
                ratio = fill_nan(self._ratio_over(self.donors[groups == group]), ratio)
            self._cache[group, None] = ratio
        return self._cache[group, None]

    def of_species(self, group: int, species: int) -> Replicates:
        if (group, species) not in self._cache:
            ratio = fill_nan(self.of_group(group), self._overall)
            if (rows := self._donors_by_group.get(group, {}).get(species)) is not None:
                ratio = fill_nan(self._ratio_over(rows), ratio)
            self._cache[group, species] = ratio
        return self._cache[group, species]

    def at_group_mean(self, selection: TreeSelection, group: int) -> Replicates:
        """Return the total of the selected count trees, which are all in one ratio group, at that group's ratio."""
        return scaled(selection.among(self.count_trees).total(self.base), selection.design.pick(self.of_group(group)))

    def at_species_means(self, selection: TreeSelection, group: int) -> Replicates:
        total = selection.design.zeros()
        for species, part in selection.among(self.count_trees).groupby(self.trees.species):
            total += scaled(part.total(self.base), selection.design.pick(self.of_species(group, species)))
        return total

    def rates(self, rows: Ints) -> Floats:
        """Return the ratio of each row's species."""
        found = np.empty(len(rows))
        groups, species = self.trees.ratio_group[rows], self.trees.species[rows]
        for group, own in split_by(groups, np.arange(len(rows))):
            for code, part in split_by(species, own):
                found[part] = self.of_species(group, code)[self.trees.stratum[rows[part]]]
        return found


@dataclass(frozen=True)
class CurveImputation:
    """The `values` that a `curve` imputes to the `filled` rows, and their `response` dy/d ln h; 0 on other rows."""

    curve: Curve
    filled: Bools
    values: Floats
    response: Floats

    def total(self, selection: TreeSelection) -> Replicates:
        own = selection.among(self.filled)
        return own.total(self.values) + self.curve.shift(own, self.response)


@dataclass(frozen=True)
class Amount:
    """An amount per hectare on each row: `values` where `known`, and imputed by the `ratios` elsewhere.

    `fill` is called lazily, and only for a subset of the trees or with `by_curve`, which omits the calibration factor.
    """

    trees: TreeList
    values: Floats
    known: Bools
    ratios: list[Ratio]
    fill: Callable[[], CurveImputation | None] = lambda: None
    by_curve: bool = False
    _calibrations: dict[tuple[int, bool], Replicates] = field(default_factory=dict, init=False)

    @cached_property
    def curve_imputation(self) -> CurveImputation | None:
        return self.fill() if self.ratios else None

    def total(self, selection: TreeSelection) -> Replicates:
        everything = isinstance(selection.rows, slice)
        known = (selection if everything and self.known.all() else selection.among(self.known)).total(self.values)
        if not self.ratios:
            return known
        estimate = self._at_group_mean if everything and selection.weights is None else self._calibrated
        imputed = self._sum_groups(selection, self._uncalibrated if self.by_curve else estimate)
        return known + (_add_tree_scatter(imputed, known, selection) if selection.held else imputed)

    @cached_property
    def each(self) -> Floats:
        """The known or imputed amount on every row."""
        values, filling = np.where(self.known, self.values, 0.0), self.curve_imputation
        for ratio in self.ratios:
            rows = np.flatnonzero(ratio.count_trees & ~filling.filled if filling else ratio.count_trees)
            values[rows] = ratio.base[rows] * ratio.rates(rows)
        if filling:
            values += filling.values
        for ratio in [] if self.by_curve else self.ratios:
            for group, rows in split_by(self.trees.ratio_group, np.flatnonzero(ratio.count_trees)):
                stratum = self.trees.stratum[rows]
                at_mean = ratio.base[rows] * ratio.of_group(group)[stratum]
                values[rows] = fill_nan(values[rows] * self._calibration(group, held=False)[stratum], at_mean)
        return values

    @cached_property
    def _has_groups(self) -> bool:
        return bool(self.trees.ratio_group.any())

    def _sum_groups(self, selection: TreeSelection, total: Callable[[TreeSelection, int], Replicates]) -> Replicates:
        if not self._has_groups:
            return total(selection, 0)
        return sum(
            (total(part, group) for group, part in selection.groupby(self.trees.ratio_group)), selection.design.zeros()
        )

    def _uncalibrated(self, selection: TreeSelection, group: int) -> Replicates:
        total = selection.design.zeros()
        if self.curve_imputation:
            total += self.curve_imputation.total(selection)
            selection = selection.among(self._unfilled)
        return sum((ratio.at_species_means(selection, group) for ratio in self.ratios), total)

    @cached_property
    def _unfilled(self) -> Bools:
        assert self.curve_imputation
        return self.trees.kept & ~self.known & ~self.curve_imputation.filled

    def _at_group_mean(self, selection: TreeSelection, group: int) -> Replicates:
        """Return the count trees' total at the group's ratio. A nest with no measured tree keeps the curve's total."""
        total = sum((ratio.at_group_mean(selection, group) for ratio in self.ratios), selection.design.zeros())
        if self.trees.nests > 1 and not np.isfinite(total).all():
            return fill_nan(total, self._uncalibrated(selection, group))
        return total

    def _calibration(self, group: int, *, held: bool) -> Replicates:
        if (group, held) not in self._calibrations:
            whole = TreeSelection(self.trees, ALL, self.trees.design, held=held)
            own = whole.among(self.trees.ratio_group == group) if self._has_groups else whole
            self._calibrations[group, held] = self._at_group_mean(own, group) / self._uncalibrated(own, group)
        return self._calibrations[group, held]

    def _calibrated(self, selection: TreeSelection, group: int) -> Replicates:
        factor = selection.design.pick(self._calibration(group, held=selection.held))
        total = self._uncalibrated(selection, group) * factor
        return total if np.isfinite(total).all() else fill_nan(total, self._at_group_mean(selection, group))


def _add_tree_scatter(imputed: Replicates, known: Replicates, selection: TreeSelection) -> Replicates:
    """Inflate the replicates of `held` count trees to add their scatter about the imputed mean to that mean's error.

    For m measured trees and c count trees the sum is c²s²(1/m + 1/c), which is the mean's term times (m + c)/c.
    """
    value = selection.design.constant(imputed[: selection.design.strata])
    return np.asarray(value + scaled(imputed - value, np.sqrt(1 + known / value)))


def impute_by_ratio(
    trees: TreeList, values: Floats, measured: TreeList, amount: Floats, bases: list[tuple[Floats, Floats]]
) -> Amount | None:
    """Return `values` with ratios that impute the missing ones, or None if some row cannot be imputed.

    `amount` holds the values of the `measured` trees. Each of `bases` is an auxiliary variable, given for `trees` and
    for `measured`. A row uses the first one that it has.
    """
    known = trees.kept & ~np.isnan(values)
    missing, ratios = trees.kept & ~known, []
    for base, measured_base in bases:
        count_trees = missing & ~np.isnan(base)
        if not count_trees.any():
            continue
        donors = np.flatnonzero(measured.kept & ~np.isnan(amount) & (measured_base > 0))
        if len(donors):
            ratios.append(Ratio(trees, count_trees, base, measured, donors, amount, measured_base))
            missing = missing & ~count_trees
    return None if missing.any() else Amount(trees, values, known, ratios)
