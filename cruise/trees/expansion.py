"""Stand figures from a tally in which only some trees were measured.

Each tallied tree represents a basal area and a number of stems per hectare, and at least one of the two is known.
Missing amounts are imputed from the measured trees of its stratum; see `imputation.py`.

On each plot the largest trees by dbh, up to 100 stems/ha, get weights w that sum to 1; the last counts in part. Top dbh
is the mean of Σwd over the plots with trees. Top height is the mean of Σwz, times Σwh/Σwz over the measured trees,
where z is the shape of the height curve. Averaging the imputed heights instead would overestimate it.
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
from cruise.trees.imputation import Amount, CurveImputation, impute_by_ratio
from cruise.trees.options import SubsampleOptions
from cruise.trees.tree_list import TreeList, TreeSelection
from cruise.trees.volume.source import VolumeSource

HEIGHT_STEP = 0.05  # relative step of the central difference in height; wide, because some amounts rise in steps
_TOP_STEMS = 100.0


class Expansion:
    """A tree list with its missing amounts imputed, which gives figures per hectare for any selection of trees.

    `measured` holds the measured trees if they are not just those in `trees`: the trees of a subsample file, or the
    tally's own together with those that have a count of 0.

    With `by_curve`, count trees keep the curve's predictions, and the total is not calibrated to G · R̄.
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
        self.plots = sample.design.total(np.bincount(sample.unit_of_plot).astype(float))
        amounts = {
            "volume": self.impute_amount(trees.volume, self.measured.volume, self._impute_volumes) if source else None,
            "basal_area": self._by_mean_tree("basal_area", "stems"),
            "stems": self._by_mean_tree("stems", "basal_area") if with_stems else None,
        }
        self.amounts = {name: amount for name, amount in amounts.items() if amount}

    @cached_property
    def ratio_by_plot(self) -> bool:
        """Whether --ratio-by gives each plot its own mean form height."""
        tally, column = self.sample.tally, SubsampleOptions(self.sample.tally.options).ratio_by
        return column is not None and grouping(tally, column, "--ratio-by")[0] == "plot"

    def means(self, rows: Rows, weights: Floats | None = None) -> Figures:
        """Return each figure per hectare for these rows. `weights` has a factor for every row of the tally."""
        return self.figures(TreeSelection(self.trees, rows, self.trees.design, weights))

    def figures(self, selection: TreeSelection) -> Figures:
        found = {name: self.per_hectare(selection, amount.total(selection)) for name, amount in self.amounts.items()}
        if selection.held:  # only what is imputed from measured heights and volumes varies
            for name in found.keys() - {"volume"}:
                found[name] = selection.design.constant(found[name][: selection.design.strata])
        if self._weighted_heights and "basal_area" in found:
            sized = selection.among(self._weighted_heights.trees.kept)
            lorey = self._weighted_heights.total(selection) / sized.total(self.trees.basal_area)
            found["weighted height"] = scaled(found["basal_area"], lorey)
        return found

    def per_hectare(self, selection: TreeSelection, total: Replicates) -> Replicates:
        design = selection.design
        return total / (design.constant(self.plots[: design.strata]) if selection.held else design.pick(self.plots))

    @cached_property
    def height_curve(self) -> Curve | None:
        return fit_curve(self.trees, self.measured, self.measured.height)

    @cached_property
    def heights(self) -> Floats:
        """Each tree's measured or imputed height; NaN if it has neither."""
        found = self.trees.height.copy()
        if self.height_curve:
            rows = _predictable_rows(self.height_curve, np.isnan(found))
            found[rows] = np.maximum(self.height_curve.at(rows), BREAST_HEIGHT)
        return found

    def impute_by_height(self, missing: Bools, amount_at: Callable[[Ints, Floats], Floats]) -> CurveImputation | None:
        """Impute an amount per hectare to the `missing` rows by evaluating `amount_at` at their predicted heights."""
        curve = self.height_curve
        if curve is None:
            return None

        def fill(rows: Ints) -> tuple[Floats, Floats]:
            height = np.maximum(curve.at(rows), BREAST_HEIGHT)
            values = amount_at(rows, height)
            response = (amount_at(rows, height * (1 + HEIGHT_STEP)) - amount_at(rows, height * (1 - HEIGHT_STEP))) / (
                2 * HEIGHT_STEP
            )
            return values, np.where(height > BREAST_HEIGHT, fill_nan(response, values), 0.0)

        return _impute_by_curve(curve, missing, fill)

    def impute_amount(
        self,
        values: Floats,
        measured_values: Floats,
        fill: Callable[[], CurveImputation | None],
        densities: tuple[Floats, Floats] | None = None,
    ) -> Amount | None:
        """Return an amount that is imputed to count trees as volume is: by ratio to basal area, or else to stems.

        `densities`, if given, weight those bases: the first for the tallied trees, the second for the measured trees.
        """
        trees, measured = self.trees, self.measured
        bases = [(trees.basal_area, measured.basal_area), (trees.stems, measured.stems)]
        if densities:
            bases = [(base * densities[0], measured_base * densities[1]) for base, measured_base in bases]
        amount = impute_by_ratio(trees, values, measured, measured_values, bases)
        return amount and replace(amount, fill=fill, by_curve=self.by_curve)

    def _impute_volumes(self) -> CurveImputation | None:
        """Impute volumes from predicted heights if the volume model uses height, or else from a form-height curve."""
        assert self.source
        trees, measured, at_height = self.trees, self.measured, self.source.at_height
        missing = np.isnan(trees.volume)
        if at_height and self.in_one_file:
            base = trees.stems if self.source.is_volume else trees.basal_area
            return self.impute_by_height(missing, lambda rows, height: at_height(rows, height) * base[rows])
        curve = fit_curve(trees, measured, measured.volume / measured.basal_area)
        if curve is None:
            return None

        def fill(rows: Ints) -> tuple[Floats, Floats]:
            volume = curve.at(rows) * trees.basal_area[rows]
            return volume, volume

        return _impute_by_curve(curve, missing, fill)

    def _by_mean_tree(self, name: str, base: str) -> Amount | None:
        """Impute stems from basal area (angle count), or basal area from stems (fixed plot), to trees with no dbh.

        The ratio uses only trees on the same kind of plot: saplings on a fixed subplot are unlike angle-count trees.
        """
        trees, measured = self.trees, self.measured
        for donor in [trees] if measured is trees or measured.unit is None else [trees, measured]:
            alike = replace(donor, kept=donor.kept & (donor.angle == (name == "stems")))
            bases = [(getattr(trees, base), getattr(donor, base))]
            if amount := impute_by_ratio(trees, getattr(trees, name), alike, getattr(donor, name), bases):
                return amount
        return None

    @cached_property
    def _weighted_heights(self) -> Amount | None:
        """Basal area × height, for Lorey's height. It ignores --ratio-by."""
        trees = self.trees
        nest = (
            trees.ratio_group % trees.nests if trees.nests > 1 else np.broadcast_to(np.int32(0), len(trees.ratio_group))
        )
        sized = replace(trees, kept=trees.kept & (trees.basal_area > 0), ratio_group=nest)
        measured = sized
        if self.in_one_file and self.measured is not trees:
            measured = replace(
                self.measured, kept=self.measured.kept & (self.measured.basal_area > 0), ratio_group=nest
            )
        if np.isnan(trees.height[measured.kept]).all():
            return None
        weighted = trees.basal_area * trees.height
        measured_values = weighted if measured is sized else measured.basal_area * trees.height
        amount = impute_by_ratio(sized, weighted, measured, measured_values, [(trees.basal_area, measured.basal_area)])

        def fill() -> CurveImputation | None:
            return self.impute_by_height(
                sized.kept & np.isnan(weighted), lambda rows, height: trees.basal_area[rows] * height
            )

        return amount and replace(amount, fill=fill, by_curve=self.by_curve)


