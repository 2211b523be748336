"""Stand estimates of products, value, net volume, biomass and carbon, made in the same way as volume.

A product, its scale and its value are each a share of the tree's volume, so they follow that volume through every
ratio, curve and factor, and add up with it. Biomass is estimated separately, since it needs no volume. So is a product
that has its own equation: its scale is imputed as volume is, among the trees of that product alone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_ids, mask_of, scaled, split_by
from cruise.sampling.jackknife import Replicates
from cruise.trees.expansion import HEIGHT_STEP, Expansion
from cruise.trees.height_curve import Curve
from cruise.trees.imputation import Amount, Ratio
from cruise.trees.options import HeightOptions
from cruise.trees.products.assortments import UNKNOWN_PRODUCT, Assortments
from cruise.trees.products.price_list import REST
from cruise.trees.products.tree_yields import TreeYields, YieldKey, Yields, find_tree_yields
from cruise.trees.tree_list import TreeList, TreeSelection
from cruise.trees.volume.source import VolumeSource

Shift = Callable[[TreeSelection], Replicates]  # how leaving out each unit changes a total, via a fitted curve or ratio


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

    def total(self, selection: TreeSelection) -> Replicates:
        total = self.amount.total(_times(selection, self.shares))
        for share in self.shares:
            others = _times(selection, tuple(other for other in self.shares if other is not share))
            total = sum((shift(others) for shift in share.shifts), total)
        return total

    def each(self) -> Floats:
        return np.asarray(np.prod([self.amount.each, *(share.values for share in self.shares)], axis=0))


@dataclass(frozen=True)
class SummedYield:
    parts: Sequence["AnyYield"]

    def total(self, selection: TreeSelection) -> Replicates:
        return sum((part.total(selection) for part in self.parts), selection.design.zeros())

    def each(self) -> Floats:
        return np.asarray(sum(part.each() for part in self.parts))


class _Undecided(NamedTuple):
    """Count trees whose product is not known, by `kind` (-1 on other rows), and each kind's donors, best first."""

    trees: TreeList
    base: Floats
    kind: Ints
    donors: list[list[Ints]]


@dataclass(frozen=True)
class ApportionedYield:
    """A yield of the trees whose product is `known`, and of the undecided ones at the same rate to their base."""

    known: SummedYield
    undecided: _Undecided

    @cached_property
    def _rates(self) -> list[Replicates]:
        trees, base = self.undecided.trees, self.undecided.base
        return [
            reduce(fill_nan, (self.known.total(own) / own.total(base) for own in map(trees.select, choices)))
            for choices in self.undecided.donors
        ]

    def total(self, selection: TreeSelection) -> Replicates:
        total, kind = self.known.total(selection), self.undecided.kind
        for code, part in selection.among(kind >= 0).groupby(kind):
            total = total + scaled(part.total(self.undecided.base), selection.design.pick(self._rates[code]))
        return total

    def each(self) -> Floats:
        values, (trees, base, kind, _) = self.known.each(), self.undecided
        for code, rows in split_by(kind, np.flatnonzero(kind >= 0)):
            values[rows] = base[rows] * self._rates[code][trees.stratum[rows]]
        return values


AnyYield = StandYield | SummedYield | ApportionedYield


@dataclass(frozen=True)
class _Stems:
    """The height and volume of one tree on each row."""

    yields: TreeYields
    height: Floats
    volume: Floats

    def cut(self, rows: Ints, taller: Floats | float = 1.0, larger: Floats | float = 1.0) -> Yields:
        products = replace(self.yields, defect=None, biomass=None, recorded={})
        return products.of(rows, self.height[rows] * taller, self.volume[rows] * larger)


def _times(selection: TreeSelection, shares: tuple[Share, ...]) -> TreeSelection:
    for share in shares:
        selection = selection.times(share.values)
    return selection


def find_stand_yields(expansion: Expansion) -> tuple[dict[YieldKey, AnyYield], TreeYields | None]:
    """Return every yield of the stand, and the calculator of single trees' yields that they come from."""
    tally = expansion.sample.tally
    subsample = tally.companions.get("subsample")
    yields = find_tree_yields(tally, (expansion.trees if subsample else expansion.measured).kept, expansion.source)
    of_measured = yields
    if subsample:  # the columns of --sum are the tally's own
        subsample = subsample.updated(options=subsample.options.changed(sum=None))
        of_measured = find_tree_yields(subsample, expansion.measured.kept, expansion.source)
    if yields is None and of_measured is None:
        return {}, None
    yields = yields or TreeYields(tally, None, None, None)
    found: dict[YieldKey, StandYield] = {}
    if volume := expansion.amounts.get("volume"):
        sound = _sound_share(expansion, volume, yields, of_measured)
        if sound:
            found[YieldKey("net_volume", net=True)] = StandYield(volume, (sound,))
        for key, share in _product_shares(expansion, volume, yields).items():
            found[key] = StandYield(volume, (share, sound) if key.net and sound else (share,))
    by_equation = _with_own_equations(expansion, yields, found)
    return {**found, **by_equation, **_biomass(expansion, yields, of_measured), **_recorded(expansion, yields)}, yields


