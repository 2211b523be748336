"""The height-diameter curve: one shape for a stratum, and a level for each species.

    x = d/(d + 10)      z = exp(βx)      height = L_s · z
    β = (Sxy + 0.03 · 2.7)/(Sxx + 0.03), clipped to 0 to 6; Sxx and Sxy are the centred sums for x and ln h
    L₀ = Σbh/Σbz over the measured trees, and r_s is the same over the m trees of species s
    L_s = L₀ + m/(m + 3) · (r_s − L₀)

b is the basal area per hectare that a row stands for. This is Ratkowsky's curve with one constant fixed; the
constants are our own. It is positive, bounded and never falls. The same curve is fitted to form heights.
"""

from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, Ints, blocks, blockwise, fill_nan, group_sums, scaled
from cruise.sampling.jackknife import Design, Replicates
from cruise.trees.condition import USUAL_SLOPE
from cruise.trees.tree_list import TreeList, TreeSelection

BREAST_HEIGHT = 1.3
MAX_SLOPE = 6.0
_SLOPE_SHRINKAGE = 0.03
_LEVEL_SHRINKAGE = 3.0  # a species with this many heights lies halfway between its own level and the stratum's


class _Levels(NamedTuple):
    """For each stratum and species: L_s, and the derivatives of ln L_s with respect to L₀ and β."""

    level: Floats
    by_overall: Floats
    by_slope: Floats


class _Cells(NamedTuple):
    """The unit-by-species cells that hold a measured tree, sorted by `key`. Those of unit i start at `starts[i]`.

    `excess` is the change in ln L_s when that unit is left out, less the change if the species were absent from it.
    """

    key: Ints
    unit: Ints
    kind: Ints
    excess: Floats
    starts: Ints


class Curve:
    """A height curve, fitted to the `values` of these `rows` of the `measured` trees, that predicts for `trees`."""

    def __init__(self, trees: TreeList, measured: TreeList, rows: Ints, values: Floats) -> None:
        self.trees, self.design = trees, trees.design
        self._species = int(max(trees.species.max(), measured.species.max())) + 2  # -1 codes one not in the tally
        strata, stratum, count = self.design.strata, measured.stratum[rows], measured.count[rows]
        self.sizes = group_sums(stratum, count, strata)
        self._centre = group_sums(stratum, count * _transform_dbh(measured.dbh[rows]), strata) / self.sizes
        sample, x = measured.select(rows), self.x(measured, rows)

        self.spread = group_sums(stratum, count * x * x, strata)  # Sxx
        self.slopes = _slopes(sample, x, values, count)
        self.slope_change = self.slopes - self.design.constant(self.slopes[:strata])
        bh = measured.basal_area[rows] * values
        bz = measured.basal_area[rows] * np.exp(self.slopes[stratum] * x)
        self.overall = _ratio(sample.sum(bh), sample.sum(bz), sample.sum(bz * x), self.slope_change)
        self._overall_change = self.overall - self.design.constant(self.overall[:strata])

        terms, kind = (count, bh, bz, bz * x), self._kind(measured, rows)
        totals = [group_sums(kind, term, strata * self._species) for term in terms]
        self._levels = _levels(totals, np.repeat(self.overall[:strata], self._species))
        self._cells = None if measured.unit is None else self._find_cells(measured, rows, terms, totals)

    def x(self, trees: TreeList, rows: Ints) -> Floats:
        """Return x, centred within each stratum so that the replicates stay close to a full refit."""
        return _transform_dbh(trees.dbh[rows]) - self._centre[trees.stratum[rows]]

    def shape(self, trees: TreeList, rows: Ints) -> Floats:
        """Return z = exp(βx)."""
        return np.exp(self.slopes[trees.stratum[rows]] * self.x(trees, rows))

    def at(self, rows: Ints) -> Floats:
        """Return the prediction L_s · z for these rows; NaN in a stratum with no measured tree."""
        return blockwise(
            lambda own: self._levels.level[self._kind(self.trees, own)] * self.shape(self.trees, own), rows
        )

    def for_species(self, stratum: int, species: int, dbh: Floats) -> Floats:
        """Return one species' curve at these diameters, for plotting."""
        level = self._levels.level[stratum * self._species + species + 1]
        return np.asarray(level * np.exp(self.slopes[stratum] * (_transform_dbh(dbh) - self._centre[stratum])))

    def shift(self, selection: TreeSelection, response: Floats) -> Replicates:
        """Return the change in the total of the selected trees' amounts y when the curve is refitted without each unit.

        `response` is e = dy/d ln h. With D the change in β, and (i) meaning without unit i, the change is

            D · Σ(ex)(i) + Σ_s Σe_s(i) · (L_s(i)/L_s − 1)

        Where a species is absent from unit i, L_s(i) is linear in L₀(i) and D. The few cells where it is present
        are corrected one by one, so the cost is linear in the number of trees.
        """
        design, trees = selection.design, self.trees
        by_slope, by_overall = self._levels.by_slope, self._levels.by_overall
        with_slope = selection.total_of(
            lambda rows: response[rows] * (self.x(trees, rows) + by_slope[self._kind(trees, rows)])
        )
        with_overall = selection.total_of(lambda rows: response[rows] * by_overall[self._kind(trees, rows)])
        moved = scaled(with_slope, design.pick(self.slope_change))
        moved += scaled(with_overall, design.pick(self._overall_change))
        if self._cells is not None:
            moved[design.strata :] += self._corrections(self._cells, selection, response)
        return moved

    def _kind(self, trees: TreeList, rows: Ints) -> Ints:
        return np.asarray(trees.stratum[rows] * np.intp(self._species) + trees.species[rows] + 1)

    def _cell_key(self, trees: TreeList, rows: Ints) -> Ints:
        assert trees.unit is not None
        return np.asarray(trees.unit[rows] * np.int64(self._species) + trees.species[rows] + 1)

    def _find_cells(self, measured: TreeList, rows: Ints, terms: tuple[Floats, ...], totals: list[Floats]) -> _Cells:
        key, first, cell = np.unique(self._cell_key(measured, rows), return_index=True, return_inverse=True)
        unit, kind = key // self._species, self._kind(measured, rows[first])
        rest = [total[kind] - group_sums(cell, term, len(key)) for total, term in zip(totals, terms, strict=True)]
        excess = blockwise(
            lambda own: self._excess(unit[own], kind[own], [part[own] for part in rest]), np.arange(len(key))
        )
        return _Cells(key, unit, kind, excess, np.searchsorted(unit, np.arange(self.design.units + 1)))

    def _excess(self, unit: Ints, kind: Ints, rest: list[Floats]) -> Floats:
        """Return `_Cells.excess`. `rest` holds the sums for each cell's species, less those of the cell."""
        m, bh, bz, bzx = rest
        replicate, levels = self.design.strata + unit, self._levels
        overall, change = self.overall[replicate], self.slope_change[replicate]
        own_weight = np.where(m > 1e-9, m / (m + _LEVEL_SHRINKAGE), 0)
        level = overall + scaled(own_weight, _ratio(bh, bz, bzx, change) - overall)
        if_absent = levels.by_overall[kind] * self._overall_change[replicate] + levels.by_slope[kind] * change
        return fill_nan(level / levels.level[kind] - 1 - if_absent, 0.0)

    def _corrections(self, cells: _Cells, selection: TreeSelection, response: Floats) -> Floats:
        """Return Σ_s Σe_s(i) · excess for each unit i, where Σe_s(i) is the species' total less its sum on the unit."""
        design, own = selection.design, _cells_of(cells, selection.design)
        keys = cells.key[own]
        of_kind, of_cell = np.zeros(len(self._levels.level)), np.zeros(len(keys))
        assert not isinstance(selection.rows, slice)
        for rows in blocks(selection.rows):
            e = selection.with_rows(rows).of(response)
            of_kind += group_sums(self._kind(self.trees, rows), e, len(of_kind))
            if len(keys) and not selection.held:
                wanted = self._cell_key(self.trees, rows)
                at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
                np.add.at(of_cell, at, e * (keys[at] == wanted))
        remaining = of_kind[cells.kind[own]] - of_cell
        return group_sums(design.position(cells.unit[own]), remaining * cells.excess[own], design.units)


