"""How each group's total and its error follow from the trees whose amount y is known.

    all of them                Σy                  no error
    n of N (sample trees)      N · mean y          N · s_y · √((1 − n/N)/n)
    3P (Grosenbaugh)           K · mean(y/kpi)     K · s_ratio/√n, where K = Σkpi of all trees

The total of a domain, such as a species, is the same with y = 0 on the trees outside it. Sure trees are added.

With a height curve, the error is that of its total for all N trees, by a jackknife of the n measured, × √(1 − n/N).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums, scaled
from cruise.methods.marked import Marking
from cruise.methods.marked.sale import MarkedSale
from cruise.sampling.jackknife import Design
from cruise.trees.height_curve import Curve
from cruise.trees.tree_list import TreeList, TreeSelection
from cruise.trees.volume.source import tree_basal_area
from cruise.units import DIMENSIONS


class GroupError(NamedTuple):
    """One source of error in each group's total: its variance, third moment and degrees of freedom.

    `without_fpc` is the variance before the finite population correction.
    """

    variance: Floats
    third: Floats
    df: Floats
    without_fpc: Floats


class Totals(NamedTuple):
    value: Floats
    errors: list[GroupError]


@dataclass(frozen=True)
class GroupSamples:
    """The groups' samples: the rows whose amount is `known`, and how many `times` each counts (1, or all if alike)."""

    sale: MarkedSale
    known: Bools
    times: Floats

    @cached_property
    def drawn(self) -> Bools:
        return self.known & self.sale.sampled

    @cached_property
    def n(self) -> Floats:
        return self.sale.by_group(self.times, self.drawn)

    @cached_property
    def complete(self) -> Bools:
        """Mark the groups in which every tree's amount is known."""
        sale = self.sale
        return ~sale.any_in_group(sale.sampled & (np.where(self.known, self.times, 0) != sale.count))

    @cached_property
    def weight(self) -> Floats:
        """Return the number of trees that each row stands for; NaN on a row that no sample tree represents."""
        sale, group = self.sale, self.sale.group
        in_3p = sale.by_group(np.nan_to_num(sale.kpi), sale.sampled)[group] / sale.kpi
        weight = np.where(sale.is_3p[group], in_3p, sale.trees[group] * self.times) / self.n[group]
        weight = np.where(self.known, weight, 0.0)
        weight = np.where(sale.sure | self.complete[group], sale.count, weight)
        unrepresented = (sale.count > 0) & ~self.known & (sale.sure | (self.n == 0)[group])
        return np.where(unrepresented, np.nan, weight)

    @cached_property
    def sampling_fraction(self) -> Floats:
        """Return n/N. It is 0 under 3P, which has no finite population correction."""
        sale = self.sale
        fraction = np.where(sale.is_3p, 0, np.minimum(self.n / sale.trees, 1))
        return np.where(self.complete | (sale.trees == 0), 1.0, fraction)

    def totals(self, amounts: Floats, rows: Ints) -> Totals:
        """Return each group's total of `amounts`, which are per tree and aligned with `rows`."""
        sale, weight = self.sale, self.weight[rows]
        group = sale.group[rows]
        expanded = np.where(weight == 0, 0.0, weight * amounts)
        value = group_sums(group, expanded, sale.groups)
        if self.complete.all():
            return Totals(value, [])
        drawn = self.drawn[rows] & (self.times[rows] > 0)
        group, times = group[drawn], self.times[rows][drawn]
        return Totals(value, [self._sampling_error(group, times, expanded[drawn] / times * self.n[group])])

    def _sampling_error(self, group: Ints, times: Floats, z: Floats) -> GroupError:
        """Return the error of the mean of z, each sample tree's own estimate of the total (0 for those not given)."""
        n, size = self.n, self.sale.groups
        mean = np.bincount(group, times * z, size) / n
        others = n - np.bincount(group, times, size)
        second, third = (
            np.bincount(group, times * (z - mean[group]) ** power, size) + others * (-mean) ** power for power in (2, 3)
        )
        exact = self.complete | (np.bincount(group, minlength=size) == 0)
        without_fpc = np.where(exact, 0.0, np.where(n > 1, second / (n * (n - 1)), np.nan))
        third = np.where(exact | (n < 3), 0.0, third / (n * (n - 1) * (n - 2)))
        left = 1 - self.sampling_fraction
        return GroupError(without_fpc * left, third * left**1.5, np.where(exact, 0, n - 1), without_fpc)