def _blank(trees: TreeList, rows: Bools) -> StandYield:
    """Return a yield that is unknown wherever these rows are part of it."""
    return StandYield(Amount(trees, np.where(rows, np.nan, 0.0), trees.kept, []))


def _with_own_equations(
    expansion: Expansion, yields: TreeYields, of_volume: dict[YieldKey, StandYield]
) -> dict[YieldKey, AnyYield]:
    """Return the yields that the products' own equations add to, together with their parts `of_volume`."""
    scales, trees = yields.scales, expansion.trees
    if not scales:
        return {}
    parts: dict[YieldKey, list[StandYield]] = defaultdict(list)
    for (name, unit), rows in scales.trees.items():
        scale = _product_scale(expansion, yields, rows, name)
        for key, factor in yields.parts_of_scale(name, unit).items():
            parts[key].append(scale if factor is None else replace(scale, shares=(*scale.shares, Share(factor))))
    undecided, unknown = _undecided(trees, yields), _blank(trees, trees.kept)
    found: dict[YieldKey, AnyYield] = {}
    for key in yields.product_keys:
        own: AnyYield = SummedYield(parts[key])
        own = ApportionedYield(SummedYield(parts[key]), undecided) if undecided and parts[key] else own
        if key in yields.unpriced:
            found[key] = unknown
        elif yields.needs_volume(key):
            found[key] = SummedYield([own, of_volume.get(key, unknown)]) if parts[key] else of_volume.get(key, unknown)
        else:
            found[key] = own
    return found


def _expanded_like_volume(expansion: Expansion, amounts: Floats, rows: Bools | bool = True) -> Expansion:
    """Return an expansion of these rows with each tree's amount, NaN on a count tree, in place of volume."""

    def with_amounts(trees: TreeList) -> TreeList:
        return replace(trees, kept=trees.kept & rows, volume=amounts * trees.stems)

    has_uncounted = expansion.in_one_file and expansion.measured is not expansion.trees
    return Expansion(
        expansion.sample,
        with_amounts(expansion.trees),
        VolumeSource("", amounts, is_volume=True),
        with_amounts(expansion.measured) if has_uncounted else None,
        with_stems=False,
        by_curve=expansion.by_curve,
    )


def _recorded(expansion: Expansion, yields: TreeYields) -> dict[YieldKey, StandYield]:
    """Return the yields that the tally gives for each tree: its biomass, and the columns of --sum."""
    found: dict[YieldKey, StandYield] = {}
    for name, values in yields.recorded.items():
        if amount := _expanded_like_volume(expansion, values).amounts.get("volume"):
            found |= _with_carbon(amount, yields) if name == "biomass" else {YieldKey(name): StandYield(amount)}
        else:
            message = f"{name} cannot be estimated, because no tree has a value for it (and, in an angle count, a dbh)."
            yields.tally.log.warn("no-measured-trees", message, "Measure some trees.")
    return found


def _with_carbon(biomass: Amount, yields: TreeYields) -> dict[YieldKey, StandYield]:
    following = {key: StandYield(biomass, (Share(factor),)) for key, factor in yields.of_biomass().items()}
    return {YieldKey("biomass"): StandYield(biomass), **following}


def _product_scale(expansion: Expansion, yields: TreeYields, rows: Bools, name: str) -> StandYield:
    """Return the net scale of the product that these rows go to, imputed to its count trees from its measured ones."""
    assert yields.scales
    sample, part = expansion.sample, _expanded_like_volume(expansion, yields.scales.scale, rows)
    trees, measured = part.trees, part.measured
    measured_in = np.bincount(trees.stratum[measured.kept & ~np.isnan(measured.volume)], minlength=len(sample.strata))
    unmeasured = trees.kept & (measured_in == 0)[trees.stratum]
    if unmeasured.any():
        where = sample.strata.names(np.unique(trees.stratum[unmeasured]))
        message = f"No tree of {name} was measured in {where}, so its scale and value, and the total value, are blank."
        column = "product" if "product" in sample.tally else "dbh"
        remedy = "Measure the dbh of some of its trees, and the logs, sticks or height that its equation needs."
        sample.tally.warn("no-measured-trees", unmeasured, column, message, remedy)
    if "volume" not in part.amounts:
        return _blank(expansion.trees, trees.kept)
    sound = _sound_share(part, part.amounts["volume"], yields, yields)
    return StandYield(part.amounts["volume"], (sound,) if sound else ())


