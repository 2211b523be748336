"""What trees hold besides their volume, estimated as volume is: products, value, net volume, biomass and carbon.

A product, its scale and its value are each a share of the tree's volume, so they follow that volume through every
ratio, curve and factor, and add up with it. Biomass is an amount of its own, since it needs no volume.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan
from cruise.sampling.jackknife import Replicates
from cruise.trees.expansion import NUDGE, Expansion
from cruise.trees.height_curve import Curve
from cruise.trees.imputation import Amount, Ratio
from cruise.trees.options import Heights
from cruise.trees.products.assortments import Assortments
from cruise.trees.products.price_list import REST
from cruise.trees.products.tree_yields import TreeYields, YieldKey, find_tree_yields
from cruise.trees.tree_list import TreeList, TreeSelection

Shift = Callable[[TreeSelection], Replicates]  # what leaving out each unit does to a total, through something fitted


@dataclass(frozen=True)
class Share:
    """A factor on each row's volume. The `shifts` carry the error of those factors that were not measured."""

    values: Floats
    shifts: tuple[Shift, ...] = ()


@dataclass(frozen=True)
class StandYield:
    """An `amount` times each of the `shares`."""

    amount: Amount
    shares: tuple[Share, ...] = ()

    def total(self, choice: TreeSelection) -> Replicates:
        total = self.amount.total(_times(choice, self.shares))
        for share in self.shares:
            others = _times(choice, tuple(other for other in self.shares if other is not share))
            total = sum((shift(others) for shift in share.shifts), total)
        return total

    def each(self) -> Floats:
        return np.asarray(np.prod([self.amount.each, *(share.values for share in self.shares)], axis=0))


def _times(choice: TreeSelection, shares: tuple[Share, ...]) -> TreeSelection:
    for share in shares:
        choice = choice.times(share.values)
    return choice


def find_stand_yields(expansion: Expansion) -> tuple[dict[YieldKey, StandYield], str]:
    """Everything that the tally's trees hold, and the published models that biomass comes from."""
    tally = expansion.sample.tally
    second = tally.companions.get("subsample")
    holdings = find_tree_yields(tally, (expansion.trees if second else expansion.measured).kept, expansion.source)
    of_measured = find_tree_yields(second, expansion.measured.kept, expansion.source) if second else holdings
    if holdings is None and of_measured is None:
        return {}, ""
    holdings = holdings or TreeYields(tally, None, None, None)
    goods = {}
    if volume := expansion.amounts.get("volume"):
        sound = _sound_share(expansion, volume, holdings, of_measured)
        if sound:
            goods[YieldKey("net_volume", net=True)] = StandYield(volume, (sound,))
        for holding, share in _product_shares(expansion, volume, holdings).items():
            goods[holding] = StandYield(volume, (share, sound) if holding.net and sound else (share,))
    return goods | _biomass(expansion, holdings, of_measured), holdings.description


def _sound_share(expansion: Expansion, volume: Amount, own: TreeYields, of_measured: TreeYields | None) -> Share | None:
    """1 − defect. A blank is 0 on a measured tree; a count tree with none takes its species' measured share."""
    trees, measured = expansion.trees, expansion.measured
    written = of_measured.defect if of_measured else None
    if own.defect is None and written is None:
        return None
    sound = np.full(len(trees.kept), np.nan) if own.defect is None else 1 - own.defect
    sound = np.where(volume.known, fill_nan(sound, 1.0), sound)
    net = measured.volume if written is None else measured.volume * (1 - fill_nan(written, 0.0))
    lenders = np.flatnonzero(measured.kept & (measured.volume > 0))
    ratio = Ratio(trees, trees.kept & np.isnan(sound), volume.each, measured, lenders, net, measured.volume)
    return _with_borrowed(Share(fill_nan(sound, 0.0)), ratio)


def _with_borrowed(share: Share, ratio: Ratio) -> Share:
    """The share, with the ratio's on the rows that lack one."""
    values, rows = share.values.copy(), np.flatnonzero(ratio.count_trees)
    if not len(rows):
        return share
    values[rows] = ratio.rates(rows)
    lent = values * ratio.base

    def shift(choice: TreeSelection) -> Replicates:
        own = choice.among(ratio.count_trees)
        pools = (ratio.at_species_means(part, pool) for pool, part in own.parts(ratio.trees.pool))
        return sum(pools, -own.total(lent))

    return Share(values, (*share.shifts, shift))