def _predictable_rows(curve: Curve, missing: Bools) -> Ints:
    """Return the `missing` rows that the curve applies to: those with a dbh, in a stratum that has a curve."""
    trees = curve.trees
    rows = np.flatnonzero(missing & trees.kept & (trees.dbh > 0))
    return rows if curve.sizes.all() else rows[curve.sizes[trees.stratum[rows]] > 0]


def _impute_by_curve(
    curve: Curve, missing: Bools, fill: Callable[[Ints], tuple[Floats, Floats]]
) -> CurveImputation | None:
    """Impute the `missing` rows with `fill`, which returns their amounts and responses, or NaN where it cannot."""
    filled, values = np.zeros(len(missing), bool), np.zeros(len(missing))
    response = values  # an amount proportional to height equals its response, which saves a copy in a large tally
    for rows in blocks(_predictable_rows(curve, missing)):
        own_values, own_response = fill(rows)
        imputed = ~np.isnan(own_values)
        filled[rows] = imputed
        if response is values and (np.abs(own_response - own_values) > 1e-12 * own_values).any():
            response = values.copy()
        response[rows] = np.where(imputed, own_response, 0.0)
        values[rows] = np.where(imputed, own_values, 0.0)
    return CurveImputation(curve, filled, values, response) if filled.any() else None