def _undecided(trees: TreeList, yields: TreeYields) -> _Undecided | None:
    """Match the count trees that have no dbh with the trees of their species and kind of plot, or else of any species.

    One that names its product is matched only with trees of that product.
    """
    assert yields.scales and yields.assortments
    assortments, rows = yields.assortments, np.flatnonzero(trees.kept & yields.scales.undecided)
    if not len(rows):
        return None
    kind, decided = np.full(len(trees.kept), -1), trees.kept & (assortments.first != UNKNOWN_PRODUCT)
    nest = trees.ratio_group % trees.nests
    kind[rows], first = group_ids(trees.species[rows] + 1, assortments.which[rows], nest[rows])
    donors = []
    for row in rows[first]:
        alike, assortment = decided & (nest == nest[row]), assortments.distinct[assortments.which[row]]
        if assortment.graded:
            named = [own.row for own in assortments.listed if own.name == assortment.products[0].name]
            alike &= np.isin(assortments.first, named)
        donors.append([np.flatnonzero(alike & (trees.species == trees.species[row])), np.flatnonzero(alike)])
    alone = mask_of(rows, len(kind)) & np.array([not len(own[0]) for own in donors])[kind]
    message = (
        "No similar tree has a dbh, so this tree's products and prices were imputed from the other species, if there "
        "are any."
    )
    yields.tally.warn("no-measured-trees", alone, "species", message, "Measure some trees of its species.")
    return _Undecided(trees, np.where(trees.angle, trees.basal_area, trees.stems), kind, donors)


def _sound_share(expansion: Expansion, volume: Amount, own: TreeYields, of_measured: TreeYields | None) -> Share | None:
    """Return 1 − defect. A blank defect is 0 on a measured tree; a count tree takes its species' measured share."""
    trees, measured = expansion.trees, expansion.measured
    defect = of_measured.defect if of_measured else None
    if own.defect is None and defect is None:
        return None
    sound = np.full(len(trees.kept), np.nan) if own.defect is None else 1 - own.defect
    sound = np.where(volume.known, fill_nan(sound, 1.0), sound)
    net = measured.volume if defect is None else measured.volume * (1 - fill_nan(defect, 0.0))
    donors = np.flatnonzero(measured.kept & (measured.volume > 0))
    ratio = Ratio(trees, trees.kept & np.isnan(sound), volume.each, measured, donors, net, measured.volume)
    return _with_imputed(Share(fill_nan(sound, 0.0)), ratio)


def _with_imputed(share: Share, ratio: Ratio) -> Share:
    """Return the share, with the rows that lack one imputed from the ratio."""
    values, rows = share.values.copy(), np.flatnonzero(ratio.count_trees)
    if not len(rows):
        return share
    values[rows] = ratio.rates(rows)
    imputed = values * ratio.base

    def shift(selection: TreeSelection) -> Replicates:
        own = selection.among(ratio.count_trees)
        totals = (ratio.at_species_means(part, group) for group, part in own.groupby(ratio.trees.ratio_group))
        return sum(totals, -own.total(imputed))

    return Share(values, (*share.shifts, shift))


