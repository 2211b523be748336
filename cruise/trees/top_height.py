"""Top height and top dbh: those of the 100 thickest stems per hectare, found plot by plot.

On each plot the thickest trees up to 100 stems/ha get weights w that sum to 1, the last one in part. Top dbh is the
mean of Σwd over the plots with trees. Top height is the mean of Σwz, times Σwh/Σwz over the measured trees, where z
is the shape of the height curve: the filled heights themselves would read high.
"""

from dataclasses import replace

import numpy as np

from cruise.arrays import Floats, Ints, fill_nan, group_sums, scaled
from cruise.tables.tabulate import Figures
from cruise.trees.expansion import Expansion
from cruise.trees.rows import TreeSelection

_TOP_STEMS = 100.0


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
