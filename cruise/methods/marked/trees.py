"""The amounts per tree on each row: as measured, or imputed from its group's curve where it has only a dbh."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums, mask_of
from cruise.methods.marked.sale import MarkedSale
from cruise.methods.marked.sampling import GroupCurves
from cruise.trees.columns import OF_BIOMASS
from cruise.trees.condition import is_broken
from cruise.trees.expansion import HEIGHT_STEP
from cruise.trees.height_curve import BREAST_HEIGHT
from cruise.trees.products.tree_yields import TreeYields, YieldKey, Yields
from cruise.trees.volume.source import VolumeSource, check_missing_dbh, tree_basal_area

VOLUME = YieldKey("volume")


class GroupImputation(NamedTuple):
    """The rows `imputed` from some `curves`, and each amount's sensitivity to them on every row: dy/d ln h."""

    curves: GroupCurves
    imputed: Bools
    responses: Yields


@dataclass(frozen=True)
class Defect:
    """Each row's `share` of loss. On `imputed` rows it is that of their species in their group."""

    share: Floats
    imputed: Bools


@dataclass
class TreeContents:
    """Each row's tree. `amounts` are gross, and NaN without a volume. The first imputation gave the volumes."""

    measured: Bools
    height: Floats
    volume: Floats
    amounts: Yields = field(default_factory=dict)
    imputations: list[GroupImputation] = field(default_factory=list)
    defect: Defect | None = None


def measure_trees(
    sale: MarkedSale, kept: Bools, imputable: Bools, source: VolumeSource | None, yields: TreeYields | None
) -> TreeContents:
    """Compute each tree's amounts. The `imputable` rows may take a height or a volume from a curve."""
    tally = sale.tally
    volume = tally.number("") if source is None else _tree_volume(sale, source, np.arange(len(tally)), source.values)
    trees = TreeContents(kept & ~np.isnan(volume), tally.number("height").copy(), np.where(kept, volume, np.nan))
    if source:
        check_missing_dbh(tally, kept & (source.values > 0) & np.isnan(volume))
    imputable = imputable & kept & ~np.isnan(tally.number("dbh"))
    needs_height = (yields and (source or yields.biomass)) or (source and source.at_height)
    by_height = _impute_heights(sale, kept, imputable, trees, source) if needs_height else None
    by_form = _impute_form_heights(sale, kept, imputable, trees, volume) if source and not source.at_height else None
    rows = np.flatnonzero(kept)

    def amounts(height: Floats, volume: Floats) -> Yields:
        found = {VOLUME: volume} if source else {}
        if yields:
            found |= yields.of(rows, height, volume)
        for key, values in found.items():
            found[key] = np.full(len(tally), np.nan)
            found[key][rows] = values
        return found

    trees.amounts = amounts(trees.height[rows], trees.volume[rows])
    if by_form:
        more, less = (
            amounts(trees.height[rows], trees.volume[rows] * step) for step in (1 + HEIGHT_STEP, 1 - HEIGHT_STEP)
        )
        trees.imputations.append(GroupImputation(*by_form, _responses(more, less)))
    if by_height:
        heights = [trees.height[rows] * step for step in (1 + HEIGHT_STEP, 1 - HEIGHT_STEP)]
        more, less = (amounts(height, _volume_at(sale, source, trees, rows, height)) for height in heights)
        trees.imputations.append(GroupImputation(*by_height, _responses(more, less)))
    if yields and not source and not yields.scales:  # basal area stands in for volume, to mark the sample
        trees.measured = kept & ~np.isnan(sum(trees.amounts.values()))
        trees.volume = np.where(trees.measured, fill_nan(tree_basal_area(tally.number("dbh")), 1.0), np.nan)
    _impute_amounts(sale, trees, yields)
    if yields and yields.scales:
        _add_scales(sale, kept, imputable, trees, yields)
    if yields and yields.defect is not None:
        trees.defect = _defect(sale, trees, yields.defect)
    return trees


def _tree_volume(sale: MarkedSale, source: VolumeSource, rows: Ints, values: Floats) -> Floats:
    return values if source.is_volume else values * tree_basal_area(sale.tally.number("dbh")[rows])


def _volume_at(
    sale: MarkedSale, source: VolumeSource | None, trees: TreeContents, rows: Ints, height: Floats
) -> Floats:
    if source is None or source.at_height is None:
        return trees.volume[rows]
    return _tree_volume(sale, source, rows, source.at_height(rows, height))


def _fit(sale: MarkedSale, kept: Bools, values: Floats, needed: Bools) -> tuple[GroupCurves, Ints, Floats] | None:
    """Fit curves to the groups that need one. Return them, the rows that they apply to, and their values there.

    Trees that the filters drop are used only in a group that has no other measured tree.
    """
    measured = sale.sampled & ~np.isnan(values + sale.tally.number("dbh")) & sale.any_in_group(needed)[sale.group]
    measured &= ~is_broken(sale.tally)
    measured &= kept | ~sale.any_in_group(measured & kept)[sale.group]
    if not measured.any():
        return None
    curves = GroupCurves(sale, measured, values)
    rows = np.flatnonzero(needed & curves.fitted[sale.group])
    return curves, rows, curves.at(rows)


