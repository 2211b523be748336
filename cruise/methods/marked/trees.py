"""What one tree on each row holds: as measured, or by its group's curve where it has a dbh alone."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums, mask_of
from cruise.methods.marked.sale import MarkedSale
from cruise.methods.marked.sampling import GroupCurves
from cruise.trees.expansion import NUDGE
from cruise.trees.height_curve import BREAST_HEIGHT
from cruise.trees.products.tree_yields import TreeYields, YieldKey, Yields
from cruise.trees.volume.source import VolumeSource, tree_basal_area, warn_of_missing_dbh

VOLUME = YieldKey("volume")
_OF_BIOMASS = ("biomass", "carbon")


class GroupImputation(NamedTuple):
    """The rows `filled` by some `curves`, and how each amount on every row would answer them: dy/d ln h."""

    curves: GroupCurves
    filled: Bools
    responses: Yields


@dataclass(frozen=True)
class Defect:
    """Each row's `share` of loss. Rows that `borrow` it take that of their species in their group."""

    share: Floats
    borrow: Bools


@dataclass
class TreeContents:
    """`amounts` are gross, and NaN on a tree that has no volume. The first filling is the one that gave volumes."""

    measured: Bools
    height: Floats
    volume: Floats
    amounts: Yields = field(default_factory=dict)
    fillings: list[GroupImputation] = field(default_factory=list)
    defect: Defect | None = None


def measure_trees(
    sale: MarkedSale, kept: Bools, fillable: Bools, source: VolumeSource | None, holdings: TreeYields | None
) -> TreeContents:
    """The rows that are `fillable` may take a height or a volume from a curve."""
    tally = sale.tally
    volume = tally.number("") if source is None else _one_tree(sale, source, np.arange(len(tally)), source.values)
    trees = TreeContents(kept & ~np.isnan(volume), tally.number("height").copy(), np.where(kept, volume, np.nan))
    if source:
        warn_of_missing_dbh(tally, kept & (source.values > 0) & np.isnan(volume))
    fillable = fillable & kept & ~np.isnan(tally.number("dbh"))
    by_height = (
        _fill_heights(sale, kept, fillable, trees, source) if holdings or (source and source.at_height) else None
    )
    by_form = _fill_form_heights(sale, kept, fillable, trees, volume) if source and not source.at_height else None
    rows = np.flatnonzero(kept)

    def amounts(height: Floats, volume: Floats) -> Yields:
        return _amounts(len(tally), rows, height, volume, source, holdings)

    trees.amounts = amounts(trees.height[rows], trees.volume[rows])
    if by_form:
        more, less = (amounts(trees.height[rows], trees.volume[rows] * step) for step in (1 + NUDGE, 1 - NUDGE))
        trees.fillings.append(GroupImputation(*by_form, _responses(more, less)))
    if by_height:
        heights = [trees.height[rows] * step for step in (1 + NUDGE, 1 - NUDGE)]
        more, less = (amounts(height, _volume_at(sale, source, trees, rows, height)) for height in heights)
        trees.fillings.append(GroupImputation(*by_height, _responses(more, less)))
    _lend_shares(sale, trees, holdings)
    if holdings and holdings.defect is not None:
        trees.defect = _defect(sale, trees, holdings.defect)
    return trees


def _one_tree(sale: MarkedSale, source: VolumeSource, rows: Ints, values: Floats) -> Floats:
    return values if source.is_volume else values * tree_basal_area(sale.tally.number("dbh")[rows])


def _volume_at(
    sale: MarkedSale, source: VolumeSource | None, trees: TreeContents, rows: Ints, height: Floats
) -> Floats:
    if source is None or source.at_height is None:
        return trees.volume[rows]
    return _one_tree(sale, source, rows, source.at_height(rows, height))