def _product_shares(expansion: Expansion, volume: Amount, holdings: TreeYields) -> dict[YieldKey, Share]:
    """Each tree is cut as the curve draws it. One that cannot be cut takes the shares of its species."""
    if not holdings.assortments:
        return {}
    trees, filling = expansion.trees, volume.filling
    measured = expansion.measured if expansion.in_one_file else trees  # it may add trees with a count of 0
    known = measured.kept & ~np.isnan(measured.volume)
    sized = known | filling.filled if filling else known
    drawn = np.where(known, measured.volume, filling.values if filling else np.nan) / measured.stems
    sized = sized & (drawn > 0) & np.isfinite(drawn)
    # A tree of unknown size is tried as one unit of volume: what it gives is then the share itself.
    stem = _Stems(holdings, np.where(sized, expansion.heights, np.nan), np.where(sized, drawn, 1.0))
    rows = np.flatnonzero(measured.kept)
    shares = {}
    for holding, amounts in stem.cut(rows).items():
        shares[holding] = np.zeros(len(sized))
        shares[holding][rows] = amounts / stem.volume[rows]
    shifts: dict[YieldKey, list[Shift]] = {holding: [] for holding in shares}
    for curve, taller, larger in _moves(expansion, volume, sized):
        moved = np.flatnonzero(taller | (larger != 0))
        up, down = (stem.cut(moved, 1 + step * taller[moved], 1 + step * larger[moved]) for step in (NUDGE, -NUDGE))
        for holding, share in shares.items():
            change = (up[holding] - down[holding]) / (2 * NUDGE * stem.volume[moved]) - (share * larger)[moved]
            response = np.zeros(len(sized))
            response[moved] = fill_nan(change * volume.each[moved], 0.0)
            shifts[holding].append(_along(curve, response))
    # Proportions under --prorate are those of all trees with a dbh, and the two must agree for products to add up.
    lending = sized if Heights(expansion.sample.tally.options).prorate else known
    found = {holding: Share(fill_nan(share, 0.0), tuple(shifts[holding])) for holding, share in shares.items()}
    for uncut, lent in _as_lent(stem, shares, holdings.assortments):
        for holding, own in found.items():
            found[holding] = _with_borrowed(
                own, _species_shares(trees, measured, volume, uncut, lent[holding], lending)
            )
    return found | {holding: Share(np.full(len(sized), np.nan)) for holding in holdings.unpriced}


def _as_lent(
    stems: "_Stems", shares: dict[YieldKey, Floats], assortments: Assortments
) -> Iterator[tuple[Bools, dict[YieldKey, Floats]]]:
    """The trees of each assortment that could not be cut, and the shares that the others lend them.

    A tree of another assortment, as of a species with products of its own, is first cut anew by theirs.
    """
    which, uncut = assortments.which, np.isnan(shares[YieldKey("volume", REST)])
    for index in np.unique(which[uncut]):
        own = assortments.distinct[index]
        offered = {product.row for product in own.products}
        unlike = [own.graded or any(p.row not in offered for p in other.products) for other in assortments.distinct]
        rows = np.flatnonzero(np.array([*unlike, False])[which] & (which != index) & ~uncut)
        as_theirs = replace(stems.holdings, assortments=replace(assortments, which=np.full(len(which), index)))
        lent = {holding: share.copy() for holding, share in shares.items()}
        for holding, amounts in replace(stems, holdings=as_theirs).cut(rows).items():
            lent[holding][rows] = amounts / stems.volume[rows]
        yield uncut & (which == index), lent


@dataclass(frozen=True)
class _Stems:
    """The height and volume of one tree on each row."""

    holdings: TreeYields
    height: Floats
    volume: Floats

    def cut(self, rows: Ints, taller: Floats | float = 1.0, larger: Floats | float = 1.0) -> dict[YieldKey, Floats]:
        products = replace(self.holdings, defect=None, biomass=None)
        return products.of(rows, self.height[rows] * taller, self.volume[rows] * larger)


def _moves(expansion: Expansion, volume: Amount, sized: Bools) -> list[tuple[Curve, Bools, Floats]]:
    """Each curve, with the trees whose height rises with it, and d ln volume / d ln curve for each tree."""
    filling, heights = volume.filling, expansion.height_curve
    taller = sized & np.isnan(expansion.trees.height) & ~np.isnan(expansion.heights)
    moves = []
    if filling:
        larger = np.where(sized, fill_nan(filling.response / filling.values, 0.0), 0.0)
        moves.append((filling.curve, taller & (filling.curve is heights), larger))
    if heights and taller.any() and not (filling and filling.curve is heights):
        moves.append((heights, taller, np.zeros(len(sized))))
    return moves


def _along(curve: Curve, response: Floats) -> Shift:
    moved = response != 0
    return lambda choice: curve.shift(choice.among(moved), response)


def _species_shares(
    trees: TreeList, measured: TreeList, volume: Amount, uncut: Bools, share: Floats, lending: Bools
) -> Ratio:
    """The trees that are `lending` give their shares, or where none of those could be cut, any that could."""
    cut = measured.kept & ~np.isnan(share)
    lenders = cut & lending if (cut & lending).any() else cut
    weight = volume.each if measured is trees else np.where(trees.kept, volume.each, fill_nan(measured.volume, 0.0))
    return Ratio(trees, uncut, volume.each, measured, np.flatnonzero(lenders), share * weight, weight)


def _biomass(expansion: Expansion, own: TreeYields, of_measured: TreeYields | None) -> dict[YieldKey, StandYield]:
    model, trees = own.biomass, expansion.trees
    if model is None:
        return {}

    def weighed(holdings: TreeYields | None, these: TreeList) -> Floats:
        rows, tonnes = np.flatnonzero(these.kept), np.full(len(these.kept), np.nan)
        if holdings and holdings.biomass:
            tonnes[rows] = holdings.biomass.amount(rows, these.height[rows]) * these.stems[rows]
        return tonnes

    tonnes = weighed(own, trees)
    amount = expansion.borrowed(
        tonnes,
        tonnes if expansion.measured is trees else weighed(of_measured, expansion.measured),
        lambda: expansion.by_height(np.isnan(tonnes), lambda rows, h: model.amount(rows, h) * trees.stems[rows]),
        (model.relative_density, of_measured.biomass.relative_density) if of_measured and of_measured.biomass else None,
    )
    if amount is None:
        own.tally.log.warn(
            "no-measured-trees", "There is no biomass: no tree has all that its model needs.", "Measure dbh and height."
        )
        return {}
    return {
        YieldKey("biomass"): StandYield(amount),
        YieldKey("carbon"): StandYield(amount, (Share(model.carbon_share),)),
    }