def rows_are_alike(sale: MarkedSale, measured: Bools, sized: Bools) -> Bools:
    """Mark the groups where a measured row's count means identical trees, not one sample tree and count trees.

    They are taken as identical where most trees have only a dbh, or where diameters are in classes.
    """
    if given := Marking(sale.tally.options).counted:
        return ~sale.is_3p & (given == "alike")
    rows, count = sale.sampled, sale.count
    callipered = sale.by_group(count, rows & sized & ~measured) > sale.by_group(measured, rows)
    mostly_sized = sale.by_group(count, rows & sized) > sale.by_group(count, rows & ~sized)
    in_classes = ~sale.any_in_group(rows & sized & ~_on_class_marks(sale))
    usual = (sale.by_group(count, rows & sized) / sale.by_group(sized, rows))[sale.group]
    one_interval = ~sale.any_in_group(rows & sized & (count != usual)) & (sale.by_group(sized, rows) > 2)
    return ~sale.is_3p & (callipered | (mostly_sized & in_classes & ~one_interval))


def _on_class_marks(sale: MarkedSale) -> Bools:
    """Mark the rows whose dbh, or girth, is a whole or half number in the user's unit."""
    halves = 2 * sale.tally.number("dbh") / DIMENSIONS["diameter"].factor(sale.tally.system)
    diameter, girth = (np.abs(values - values.round()) < 1e-6 for values in (halves, halves * np.pi))
    return np.asarray(diameter | girth)


class GroupCurves:
    """Each group's curve of height or form height (`values`) on dbh. Each `measured` row is one sample unit."""

    def __init__(self, sale: MarkedSale, measured: Bools, values: Floats) -> None:
        self.sale = sale
        self.fitted = sale.any_in_group(measured)
        stratum = np.maximum(np.cumsum(self.fitted) - 1, 0)[sale.group]
        rows = np.flatnonzero(measured)
        self.rows = rows[np.argsort(stratum[rows], kind="stable")]
        self.design = Design(np.bincount(stratum[rows]))
        unit = np.zeros(len(measured), np.intp)
        unit[self.rows] = np.arange(len(rows))
        # Each row is one tree: a height was measured once, however many trees the row counts.
        ones, fixed = np.broadcast_to(1.0, len(unit)), np.broadcast_to(False, len(unit))
        trees = TreeList.blank(sale.tally, self.design, unit, stratum, sale.listed, fixed, ones)
        self._trees = replace(trees, basal_area=tree_basal_area(trees.dbh))
        self._curve = Curve(self._trees, self._trees, self.rows, values[self.rows])

    def at(self, rows: Ints) -> Floats:
        """Return the curve's values at these rows, or NaN in a group that has no curve."""
        return np.where(self.fitted[self.sale.group[rows]], self._curve.at(rows), np.nan)

    def deviations(self, response: Floats, rows: Ints) -> Floats:
        """Return the change in these rows' total when each measured tree is left out. `response` is dy/d ln h."""
        selection = TreeSelection(self._trees, rows, self.design, held=True)
        return self._curve.shift(selection, response)[self.design.strata :]

    def ratio_deviations(self, above: Floats, below: Floats, exposed: Floats) -> Floats:
        """Return the change in Σ exposed · ratio when each measured tree is left out; the ratio is Σabove/Σbelow.

        Each species has the ratio of its own measured trees, or that of its whole group if it has none.
        """
        sale, rows = self.sale, self.rows
        kind, group = sale.group_and_species, sale.group[rows]

        def ratios(codes: Ints) -> tuple[Floats, Floats]:
            """Return for each measured tree the ratio of the trees with its code, both with it and without it."""
            top, bottom = (group_sums(codes, own[rows], 0)[codes] for own in (above, below))
            alone = np.bincount(codes)[codes] == 1
            return top / bottom, np.where(alone, np.nan, (top - above[rows]) / (bottom - below[rows]))

        (of_group, of_group_without), (own, own_without) = ratios(group), ratios(kind[rows])
        unmeasured = np.bincount(kind[rows], minlength=kind.max() + 1)[kind] == 0
        by_species = group_sums(kind, exposed, 0)[kind[rows]], fill_nan(own_without, of_group_without) - own
        by_group = sale.by_group(exposed, unmeasured)[group], of_group_without - of_group
        return np.asarray(sum(scaled(fill_nan(move, 0.0), amount) for amount, move in (by_species, by_group)))

    def error(self, deviations: Floats, sized: Floats, involved: Bools) -> GroupError:
        """Return the error of the `involved` groups' curves. `sized` is each group's number of trees with a dbh."""
        n = self.design.sizes
        found = np.zeros((4, self.sale.groups))
        found[:, self.fitted] = (
            self.design.variance(deviations),
            self.design.third_moment(deviations),
            n - 1,
            np.maximum(1 - n / sized[self.fitted], 0),
        )
        without_fpc, third, df, left = np.where(involved, found, 0.0)
        return GroupError(without_fpc * left, third * left**1.5, df, without_fpc)