def _product_shares(expansion: Expansion, volume: Amount, yields: TreeYields) -> dict[YieldKey, Share]:
    """Return each product's share of volume, cutting trees at their imputed size or else using species' shares."""
    if not yields.assortments:
        return {}
    trees, filling = expansion.trees, volume.curve_imputation
    measured = expansion.measured if expansion.in_one_file else trees  # it may add trees with a count of 0
    known = measured.kept & ~np.isnan(measured.volume)
    sized = known | filling.filled if filling else known
    tree_volume = np.where(known, measured.volume, filling.values if filling else np.nan) / measured.stems
    sized = sized & (tree_volume > 0) & np.isfinite(tree_volume)
    # A tree of unknown size is given one unit of volume, so that its yields are its shares.
    stems = _Stems(yields, np.where(sized, expansion.heights, np.nan), np.where(sized, tree_volume, 1.0))
    rows = np.flatnonzero(measured.kept)
    shares = {}
    for key, amounts in stems.cut(rows).items():
        shares[key] = np.zeros(len(sized))
        shares[key][rows] = amounts / stems.volume[rows]
    shifts: dict[YieldKey, list[Shift]] = {key: [] for key in shares}
    for curve, taller, larger in _curve_effects(expansion, volume, sized):
        moved = np.flatnonzero(taller | (larger != 0))
        up, down = (
            stems.cut(moved, 1 + step * taller[moved], 1 + step * larger[moved]) for step in (HEIGHT_STEP, -HEIGHT_STEP)
        )
        for key, share in shares.items():
            change = (up[key] - down[key]) / (2 * HEIGHT_STEP * stems.volume[moved]) - (share * larger)[moved]
            response = np.zeros(len(sized))
            response[moved] = fill_nan(change * volume.each[moved], 0.0)
            shifts[key].append(_curve_shift(curve, response))
    # --prorate takes its proportions from all trees with a dbh. Shares must too, or the products would not add up.
    preferred = sized if HeightOptions(expansion.sample.tally.options).prorate else known
    found = {key: Share(fill_nan(share, 0.0), tuple(shifts[key])) for key, share in shares.items()}
    for uncut, donor_shares in _donor_shares(stems, shares, yields.assortments):
        weight = volume.each if measured is trees else np.where(trees.kept, volume.each, fill_nan(measured.volume, 0.0))
        for key, share in donor_shares.items():
            cut = measured.kept & ~np.isnan(share)
            donors = np.flatnonzero(cut & preferred if (cut & preferred).any() else cut)
            ratio = Ratio(trees, uncut, volume.each, measured, donors, share * weight, weight)
            found[key] = _with_imputed(found[key], ratio)
    return found | {key: Share(np.full(len(sized), np.nan)) for key in yields.unpriced}


def _donor_shares(stems: _Stems, shares: Yields, assortments: Assortments) -> Iterator[tuple[Bools, Yields]]:
    """Yield each assortment's trees that could not be cut, and the other trees' shares to impute from.

    A donor of another assortment, such as a species with its own products, is first recut to this assortment.
    """
    which, uncut = assortments.which, np.isnan(shares[YieldKey("volume", REST)])
    for index in np.unique(which[uncut]):
        own = assortments.distinct[index]
        offered = {product.row for product in own.products}
        unlike = [own.graded or any(p.row not in offered for p in other.products) for other in assortments.distinct]
        rows = np.flatnonzero(np.array([*unlike, False])[which] & (which != index) & ~uncut)
        recut = replace(stems.yields, assortments=replace(assortments, which=np.full(len(which), index)))
        donor_shares = {key: share.copy() for key, share in shares.items()}
        for key, amounts in replace(stems, yields=recut).cut(rows).items():
            donor_shares[key][rows] = amounts / stems.volume[rows]
        yield uncut & (which == index), donor_shares


def _curve_effects(expansion: Expansion, volume: Amount, sized: Bools) -> Iterator[tuple[Curve, Bools, Floats]]:
    """Yield each curve, with the trees whose height rises with it, and each tree's d ln volume / d ln curve."""
    filling, heights = volume.curve_imputation, expansion.height_curve
    taller = sized & np.isnan(expansion.trees.height) & ~np.isnan(expansion.heights)
    if filling:
        larger = np.where(sized, fill_nan(filling.response / filling.values, 0.0), 0.0)
        yield filling.curve, taller & (filling.curve is heights), larger
    if heights and taller.any() and not (filling and filling.curve is heights):
        yield heights, taller, np.zeros(len(sized))


def _curve_shift(curve: Curve, response: Floats) -> Shift:
    moved = response != 0
    return lambda selection: curve.shift(selection.among(moved), response)


def _biomass(expansion: Expansion, own: TreeYields, of_measured: TreeYields | None) -> dict[YieldKey, StandYield]:
    model, trees = own.biomass, expansion.trees
    if model is None:
        return {}

    def weigh(yields: TreeYields | None, tree_list: TreeList) -> Floats:
        rows, tonnes = np.flatnonzero(tree_list.kept), np.full(len(tree_list.kept), np.nan)
        if yields and yields.biomass:
            tonnes[rows] = yields.biomass.amount(rows, tree_list.height[rows]) * tree_list.stems[rows]
        return tonnes

    tonnes = weigh(own, trees)
    amount = expansion.impute_amount(
        tonnes,
        tonnes if expansion.measured is trees else weigh(of_measured, expansion.measured),
        lambda: expansion.impute_by_height(np.isnan(tonnes), lambda rows, h: model.amount(rows, h) * trees.stems[rows]),
        (model.relative_density, of_measured.biomass.relative_density) if of_measured and of_measured.biomass else None,
    )
    if amount is None:
        message = "Biomass cannot be estimated, because no tree has all the measurements that the model needs."
        own.tally.log.warn("no-measured-trees", message, "Measure dbh and height.")
        return {}
    return _with_carbon(amount, own)
