"""Find the products that each tree may yield, and cut (buck) its stem into them."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_ids, mask_of
from cruise.findings import Severity, did_you_mean, join_and
from cruise.tally.model import Tally
from cruise.trees.products.price_list import REST, Product, read_products
from cruise.trees.products.stem import SHORTEST_LOG, Stems, scale_logs
from cruise.trees.volume.rule import species_key, species_names
from cruise.trees.volume.source import VolumeSource

_TOLERANCE = 1 - 1e-9  # lets a size equal to its limit pass despite unit conversion
_POLE_LENGTH = 6.0  # m; a product this long may reasonably be listed before one with a larger top


class Assortment(NamedTuple):
    """The products that some trees may yield, best first. With no products, the whole tree is `REST`.

    A `graded` tree goes whole to the first product whose minimum dbh it meets, or else to the last.
    """

    products: tuple[Product, ...]
    graded: bool = False


class Piece(NamedTuple):
    """The yield of one product from some `trees`: its volume, and its scale in the product's unit."""

    product: Product
    trees: Ints
    volume: Floats
    scale: Floats


class Cutting:
    """Trees being cut from the stump up. `unknown` marks those that lack a dbh or height that a product needs."""

    def __init__(self, stems: Stems, dbh: Floats, stump: float) -> None:
        self.stems, self.dbh = stems, dbh
        self.unknown: Bools = np.isnan(stems.volume)
        self.remaining: Bools = stems.volume > 0  # some of the stem is left
        self.uncut: Bools = np.ones(len(dbh), bool)
        self.level: Floats = np.full(len(dbh), stump)

    def pieces(self, assortment: Assortment) -> Iterator[Piece]:
        for product in assortment.products:
            if assortment.graded:
                is_last = product is assortment.products[-1]
                yield self._whole(product, self._with_min_dbh(0 if is_last else product.min_dbh))
            elif product.is_cut:
                yield self._to_top(product, self._with_height(self._with_min_dbh(product.min_dbh)))
            else:
                yield self._remainder(product, self._with_min_dbh(product.min_dbh))

    def _with_min_dbh(self, min_dbh: float) -> Ints:
        if min_dbh == 0:
            return np.flatnonzero(self.remaining)
        self._mark_unknown(np.flatnonzero(self.remaining & np.isnan(self.dbh)))
        return np.flatnonzero(self.remaining & (self.dbh >= min_dbh * _TOLERANCE))

    def _with_height(self, trees: Ints) -> Ints:
        missing = np.isnan(self.stems.height[trees])
        self._mark_unknown(trees[missing])
        return trees[~missing]

    def _mark_unknown(self, trees: Ints) -> None:
        self.unknown[trees] = True
        self.remaining[trees] = False

    def _whole(self, product: Product, trees: Ints) -> Piece:
        stems = self.stems.take(trees)
        self.remaining[trees] = False
        amount = stems.volume
        if product.log_rule:
            board_feet, _ = scale_logs(stems, self.level[trees], stems.height_at(product.top), product.log_rule)
            amount = np.where(np.isnan(stems.height), np.nan, board_feet)
        return Piece(product, trees, stems.volume, amount / product.per_unit)

    def _to_top(self, product: Product, trees: Ints) -> Piece:
        stems, start = self.stems.take(trees), self.level[trees]
        end, board_feet = stems.height_at(product.top), None
        if product.log_rule:
            board_feet, end = scale_logs(stems, start, end, product.log_rule)
        fits = (end > start) & (end - start >= product.min_length * _TOLERANCE)
        volume = stems.volume_below(end) - stems.volume_below(start)
        amount = volume if board_feet is None else board_feet
        self.level[trees[fits]] = end[fits]
        self.uncut[trees[fits]] = False
        return Piece(product, trees[fits], volume[fits], amount[fits] / product.per_unit)

    def _remainder(self, product: Product, trees: Ints) -> Piece:
        """Take the rest of each stem. For a tree's first product that is the whole tree, including the stump."""
        if product.min_length:
            trees = self._with_height(trees)
            trees = trees[self.stems.height[trees] - self.level[trees] >= product.min_length * _TOLERANCE]
        stems = self.stems.take(trees)
        volume = stems.volume - np.where(self.uncut[trees], 0, stems.volume_below(self.level[trees]))
        self.remaining[trees] = False
        return Piece(product, trees, volume, volume / product.per_unit)


