"""Cut (buck) stems into products, from the stump up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums
from cruise.tally.model import MERCHANTABLE_MEASURES, Tally
from cruise.trees.options import SaleOptions
from cruise.trees.products.assortments import TOLERANCE, Assortment, Assortments
from cruise.trees.products.price_list import Product
from cruise.trees.products.stem import Stems, scale_logs, with_trim
from cruise.trees.volume.merchantable import CORD_OVER_BARK, CORD_UNDER_BARK, check_within_height, merchantable_length
from cruise.trees.volume.source import VolumeSource
from cruise.units import FOOT

_STUMP = {"metric": 0.3, "us": FOOT}  # m


class StemFacts(NamedTuple):
    """What is known of each stem besides its volume and height. Lengths are in m, and NaN where they do not apply.

    `merchantable` is the most that its first product may take. A count tree has a `merchantable_share` of its height
    instead. A broken stem ends at `broken_at`, and has a `whole_height` if its own is that of the break.
    """

    dbh: Floats
    stump: Floats
    cord: Floats  # m³
    merchantable: Floats
    merchantable_share: Floats
    broken_at: Floats
    whole_height: Floats

    def take(self, rows: Ints) -> "StemFacts":
        return StemFacts._make(values[rows] for values in self)


def stem_facts(tally: Tally, source: VolumeSource, assortments: Assortments) -> StemFacts:
    given = SaleOptions(tally.options).stump
    stump = (
        np.where(source.from_stump, 0, _STUMP[tally.system]) if given is None else tally.in_metric(SaleOptions.stump)
    )
    if given and np.any(source.from_stump):
        tally.log.note("The model's volume already excludes the stump, so --stump deducts that much more.")
    cord = np.where(source.under_bark, CORD_UNDER_BARK, CORD_OVER_BARK)
    broken = source.broken or (np.nan, np.nan)
    facts = (tally.number("dbh"), stump, cord, *_merchantable_limits(tally, assortments), *broken)
    return StemFacts._make(np.broadcast_to(values, len(tally)) for values in facts)


def _merchantable_limits(tally: Tally, assortments: Assortments) -> tuple[Floats, Floats]:
    """Return each tree's merchantable length, and for count trees its mean share of the measured heights."""
    cut = [product.row for product in assortments.products if product.is_cut and not product.equation]
    if not cut or not any(name in tally for name in MERCHANTABLE_MEASURES):
        return tally.number(""), tally.number("")
    first, height = assortments.first, tally.number("height")
    trees = np.isin(first, cut)
    check_within_height(tally, trees)
    length = merchantable_length(tally, "merch_height")
    # No logs means no sawtimber. It does not limit the pulpwood of a tree that is too thin for anything better.
    lasts = [own.products[-1].row if len(own.products) > 1 and not own.graded else -1 for own in assortments.distinct]
    is_pulp, no_logs = first == np.array([*lasts, -1])[assortments.which], tally.number("logs") == 0
    length = np.where(no_logs, np.where(is_pulp, np.where(length > 0, length, np.nan), 0.0), length)
    both = trees & ~np.isnan(length + height)
    lengths, heights = (group_sums(first[both], own[both], len(assortments.listed)) for own in (length, height))
    share = np.where(trees & np.isnan(length) & np.isnan(height), (lengths / heights)[np.maximum(first, 0)], np.nan)
    message = "Count trees were assumed to be merchantable to the same share of their height as the measured trees."
    tally.flag(
        "note",
        ~np.isnan(share),
        "height",
        message,
        "The standard error does not include the uncertainty of that share.",
    )
    return length, share


class Piece(NamedTuple):
    """The yield of one product from some `trees`: its volume, and its scale in the product's unit."""

    product: Product
    trees: Ints
    volume: Floats
    scale: Floats