def _impute_heights(
    sale: MarkedSale, kept: Bools, imputable: Bools, trees: TreeContents, source: VolumeSource | None
) -> tuple[GroupCurves, Bools] | None:
    lacking = np.isnan(trees.height)
    fit = _fit(sale, kept, trees.height, lacking & (imputable | trees.measured & (sale.tally.number("dbh") > 0)))
    if fit is None:
        return None
    curves, rows, heights = fit
    trees.height[rows] = np.maximum(heights, BREAST_HEIGHT)
    trees.volume[rows] = _volume_at(sale, source, trees, rows, trees.height[rows])
    return curves, mask_of(rows, len(kept))


def _impute_form_heights(
    sale: MarkedSale, kept: Bools, imputable: Bools, trees: TreeContents, volume: Floats
) -> tuple[GroupCurves, Bools] | None:
    """Impute volumes by a form-height curve, where they do not depend on height. `volume` is before the filters."""
    basal_area = tree_basal_area(sale.tally.number("dbh"))
    fit = _fit(sale, kept, volume / basal_area, imputable & ~trees.measured)
    if fit is None:
        return None
    curves, rows, form_heights = fit
    trees.volume[rows] = form_heights * basal_area[rows]
    return curves, mask_of(rows, len(imputable))


def _add_scales(sale: MarkedSale, kept: Bools, imputable: Bools, trees: TreeContents, yields: TreeYields) -> None:
    """Add the yields of the products' own equations. A tree with only a dbh takes its product's curve in its group.

    Where the trees have no volume, their basal area stands in for it, to weight defect and to mark the sample.
    """
    assert yields.scales
    scales, basal_area = yields.scales, tree_basal_area(sale.tally.number("dbh"))
    if not yields.source:
        trees.measured = kept & ~np.isnan(scales.scale + basal_area)
        trees.volume = np.where(trees.measured | imputable, basal_area, np.nan)
    zeros = {key: np.zeros(len(kept)) for key in trees.amounts}
    for (name, unit), own in scales.trees.items():
        scale = np.where(own | scales.undecided, scales.scale, 0.0)
        needed = own & np.isnan(scale) & ~np.isnan(trees.volume + basal_area)
        if fit := _fit(sale, kept, np.where(own, scale / basal_area, np.nan), needed):
            scale[fit[1]] = fit[2] * basal_area[fit[1]]
        parts = yields.parts_of_scale(name, unit)
        added = {key: scale if factor is None else scale * fill_nan(factor, 0.0) for key, factor in parts.items()}
        trees.amounts |= {key: trees.amounts[key] + amounts for key, amounts in added.items()}
        if fit:
            responses = zeros | {key: fill_nan(amounts, 0.0) for key, amounts in added.items()}
            trees.imputations.append(GroupImputation(fit[0], mask_of(fit[1], len(kept)), responses))


def _responses(more: Yields, less: Yields) -> Yields:
    return {key: fill_nan((more[key] - less[key]) / (2 * HEIGHT_STEP), 0.0) for key in more}


def _impute_amounts(sale: MarkedSale, trees: TreeContents, yields: TreeYields | None) -> None:
    """Impute the amounts that a tree with a volume lacks, from its group's amount per m³.

    Where species have products of their own, only trees of its species are used.
    """
    has_volume, alike = ~np.isnan(trees.volume), sale.group
    if yields and yields.assortments and any(product.species for product in yields.assortments.products):
        alike = sale.group_and_species
    for key, values in trees.amounts.items():
        lacking = has_volume & np.isnan(values)
        if lacking.any():
            donors, kind = has_volume & ~lacking, sale.group if key.quantity in OF_BIOMASS else alike
            base = trees.volume
            if yields and yields.biomass and key.quantity in OF_BIOMASS:
                base = base * yields.biomass.relative_density
            amount, volume = (group_sums(kind[donors], own[donors], kind.max() + 1) for own in (values, base))
            values[lacking] = base[lacking] * (amount / volume)[kind[lacking]]


def _defect(sale: MarkedSale, trees: TreeContents, written: Floats) -> Defect:
    """Return the defect. A blank is 0 on a measured tree; a species with none measured takes its group's defect."""
    share, donors = fill_nan(written, 0.0), trees.measured & sale.sampled
    loss, usual = share * trees.volume, np.zeros(len(share))
    for kind in (sale.group, sale.group_and_species):
        lost, volume = (group_sums(kind[donors], own[donors], kind.max() + 1) for own in (loss, trees.volume))
        usual = fill_nan((lost / volume)[kind], usual)
    imputed = np.isnan(written) & ~trees.measured & ~np.isnan(trees.volume)
    return Defect(np.where(imputed, usual, share), imputed)