@dataclass(frozen=True)
class Assortments:
    """The distinct assortments, each row's index among them or -1, and their products in the file's order."""

    distinct: list[Assortment]
    which: Ints
    products: list[Product]

    def trees_of(self, products: list[Product], *, graded: bool = True) -> Bools:
        """Return a mask of the rows that may yield one of these products. `graded=False` leaves out graded trees."""
        rows = {product.row for product in products}
        matches = [any(p.row in rows for p in one.products) and (graded or not one.graded) for one in self.distinct]
        return np.array([*matches, False])[self.which]


def find_assortments(tally: Tally, trees: Bools, file: Tally, source: VolumeSource) -> Assortments:
    listed = read_products(file, source.board_feet)
    keys = _species_keys(tally, trees, file, listed)
    species, grades = tally.label("species"), tally.label("product")
    rows = np.flatnonzero(trees)
    kinds, first = group_ids(np.unique(keys, return_inverse=True)[1][species.codes[rows]], grades.codes[rows])
    which = np.full(len(tally), -1)
    which[rows] = kinds
    distinct = []
    for kind, row in enumerate(rows[first]):
        key = keys[species.codes[row]]
        if grades[row]:
            distinct.append(_graded_assortment(tally, which == kind, grades[row], key, listed))
        else:
            distinct.append(Assortment(tuple(product for product in listed if product.species == key)))
    used = {product.row for assortment in distinct for product in assortment.products}
    found = Assortments(distinct, which, [product for product in listed if product.row in used])
    for assortment in distinct:
        if not assortment.graded:
            _check_order(file, assortment)
    _check_stems(tally, file, source, found)
    _check_ungraded(tally, found)
    return found


def _species_keys(tally: Tally, trees: Bools, file: Tally, listed: list[Product]) -> list[str]:
    """Return the products file's key for each of the tally's species codes, or '' if it has no rows of its own."""
    named, species = {product.species for product in listed} - {""}, tally.label("species")
    names = species_names(tally)
    if named and not names[0]:
        tally.require("species", "The products file has rows for species.")
    spellings = [(species_key(code), species_key(name)) for code, name in zip(species.values, names, strict=True)]
    keys = [next((key for key in pair if key in named), "") for pair in spellings]
    unmatched = sorted(named - set(keys))
    for code in np.unique(species.codes[trees]):
        if not keys[code] and (near := difflib.get_close_matches(spellings[code][0], unmatched, n=1, cutoff=0.85)):
            misspelt = np.array([product.species == near[0] for product in listed])
            message = f"The tally has no such species. Did you mean {species.values[code]}?"
            file.warn("misspelt-label", misspelt, "species", message, "Spell it as the tally does.")
    others = [species.values[code] for code in np.unique(species.codes[trees]) if code and not keys[code]]
    if named and others and any(not product.species for product in listed):
        file.log.note(f"The rows with no species served {join_and(others)}.")
    return keys


def _graded_assortment(tally: Tally, trees: Bools, grade: str, species: str, listed: list[Product]) -> Assortment:
    """Return the rows of the product that the tally names: those for the species, or else those for all species."""
    named = [product for product in listed if _same_product(product.name, grade)]
    rows = [product for product in named if product.species == species] or [p for p in named if not p.species]
    if not rows and grade.casefold() != REST:
        names = list(dict.fromkeys(product.name for product in listed))
        tally.refuse(
            trees,
            "product",
            f"The products file does not list this product{' for this species' if named else ''}.",
            f"{'' if named else did_you_mean(grade, names)}Add it there, write {REST} for a tree of no use, "
            f"or have every tree cut by the file with {tally.ignore_option('product')}.",
        )
    return Assortment(tuple(sorted(rows, key=lambda product: -product.min_dbh)), graded=True)