class Cutting:
    """Trees being cut from the stump up. `unknown` marks those that lack a dbh or height that a product needs.

    `green_weight` is the tonnes in each m³. A product with an equation takes whole trees, and is scaled elsewhere.
    """

    def __init__(self, stems: Stems, facts: StemFacts, green_weight: Floats) -> None:
        self.volume, self.facts, self.green_weight = stems.volume, facts, green_weight
        self.stems, self.end = stems, stems.height
        if not np.isnan(facts.broken_at).all():  # a broken stem has the taper of the whole one
            height = fill_nan(facts.whole_height, stems.height)
            self.end = np.where(facts.broken_at < height, facts.broken_at, height)
            standing = Stems(np.ones(len(height)), height).volume_below(self.end)
            self.stems = Stems(stems.volume / fill_nan(standing, 1.0), height)
        self.unknown: Bools = np.isnan(stems.volume)
        self.remaining: Bools = stems.volume > 0  # some of the stem is left
        self.uncut: Bools = np.ones(len(facts.dbh), bool)
        self.unoffered: Bools = np.ones(len(facts.dbh), bool)  # it has been too thin for every product so far
        self.level: Floats = facts.stump.astype(float)

    def pieces(self, assortment: Assortment) -> Iterator[Piece]:
        for product in assortment.products:
            is_last = assortment.graded and product is assortment.products[-1]
            trees = self._with_min_dbh(0 if is_last else product.min_dbh)
            if assortment.graded:
                yield self._whole(product, trees)
            elif product.equation:
                self._mark_unknown(trees[np.isnan(self.facts.dbh[trees])])
                yield self._whole(product, trees[(self.unoffered & self.remaining)[trees]])
            elif product.is_cut:
                yield self._to_top(product, self._with_height(trees))
            else:
                yield self._remainder(product, trees)
            self.unoffered[trees] = False

    def _with_min_dbh(self, min_dbh: float) -> Ints:
        if min_dbh == 0:
            return np.flatnonzero(self.remaining)
        self._mark_unknown(np.flatnonzero(self.remaining & np.isnan(self.facts.dbh)))
        return np.flatnonzero(self.remaining & (self.facts.dbh >= min_dbh * TOLERANCE))

    def _with_height(self, trees: Ints) -> Ints:
        missing = np.isnan(self.stems.height[trees])
        self._mark_unknown(trees[missing])
        return trees[~missing]

    def _mark_unknown(self, trees: Ints) -> None:
        self.unknown[trees] = True
        self.remaining[trees] = False

    def _piece(self, product: Product, trees: Ints, volume: Floats, amount: Floats) -> Piece:
        """Return a piece whose `amount`, in m³ or board feet, is converted to the product's unit."""
        if product.equation:
            return Piece(product, trees, volume, np.zeros(len(trees)))
        if product.size.kind:
            amount = (
                amount / self.facts.cord[trees] if product.size.kind == "cord" else amount * self.green_weight[trees]
            )
        self._mark_unknown(trees[np.isnan(amount)])
        return Piece(product, trees, volume, amount / product.size.amount)

    def _highest_cut(self, product: Product, trees: Ints) -> Floats:
        """Return where the product must end: at its top, a break or, for the first, the merchantable height."""
        facts, stems = self.facts, self.stems.take(trees)
        length = fill_nan(facts.merchantable[trees], facts.merchantable_share[trees] * stems.height)
        length = with_trim(length, product.log_length) if product.log_rule else length
        limit = np.where(self.unoffered[trees], facts.stump[trees] + length, np.nan)
        return np.minimum(stems.height_at(product.top), np.fmin(self.end[trees], limit))

    def _whole(self, product: Product, trees: Ints) -> Piece:
        self.remaining[trees] = False
        amount = self.volume[trees]
        if product.log_rule:
            stems, end = self.stems.take(trees), self._highest_cut(product, trees)
            board_feet, _ = scale_logs(stems, self.level[trees], end, product.log_rule, product.log_length)
            amount = np.where(np.isnan(stems.height), np.nan, board_feet)
        return self._piece(product, trees, self.volume[trees], amount)

    def _to_top(self, product: Product, trees: Ints) -> Piece:
        stems, start = self.stems.take(trees), self.level[trees]
        end, board_feet = self._highest_cut(product, trees), None
        if product.log_rule:
            board_feet, end = scale_logs(stems, start, end, product.log_rule, product.log_length)
        elif product.log_length:
            end = start + np.floor((end - start) / product.log_length / TOLERANCE) * product.log_length
        fits = (end > start) & (end - start >= product.min_length * TOLERANCE)
        volume = stems.volume_below(end) - stems.volume_below(start)
        amount = volume if board_feet is None else board_feet
        self.level[trees[fits]] = end[fits]
        self.uncut[trees[fits]] = False
        return self._piece(product, trees[fits], volume[fits], amount[fits])

    def _remainder(self, product: Product, trees: Ints) -> Piece:
        """Take the rest of each stem. For a tree's first product that is the whole tree, including the stump."""
        if product.min_length:
            trees = self._with_height(trees)
            trees = trees[self.end[trees] - self.level[trees] >= product.min_length * TOLERANCE]
        below = np.where(self.uncut[trees], 0, self.stems.take(trees).volume_below(self.level[trees]))
        volume = self.volume[trees] - below
        self.remaining[trees] = False
        return self._piece(product, trees, volume, volume)
