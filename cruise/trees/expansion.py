"""Stand figures from trees of which only some were measured.

Each tallied tree stands for a basal area and a number of stems per hectare, and at least one of the two is known.
What it lacks it takes from the measured trees of its stratum, as `amounts.py` says.

On each plot the thickest trees up to 100 stems/ha get weights w that sum to 1, the last one in part. Top dbh is the
mean of Σwd over the plots with trees. Top height is the mean of Σwz, times Σwh/Σwz over the measured trees, where z
is the shape of the height curve: the filled heights themselves would read high.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, Rows, blocks, fill_nan, group_sums, scaled
from cruise.sampling.jackknife import Replicates
from cruise.sampling.sample import Sample
from cruise.sampling.tabulate import Figures
from cruise.tally.groups import grouping
from cruise.trees.height_curve import BREAST_HEIGHT, Curve, fit_curve
from cruise.trees.imputation import Amount, CurveImputation, borrowing
from cruise.trees.options import Measured
from cruise.trees.tree_list import TreeList, TreeSelection
from cruise.trees.volume.source import VolumeSource

NUDGE = 0.05  # a response to height is taken over this much each way, since some amounts rise in steps
_TOP_STEMS = 100.0


class Expansion:
    """The stand figures that some trees allow.

    `measured` holds the measured trees, if they are not just those of `trees`: the trees of a second file, or the
    tally's own together with those that have a count of 0.

    With `by_curve`, count trees keep what the curve gives them, and the total is not held at G · R̄.
    """

    def __init__(
        self,
        sample: Sample,
        trees: TreeList,
        source: VolumeSource | None,
        measured: TreeList | None = None,
        *,
        with_stems: bool = True,
        by_curve: bool = False,
    ) -> None:
        self.sample, self.trees, self.source, self.by_curve = sample, trees, source, by_curve
        self.measured = measured or trees
        self.in_one_file = "subsample" not in sample.tally.companions
        self.places = sample.design.total(np.bincount(sample.unit_of_place).astype(float))
        found = {
            "volume": self._volume() if source else None,
            "basal_area": self._by_mean_tree("basal_area", "stems"),
            "stems": self._by_mean_tree("stems", "basal_area") if with_stems else None,
        }
        self.amounts = {name: amount for name, amount in found.items() if amount}

    @cached_property
    def ratio_by_plot(self) -> bool:
        """Whether --ratio-by gives each plot its own mean form height."""
        tally, column = self.sample.tally, Measured(self.sample.tally.options).ratio_by
        return column is not None and grouping(tally, column, "--ratio-by")[0] == "plot"

    def means(self, rows: Rows, weights: Floats | None = None) -> Figures:
        """Each figure per hectare, for these rows; `weights` has a factor for every row of the tally."""
        return self.figures(TreeSelection(self.trees, rows, self.trees.design, weights))

    def figures(self, choice: TreeSelection) -> Figures:
        found = {name: self.per_hectare(choice, amount.total(choice)) for name, amount in self.amounts.items()}
        if choice.held:  # only what is borrowed from measured heights and volumes varies
            for name in found.keys() - {"volume"}:
                found[name] = choice.design.constant(found[name][: choice.design.strata])
        if self._heights and "basal_area" in found:
            sized = choice.among(self._heights.trees.kept)
            lorey = self._heights.total(choice) / sized.total(self.trees.basal_area)
            found["weighted height"] = scaled(found["basal_area"], lorey)
        return found

    def per_hectare(self, choice: TreeSelection, total: Replicates) -> Replicates:
        design = choice.design
        return total / (design.constant(self.places[: design.strata]) if choice.held else design.pick(self.places))

    @cached_property
    def height_curve(self) -> Curve | None:
        return fit_curve(self.trees, self.measured, self.measured.height)

    @cached_property
    def heights(self) -> Floats:
        """Each tree's height, measured or filled; NaN where it is neither."""
        found = self.trees.height.copy()
        if self.height_curve:
            rows = _served(self.height_curve, np.isnan(found))
            found[rows] = np.maximum(self.height_curve.at(rows), BREAST_HEIGHT)
        return found

    def by_height(self, wanting: Bools, amount_at: Callable[[Ints, Floats], Floats]) -> CurveImputation | None:
        """Fill rows with an amount per hectare that follows from their filled height."""
        curve = self.height_curve
        if curve is None:
            return None

        def fill(rows: Ints) -> tuple[Floats, Floats]:
            height = np.maximum(curve.at(rows), BREAST_HEIGHT)
            values = amount_at(rows, height)
            response = (amount_at(rows, height * (1 + NUDGE)) - amount_at(rows, height * (1 - NUDGE))) / (2 * NUDGE)
            return values, np.where(height > BREAST_HEIGHT, fill_nan(response, values), 0.0)

        return _filling(curve, wanting, fill)

    def borrowed(
        self,
        values: Floats,
        measured_values: Floats,
        fill: Callable[[], CurveImputation | None],
        densities: tuple[Floats, Floats] | None = None,
    ) -> Amount | None:
        """An amount that count trees borrow as they do volume: by their basal area, or else by their number.

        Those are weighted by the `densities`, if given, of the trees and of the measured trees.
        """
        trees, measured = self.trees, self.measured
        offers = [
            (trees.basal_area, measured, measured_values, measured.basal_area),
            (trees.stems, measured, measured_values, measured.stems),
        ]
        if densities:
            offers = [(own * densities[0], measured, amounts, base * densities[1]) for own, _, amounts, base in offers]
        amount = borrowing(trees, values, offers)
        return amount and replace(amount, fill=fill, by_curve=self.by_curve)

    def _volume(self) -> Amount | None:
        return self.borrowed(self.trees.volume, self.measured.volume, self._fill_volumes)

    def _fill_volumes(self) -> CurveImputation | None:
        """Where volume is worked out from height, that rule takes the filled height. Else form height has a curve."""
        assert self.source
        trees, measured, at_height = self.trees, self.measured, self.source.at_height
        wanting = np.isnan(trees.volume)
        if at_height and self.in_one_file:
            carrier = trees.stems if self.source.is_volume else trees.basal_area
            return self.by_height(wanting, lambda rows, height: at_height(rows, height) * carrier[rows])
        curve = fit_curve(trees, measured, measured.volume / measured.basal_area)
        if curve is None:
            return None

        def fill(rows: Ints) -> tuple[Floats, Floats]:
            volume = curve.at(rows) * trees.basal_area[rows]
            return volume, volume

        return _filling(curve, wanting, fill)

    def _by_mean_tree(self, name: str, base: str) -> Amount | None:
        """Stems from basal area in an angle count, and basal area from stems on a fixed plot, for trees with no dbh.

        Saplings on a fixed subplot say nothing of the trees in an angle count, nor those of them.
        """
        lenders = [self.trees]
        if self.measured is not self.trees and self.measured.unit is not None:
            lenders.append(self.measured)
        for lender in lenders:
            alike = replace(lender, kept=lender.kept & (lender.angle == (name == "stems")))
            offer = getattr(self.trees, base), alike, getattr(lender, name), getattr(lender, base)
            if amount := borrowing(self.trees, getattr(self.trees, name), [offer]):
                return amount
        return None

    @cached_property
    def _heights(self) -> Amount | None:
        """Basal area × height, for Lorey's height. It knows no --ratio-by."""
        trees = self.trees
        pool = trees.pool % trees.tiers if trees.tiers > 1 else np.broadcast_to(np.int32(0), len(trees.pool))
        sized = replace(trees, kept=trees.kept & (trees.basal_area > 0), pool=pool)
        measured = sized
        if self.in_one_file and self.measured is not trees:
            measured = replace(self.measured, kept=self.measured.kept & (self.measured.basal_area > 0), pool=pool)
        if np.isnan(trees.height[measured.kept]).all():
            return None
        weighted = trees.basal_area * trees.height
        lent = weighted if measured is sized else measured.basal_area * trees.height
        amount = borrowing(sized, weighted, [(trees.basal_area, measured, lent, measured.basal_area)])

        def fill() -> CurveImputation | None:
            return self.by_height(sized.kept & np.isnan(weighted), lambda rows, height: trees.basal_area[rows] * height)

        return amount and replace(amount, fill=fill, by_curve=self.by_curve)