def _fit(sale: MarkedSale, kept: Bools, values: Floats, wanting: Bools) -> tuple[GroupCurves, Ints, Floats] | None:
    """The curves of the groups that want one, the rows that they serve, and their values there.

    Trees that the filters drop are used only in a group where they leave no other.
    """
    measured = sale.sampled & ~np.isnan(values + sale.tally.number("dbh")) & sale.any_in_group(wanting)[sale.group]
    measured &= kept | ~sale.any_in_group(measured & kept)[sale.group]
    if not measured.any():
        return None
    curves = GroupCurves(sale, measured, values)
    rows = np.flatnonzero(wanting & curves.fitted[sale.group])
    return curves, rows, curves.at(rows)


def _fill_heights(
    sale: MarkedSale, kept: Bools, fillable: Bools, trees: TreeContents, source: VolumeSource | None
) -> tuple[GroupCurves, Bools] | None:
    lacking = np.isnan(trees.height)
    fit = _fit(sale, kept, trees.height, lacking & (fillable | trees.measured & (sale.tally.number("dbh") > 0)))
    if fit is None:
        return None
    curves, rows, heights = fit
    trees.height[rows] = np.maximum(heights, BREAST_HEIGHT)
    trees.volume[rows] = _volume_at(sale, source, trees, rows, trees.height[rows])
    return curves, mask_of(rows, len(kept))


def _fill_form_heights(
    sale: MarkedSale, kept: Bools, fillable: Bools, trees: TreeContents, volume: Floats
) -> tuple[GroupCurves, Bools] | None:
    """Where volume is not worked out from height, form height has the curve. `volume` is that before the filters."""
    basal_area = tree_basal_area(sale.tally.number("dbh"))
    fit = _fit(sale, kept, volume / basal_area, fillable & ~trees.measured)
    if fit is None:
        return None
    curves, rows, form_heights = fit
    trees.volume[rows] = form_heights * basal_area[rows]
    return curves, mask_of(rows, len(fillable))


def _amounts(
    size: int, rows: Ints, height: Floats, volume: Floats, source: VolumeSource | None, holdings: TreeYields | None
) -> Yields:
    own = {VOLUME: volume} if source else {}
    if holdings:
        own |= holdings.of(rows, height, volume)
    found = {}
    for holding, values in own.items():
        found[holding] = np.full(size, np.nan)
        found[holding][rows] = values
    return found


def _responses(more: Yields, less: Yields) -> Yields:
    return {holding: fill_nan((more[holding] - less[holding]) / (2 * NUDGE), 0.0) for holding in more}


def _lend_shares(sale: MarkedSale, trees: TreeContents, holdings: TreeYields | None) -> None:
    """A tree that has a volume, but not what else an amount needs, takes its group's amount for each m³.

    Where species have products of their own, it takes those of its species alone.
    """
    has_volume, alike = ~np.isnan(trees.volume), sale.group
    if holdings and holdings.assortments and any(product.species for product in holdings.assortments.products):
        alike = sale.group_and_species
    for holding, values in trees.amounts.items():
        lacking = has_volume & np.isnan(values)
        if lacking.any():
            lenders, kind = has_volume & ~lacking, sale.group if holding.quantity in _OF_BIOMASS else alike
            base = trees.volume
            if holdings and holdings.biomass and holding.quantity in _OF_BIOMASS:
                base = base * holdings.biomass.relative_density
            amount, volume = (group_sums(kind[lenders], own[lenders], kind.max() + 1) for own in (values, base))
            values[lacking] = base[lacking] * (amount / volume)[kind[lacking]]


def _defect(sale: MarkedSale, trees: TreeContents, written: Floats) -> Defect:
    """A blank is 0 on a measured tree. A species with no measured tree takes the defect of its whole group."""
    share, lenders = fill_nan(written, 0.0), trees.measured & sale.sampled
    usual = np.zeros(len(share))
    for kind in (sale.group, sale.group_and_species):
        lost, volume = (
            group_sums(kind[lenders], own[lenders], kind.max() + 1) for own in (share * trees.volume, trees.volume)
        )
        usual = fill_nan((lost / volume)[kind], usual)
    borrow = np.isnan(written) & ~trees.measured & ~np.isnan(trees.volume)
    return Defect(np.where(borrow, usual, share), borrow)
