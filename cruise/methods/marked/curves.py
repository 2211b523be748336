"""Full callipering: a curve over dbh for each group, and what its error does to a total.

The error is that of the curve's total for all N trees, by the jackknife over the n measured, times √(1 − n/N).
"""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums, scaled
from cruise.methods.marked.sale import MarkedSale
from cruise.methods.marked.sampling import Spread
from cruise.stats.jackknife import Design
from cruise.trees.height_curve import Curve
from cruise.trees.rows import TreeList, TreeSelection
from cruise.trees.source import tree_basal_area


class GroupCurves:
    """Fitted to the `values`, heights or form heights, of the rows `measured`. Each such row is one sample unit."""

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
        """NaN in a group that has no curve."""
        return np.where(self.fitted[self.sale.group[rows]], self._curve.at(rows), np.nan)

    def deviations(self, response: Floats, rows: Ints) -> Floats:
        """How far a total of these rows moves without each measured tree. `response` is dy/d ln h on every row."""
        choice = TreeSelection(self._trees, rows, self.design, held=True)
        return self._curve.shift(choice, response)[self.design.strata :]

    def ratio_deviations(self, above: Floats, below: Floats, exposed: Floats) -> Floats:
        """How far Σ exposed · ratio moves without each measured tree, where the ratio is Σabove/Σbelow.

        Each species has the ratio of its own measured trees, or that of its whole group if it has none.
        """
        sale, rows = self.sale, self.rows
        kind, group = sale.group_and_species, sale.group[rows]

        def ratios(codes: Ints) -> tuple[Floats, Floats]:
            """For each measured tree, the ratio of those with its code: with it, and without it."""
            top, bottom = (group_sums(codes, own[rows], 0)[codes] for own in (above, below))
            alone = np.bincount(codes)[codes] == 1
            return top / bottom, np.where(alone, np.nan, (top - above[rows]) / (bottom - below[rows]))

        (of_group, of_group_without), (own, own_without) = ratios(group), ratios(kind[rows])
        unmeasured = np.bincount(kind[rows], minlength=kind.max() + 1)[kind] == 0
        by_species = group_sums(kind, exposed, 0)[kind[rows]], fill_nan(own_without, of_group_without) - own
        by_group = sale.by_group(exposed, unmeasured)[group], of_group_without - of_group
        return np.asarray(sum(scaled(fill_nan(move, 0.0), amount) for amount, move in (by_species, by_group)))

    def spread(self, deviations: Floats, sized: Floats, involved: Bools) -> Spread:
        """`sized` is each group's number of trees with a dbh. Groups that are not `involved` add no error."""
        n = self.design.sizes
        found = np.zeros((4, self.sale.groups))
        found[:, self.fitted] = (
            self.design.variance(deviations),
            self.design.third_moment(deviations),
            n - 1,
            np.maximum(1 - n / sized[self.fitted], 0),
        )
        unlimited, third, df, left = np.where(involved, found, 0.0)
        return Spread(unlimited * left, third * left**1.5, df, unlimited)
