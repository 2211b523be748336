"""A tally's trees as amounts per hectare, and sums over a selection of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cruise.arrays import BLOCK, Bools, Floats, Ints, Rows, among, blocks, group_sums, split_by
from cruise.sampling.jackknife import Design, Replicates
from cruise.tally.model import Tally
from cruise.trees.condition import is_broken
from cruise.trees.volume.source import VolumeSource, check_missing_dbh, tree_basal_area


@dataclass(frozen=True)
class TreeList:
    """Trees with their `basal_area`, `stems` and `volume` per hectare, NaN where unknown. Only `kept` rows count.

    `unit` is None for a subsample that names no plots. `angle` marks the trees of an angle count, whose stems follow
    from their basal area; on a fixed plot it is the other way round. Count trees are imputed within their ratio group:
    a --ratio-by group and, on nested plots, one of the `nests` (plot sizes), numbered group × nests + nest.
    """

    design: Design
    unit: Ints | None
    stratum: Ints
    kept: Bools
    species: Ints
    ratio_group: Ints
    nests: int
    angle: Bools
    count: Floats
    dbh: Floats
    height: Floats
    broken: Bools
    basal_area: Floats
    stems: Floats
    volume: Floats

    @staticmethod
    def blank(
        tally: Tally, design: Design, unit: Ints | None, stratum: Ints, kept: Bools, angle: Bools, count: Floats
    ) -> "TreeList":
        """Return the tally's trees in one ratio group, with all amounts per hectare unknown."""
        unknown = tally.number("")
        return TreeList(
            design,
            unit,
            stratum,
            kept,
            species=tally.label("species").codes,
            ratio_group=np.broadcast_to(np.int32(0), len(tally)),
            nests=1,
            angle=angle,
            count=np.broadcast_to(count, len(tally)),
            dbh=tally.number("dbh"),
            height=tally.number("height"),
            broken=is_broken(tally),
            basal_area=unknown,
            stems=unknown,
            volume=unknown,
        )

    def select(self, rows: Rows) -> "TreeSelection":
        return TreeSelection(self, rows, self.design)


def counts(tally: Tally, items: Bools) -> Floats:
    """Return the number of trees or pieces on each row, and note any blanks that were taken as 1."""
    if "count" in tally:
        tally.flag("note", items & np.isnan(tally.number("count")), "count", "A blank count was treated as 1.")
    return tally.count


def per_hectare(trees: TreeList, tally: Tally, weight: Floats, source: VolumeSource | None) -> TreeList:
    """Fill in the amounts per hectare. `weight` is basal area/ha in an angle count, and stems/ha on a fixed plot."""
    area = tree_basal_area(trees.dbh) if "dbh" in tally else trees.dbh
    if trees.angle.all():
        basal_area, stems = weight, weight / area
    else:
        basal_area, stems = np.where(trees.angle, weight, weight * area), np.where(trees.angle, weight / area, weight)
    if source is None:
        return replace(trees, basal_area=basal_area, stems=stems)
    volume = source.values * (stems if source.is_volume else basal_area)
    check_missing_dbh(tally, trees.kept & (source.values > 0) & np.isnan(volume))
    return replace(trees, basal_area=basal_area, stems=stems, volume=volume)


@dataclass(slots=True)
class TreeSelection:
    """Weighted rows of a tree list, to be summed into the replicates of `design`.

    If `held`, leaving out a unit removes none of these rows. Only the ratios and curves used to impute them then vary,
    so the replicates give the error due to the measured trees alone.
    """

    trees: TreeList
    rows: Rows
    design: Design
    weights: Floats | None = None
    held: bool = False

    def with_rows(self, rows: Rows) -> "TreeSelection":
        return TreeSelection(self.trees, rows, self.design, self.weights, self.held)

    def among(self, mask: Bools) -> "TreeSelection":
        return self.with_rows(among(mask, self.rows))

    def times(self, weights: Floats) -> "TreeSelection":
        return replace(self, weights=weights if self.weights is None else self.weights * weights)

    def groupby(self, codes: Ints) -> Iterator[tuple[int, "TreeSelection"]]:
        """Yield each code that occurs, with the selection of its rows."""
        rows = np.arange(len(codes)) if isinstance(self.rows, slice) else self.rows
        return ((code, self.with_rows(part)) for code, part in split_by(codes, rows))

    def of(self, values: Floats) -> Floats:
        """Return the weighted values of the selected rows, given the values of all rows."""
        return values[self.rows] if self.weights is None else values[self.rows] * self.weights[self.rows]

    def sum(self, values: Floats) -> Replicates:
        """Return the replicates of the total of `values`, which has one entry for each selected row."""
        trees, design = self.trees, self.design
        if trees.unit is None or self.held:
            return design.constant(group_sums(trees.stratum[self.rows], values, design.strata))
        return design.total(group_sums(design.position(trees.unit[self.rows]), values, design.units))

    def total(self, values: Floats) -> Replicates:
        return self.total_of(values.__getitem__)

    def total_of(self, formula: Callable[[Any], Floats]) -> Replicates:
        """Return the weighted total of `formula(rows)`. A large selection is evaluated a block at a time."""

        def weighted(rows: Rows) -> Floats:
            return formula(rows) if self.weights is None else formula(rows) * self.weights[rows]

        unit, design = self.trees.unit, self.design
        if isinstance(self.rows, slice) or len(self.rows) <= BLOCK or unit is None or self.held:
            return self.sum(weighted(self.rows))
        per_unit = np.zeros(design.units)
        for rows in blocks(self.rows):
            np.add.at(per_unit, design.position(unit[rows]), weighted(rows))
        return design.total(per_unit)