def mean_tree(pooled: Figures) -> Figures:
    """Return form height, quadratic mean diameter and Lorey's height, as far as the pooled means allow."""
    found = {}
    if "basal_area" in pooled:
        if "volume" in pooled:
            found["form_height"] = pooled["volume"] / pooled["basal_area"]
        if "stems" in pooled:
            found["qmd"] = np.sqrt(pooled["basal_area"] / pooled["stems"] * (40_000 / np.pi))
        if "weighted height" in pooled:
            found["lorey_height"] = pooled["weighted height"] / pooled["basal_area"]
    return found


def top_sums(expansion: Expansion, selection: TreeSelection) -> Figures:
    """Return the per-plot means that `top_figures` turns into top height and top dbh after pooling over strata."""
    trees, curve = expansion.trees, expansion.height_curve
    sized = selection.among(trees.kept & (trees.dbh > 0) & (trees.stems > 0))
    rows, weight = _top_weights(expansion, np.asarray(sized.rows))
    top = replace(selection, rows=rows, weights=None)
    found = {"stocked": top.sum(weight), "top dbh": top.sum(weight * trees.dbh[rows])}
    if curve:
        change = selection.design.pick(curve.slope_change)
        shape, x = weight * curve.shape(trees, rows), curve.x(trees, rows)
        height = trees.height[rows]
        measured = ~np.isnan(height)
        own = replace(top, rows=rows[measured], held=top.held and bool(measured.all()))
        shape_sum = own.sum(shape[measured]) + change * own.sum((shape * x)[measured])
        level = own.sum((weight * height)[measured]) / shape_sum
        level = fill_nan(level, selection.design.pick(curve.overall))  # where none of the top trees was measured
        found["top height"] = scaled(top.sum(shape) + change * top.sum(shape * x), level)
    return {name: expansion.per_hectare(selection, total) for name, total in found.items()}


def top_figures(pooled: Figures) -> Figures:
    names = {"top_height": "top height", "top_dbh": "top dbh"}
    return {quantity: pooled[name] / pooled["stocked"] for quantity, name in names.items() if name in pooled}


def _represented_stems(expansion: Expansion, rows: Ints) -> Floats:
    """Return the rows' stems/ha, scaled up to cover the trees with no dbh on the same plot and nest."""
    trees = expansion.trees
    sized = trees.kept & (trees.dbh > 0)
    if (sized == trees.kept).all():
        return trees.stems[rows]
    plot = expansion.sample.plot * np.intp(trees.nests) + trees.ratio_group % trees.nests
    weight = np.where(trees.angle, trees.basal_area, trees.stems)
    whole, part = (group_sums(plot[own], weight[own], 0)[plot[rows]] for own in (trees.kept, sized))
    return trees.stems[rows] * whole / part


def _top_weights(expansion: Expansion, rows: Ints) -> tuple[Ints, Floats]:
    """Return the rows of the top trees and their weights. Ties in dbh share equally, so row order does not matter."""
    trees, plots = expansion.trees, expansion.sample.plots
    rows = rows[np.argsort(expansion.sample.plot[rows] * 2048.0 - trees.dbh[rows])]  # no dbh reaches 2048 cm
    plot, dbh, stems = expansion.sample.plot[rows], trees.dbh[rows], _represented_stems(expansion, rows)
    tie = np.cumsum((np.diff(plot, prepend=-1) != 0) | (np.diff(dbh, prepend=0) != 0)) - 1
    tied, on_plot = group_sums(tie, stems, 0), group_sums(plot, stems, plots)
    thicker = (np.cumsum(tied) - tied)[tie] - (np.cumsum(on_plot) - on_plot)[plot]
    weight = stems * np.clip((_TOP_STEMS - thicker) / tied[tie], 0, 1)
    weight /= group_sums(plot, weight, plots)[plot]
    top = weight > 1e-9
    return rows[top], weight[top]