def _served(curve: Curve, wanting: Bools) -> Ints:
    """Those of the rows that have a dbh, in a stratum that has a curve."""
    trees = curve.trees
    rows = np.flatnonzero(wanting & trees.kept & (trees.dbh > 0))
    return rows if curve.sizes.all() else rows[curve.sizes[trees.stratum[rows]] > 0]


def _filling(curve: Curve, wanting: Bools, fill: Callable[[Ints], tuple[Floats, Floats]]) -> CurveImputation | None:
    """`fill` gives some rows their amounts and responses, or NaN where it cannot."""
    filled, values = np.zeros(len(wanting), bool), np.zeros(len(wanting))
    response = values  # an amount in proportion to height is its own response, and a large tally is spared the copy
    for rows in blocks(_served(curve, wanting)):
        own_values, own_response = fill(rows)
        served = ~np.isnan(own_values)
        filled[rows] = served
        if response is values and (np.abs(own_response - own_values) > 1e-12 * own_values).any():
            response = values.copy()
        response[rows] = np.where(served, own_response, 0.0)
        values[rows] = np.where(served, own_values, 0.0)
    return CurveImputation(curve, filled, values, response) if filled.any() else None


def mean_tree(pooled: Figures) -> Figures:
    """Form height, quadratic mean diameter and Lorey's height, as far as the pooled means allow."""
    found = {}
    if "basal_area" in pooled:
        if "volume" in pooled:
            found["form_height"] = pooled["volume"] / pooled["basal_area"]
        if "stems" in pooled:
            found["qmd"] = np.sqrt(pooled["basal_area"] / pooled["stems"] * (40_000 / np.pi))
        if "weighted height" in pooled:
            found["lorey_height"] = pooled["weighted height"] / pooled["basal_area"]
    return found


