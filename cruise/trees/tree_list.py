"""A tally's trees as amounts per hectare, and sums over a choice of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cruise.arrays import BLOCK, Bools, Floats, Ints, Rows, among, blocks, group_sums, split_by
from cruise.sampling.jackknife import Design, Replicates
from cruise.tally.model import Tally
from cruise.trees.volume.source import VolumeSource, tree_basal_area, warn_of_missing_dbh


@dataclass(frozen=True)
class TreeList:
    """`basal_area`, `stems` and `volume` are per hectare on each row, NaN where unknown. Only the rows `kept` count.

    `unit` is None for a subsample that names no plots. `angle` marks the trees of an angle count, whose stems follow
    from their basal area; on a fixed plot it is the other way round. Count trees borrow within their `pool`: a
    --ratio-by group and, on nested plots, one of the `tiers` (sizes of plot), numbered group × tiers + tier.
    """

    design: Design
    unit: Ints | None
    stratum: Ints
    kept: Bools
    species: Ints
    pool: Ints
    tiers: int
    angle: Bools
    count: Floats
    dbh: Floats
    height: Floats
    basal_area: Floats
    stems: Floats
    volume: Floats

    @staticmethod
    def blank(
        tally: Tally, design: Design, unit: Ints | None, stratum: Ints, kept: Bools, angle: Bools, count: Floats
    ) -> "TreeList":
        """The tally's trees in one pool, before anything per hectare is known."""
        unknown = tally.number("")
        return TreeList(
            design,
            unit,
            stratum,
            kept,
            species=tally.label("species").codes,
            pool=np.broadcast_to(np.int32(0), len(tally)),
            tiers=1,
            angle=angle,
            count=np.broadcast_to(count, len(tally)),
            dbh=tally.number("dbh"),
            height=tally.number("height"),
            basal_area=unknown,
            stems=unknown,
            volume=unknown,
        )

    def choose(self, rows: Rows) -> "TreeSelection":
        return TreeSelection(self, rows, self.design)


def counts(tally: Tally, items: Bools) -> Floats:
    """The number of trees or pieces on each row."""
    tally.flag(
        "note", items & np.isnan(tally.number("count")) & ("count" in tally), "count", "A blank count was taken as 1."
    )
    return tally.count


def per_hectare(trees: TreeList, tally: Tally, weight: Floats, source: VolumeSource | None) -> TreeList:
    """`weight` is each row's basal area per hectare in an angle count, and its stems on a fixed plot."""
    area = tree_basal_area(trees.dbh) if "dbh" in tally else trees.dbh
    if trees.angle.all():
        basal_area, stems = weight, weight / area
    else:
        basal_area, stems = np.where(trees.angle, weight, weight * area), np.where(trees.angle, weight / area, weight)
    if source is None:
        return replace(trees, basal_area=basal_area, stems=stems)
    volume = source.values * (stems if source.is_volume else basal_area)
    warn_of_missing_dbh(tally, trees.kept & (source.values > 0) & np.isnan(volume))
    return replace(trees, basal_area=basal_area, stems=stems, volume=volume)


@dataclass(slots=True)
class TreeSelection:
    """Some rows, each times its weight, to be summed into the replicates of `design`.

    If they are `held`, leaving a unit out takes none of them away. Only the ratios and curves that they borrow then
    move, so the replicates give the error of the measured trees alone.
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

    def parts(self, codes: Ints) -> Iterator[tuple[int, "TreeSelection"]]:
        """Each code that occurs, with its rows."""
        rows = np.arange(len(codes)) if isinstance(self.rows, slice) else self.rows
        return ((code, self.with_rows(part)) for code, part in split_by(codes, rows))

    def of(self, values: Floats) -> Floats:
        """The weighted values of these rows, from those of every row."""
        return values[self.rows] if self.weights is None else values[self.rows] * self.weights[self.rows]

    def sum(self, own: Floats) -> Replicates:
        """The total of a value for each of these rows."""
        trees, design = self.trees, self.design
        if trees.unit is None or self.held:
            return design.constant(group_sums(trees.stratum[self.rows], own, design.strata))
        return design.total(group_sums(design.position(trees.unit[self.rows]), own, design.units))

    def total(self, values: Floats) -> Replicates:
        return self.total_of(values.__getitem__)

    def total_of(self, formula: Callable[[Any], Floats]) -> Replicates:
        """The weighted total of what a formula gives for rows. Very many rows are taken a block at a time."""

        def weighted(rows: Rows) -> Floats:
            return formula(rows) if self.weights is None else formula(rows) * self.weights[rows]

        unit, design = self.trees.unit, self.design
        if isinstance(self.rows, slice) or len(self.rows) <= BLOCK or unit is None or self.held:
            return self.sum(weighted(self.rows))
        per_unit = np.zeros(design.units)
        for rows in blocks(self.rows):
            np.add.at(per_unit, design.position(unit[rows]), weighted(rows))
        return design.total(per_unit)