def _cells_of(cells: _Cells, design: Design) -> Ints | slice:
    """Return the cells of the units that have a replicate."""
    if design.replicated is None:
        return slice(None)
    first = cells.starts[design.replicated]
    sizes = cells.starts[design.replicated + 1] - first
    return np.asarray(np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum()))


def _transform_dbh(dbh: Floats) -> Floats:
    return dbh / (dbh + 10)


def _slopes(sample: TreeSelection, x: Floats, values: Floats, count: Floats) -> Replicates:
    """Return β, refitted exactly in each replicate. A form height of 0 has no logarithm, and affects only levels."""
    n = count * (values > 0)
    y = np.log(np.where(values > 0, values, 1.0))
    size, sum_x, sum_y = (sample.sum(term) for term in (n, n * x, n * y))
    mean_x = np.where(size > 1e-9, sum_x / size, 0.0)
    sxx, sxy = sample.sum(n * x * x) - mean_x * sum_x, sample.sum(n * x * y) - mean_x * sum_y
    return np.clip((sxy + _SLOPE_SHRINKAGE * USUAL_SLOPE) / (sxx + _SLOPE_SHRINKAGE), 0, MAX_SLOPE)


def _ratio(bh: Floats, bz: Floats, bzx: Floats, slope_change: Floats) -> Floats:
    """Return Σbh/Σbz, with z adjusted to first order for a change in β and the denominator kept away from 0."""
    return np.asarray(bh / np.maximum(bz + slope_change * bzx, bz / 4))


def _levels(totals: list[Floats], overall: Floats) -> _Levels:
    m, bh, bz, bzx = totals
    own_weight, own = m / (m + _LEVEL_SHRINKAGE), fill_nan(bh / bz, overall)
    level = overall + own_weight * (own - overall)
    by_overall, by_slope = (fill_nan(part / level, 0.0) for part in (1 - own_weight, -own_weight * own * bzx / bz))
    return _Levels(level, by_overall, by_slope)


def fit_curve(trees: TreeList, measured: TreeList, values: Floats) -> Curve | None:
    """Fit a curve to `values`, or return None if no whole measured tree has both a dbh and a value."""
    rows = np.flatnonzero(measured.kept & ~np.isnan(values))
    rows = rows[~measured.broken[rows]]
    rows = rows[(measured.dbh[rows] > 0) & (measured.basal_area[rows] > 0)]
    return Curve(trees, measured, rows, values[rows]) if len(rows) else None