def top_sums(expansion: Expansion, choice: TreeSelection) -> Figures:
    """Means per place, which `top_figures` divides once they are pooled over strata."""
    trees, curve = expansion.trees, expansion.height_curve
    sized = choice.among(trees.kept & (trees.dbh > 0) & (trees.stems > 0))
    rows, weight = _top_weights(expansion, np.asarray(sized.rows))
    top = replace(choice, rows=rows, weights=None)
    found = {"stocked": top.sum(weight), "top dbh": top.sum(weight * trees.dbh[rows])}
    if curve:
        change, design = choice.design.pick(curve.slope_change), choice.design
        shape, x = weight * curve.shape(trees, rows), curve.x(trees, rows)
        height = trees.height[rows]
        measured = ~np.isnan(height)
        own = replace(top, rows=rows[measured], held=top.held and bool(measured.all()))
        level = own.sum((weight * height)[measured]) / (
            own.sum(shape[measured]) + change * own.sum((shape * x)[measured])
        )
        level = fill_nan(level, design.pick(curve.overall))  # where none of the top trees was measured
        found["top height"] = scaled(top.sum(shape) + change * top.sum(shape * x), level)
    return {name: expansion.per_hectare(choice, total) for name, total in found.items()}


def top_figures(pooled: Figures) -> Figures:
    names = {"top_height": "top height", "top_dbh": "top dbh"}
    return {quantity: pooled[name] / pooled["stocked"] for quantity, name in names.items() if name in pooled}


def _stems_stood_for(expansion: Expansion, rows: Ints) -> Floats:
    """The trees that have a dbh stand for the others of their plot too, or on nested plots of their size of plot."""
    trees = expansion.trees
    sized = trees.kept & (trees.dbh > 0)
    if (sized == trees.kept).all():
        return trees.stems[rows]
    plot = expansion.sample.place * np.intp(trees.tiers) + trees.pool % trees.tiers
    weight = np.where(trees.angle, trees.basal_area, trees.stems)
    whole, part = (group_sums(plot[own], weight[own], 0)[plot[rows]] for own in (trees.kept, sized))
    return trees.stems[rows] * whole / part


def _top_weights(expansion: Expansion, rows: Ints) -> tuple[Ints, Floats]:
    """The rows among the top, and their weights. Equal diameters share alike, so row order does not count."""
    trees, places = expansion.trees, expansion.sample.places
    rows = rows[np.argsort(expansion.sample.place[rows] * 2048.0 - trees.dbh[rows])]  # no dbh reaches 2048 cm
    place, dbh, stems = expansion.sample.place[rows], trees.dbh[rows], _stems_stood_for(expansion, rows)
    tie = np.cumsum((np.diff(place, prepend=-1) != 0) | (np.diff(dbh, prepend=0) != 0)) - 1
    tied, on_place = group_sums(tie, stems, 0), group_sums(place, stems, places)
    thicker = (np.cumsum(tied) - tied)[tie] - (np.cumsum(on_place) - on_place)[place]
    weight = stems * np.clip((_TOP_STEMS - thicker) / tied[tie], 0, 1)
    weight /= group_sums(place, weight, places)[place]
    top = weight > 1e-9
    return rows[top], weight[top]