def _same_product(one: str, other: str) -> bool:
    """Compare product names, ignoring case, spacing and leading zeros (a spreadsheet turns the code 01 into 1)."""
    if one.isdecimal() and other.isdecimal():
        return one.lstrip("0") == other.lstrip("0")
    return one.casefold().split() == other.casefold().split()


def _check_order(file: Tally, assortment: Assortment) -> None:
    """Report a product that gets no wood because an earlier one takes the same trees to a top at least as small."""
    for earlier, later in combinations(assortment.products, 2):
        if later.min_dbh < earlier.min_dbh or later.top < earlier.top:
            continue
        shortest = max(earlier.min_length, SHORTEST_LOG if earlier.log_rule else 0)
        takes_all = shortest <= max(later.min_length, SHORTEST_LOG if later.log_rule else 0)
        here, remedy = mask_of(later.row, len(file)), "List the best product, with the thickest top, first."
        if later.top > earlier.top and shortest <= _POLE_LENGTH:
            message = f"The tops are in the wrong order: {earlier.name} comes first, and takes the stem past this top."
            if takes_all:
                file.refuse(here, "top", message, remedy)
            file.warn("product-order", here, "top", message, remedy)
        elif takes_all:
            message = f"No tree is cut into this product, since {earlier.name} comes first and takes the same wood."
            remedy = "Part them by min_dbh or top, or name each tree's product."
            file.warn("product-order", here, "product", message, remedy)


def _check_stems(tally: Tally, file: Tally, source: VolumeSource, found: Assortments) -> None:
    """Check that tops, lengths and log rules have a whole stem and a height, and that a minimum dbh has a dbh."""
    kind = "board feet" if source.board_feet else "merchantable"
    for product in found.products:
        trees = found.trees_of([product], graded=product.log_rule is not None)
        if not trees.any():
            continue
        if product.is_cut and (source.board_feet or (trees & source.merchantable).any()):
            message = f"Only a whole stem can be cut, and the volumes are {kind}."
            remedy = "Sell each tree whole, with no top or log rule, or take the whole stem's volume from --equation."
            file.refuse(mask_of(product.row, len(file)), "unit" if product.log_rule else "top", message, remedy)
        if product.is_cut or product.min_length:
            tally.require("height", f"To cut {product.name} from a stem, some trees need a height.")
        if product.min_dbh and "dbh" not in tally and found.trees_of([product], graded=False).any():
            raise tally.missing_column_error("dbh", remedy=f"The min_dbh of {product.name} needs it.")
    scaled = [product for product in found.products if product.log_rule]
    if (found.trees_of(scaled) & np.logical_not(source.under_bark)).any():
        message = "A log rule wants diameters under bark. If the trees' volumes are over bark, the scale is too high."
        remedy = "Take the volumes from --equation nsvb, or from another source under bark."
        file.warn("log-rule-bark", mask_of(scaled[0].row, len(file)), "unit", message, remedy)


def _check_ungraded(tally: Tally, found: Assortments) -> None:
    unlisted = np.array([*(not one.products and not one.graded for one in found.distinct), False])[found.which]
    message = f"The products file has no row for this species, so all of it is {REST} and has no value."
    tally.warn("no-price", unlisted, "species", message, "Add its rows, or rows with no species to serve all others.")
    if any(one.graded for one in found.distinct):
        ungraded = found.trees_of(found.products, graded=False) & ~np.isnan(tally.number("dbh"))
        message = "This tree names no product, as others do, so it was parted by the limits in the products file."
        has_limits = any(product.min_dbh or product.is_cut for product in found.products)
        only_measured = "height" in tally and np.isnan(tally.numbers["height"][ungraded]).all()
        level: Severity = "note" if has_limits and not only_measured else "warning"
        tally.flag(level, ungraded, "product", message, "Fill it in.", "ungraded-trees")
