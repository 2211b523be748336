"""Find the products that each tree may give, and cut it into them."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_ids, mask_of
from cruise.findings import join_and, quote_option, suggestion
from cruise.tally.model import Tally
from cruise.trees.products.price_list import REST, Product, read_products
from cruise.trees.products.stem import SHORTEST_LOG, Stems, scale_logs
from cruise.trees.volume.rule import meanings, species_key
from cruise.trees.volume.source import VolumeSource

_SLACK = 1 - 1e-9  # a size that equals its limit passes, in whatever units the two were written
_POLE = 6.0  # m; a product this long may well come before one with a thicker top


class Assortment(NamedTuple):
    """The products that some trees may give, best first. `graded` trees go whole to the first that they are thick
    enough for, or else to the last; with no products, a tree is all rest."""

    products: tuple[Product, ...]
    graded: bool = False


class Piece(NamedTuple):
    """What some `trees` give of one product: its volume, and its scale in the product's unit."""

    product: Product
    trees: Ints
    volume: Floats
    scale: Floats


class Cutting:
    """Trees being cut from the stump up. `unknown` gathers those that lack a dbh or height which a product asks for."""

    def __init__(self, stems: Stems, dbh: Floats, stump: float) -> None:
        self.stems, self.dbh = stems, dbh
        self.unknown: Bools = np.isnan(stems.volume)
        self.standing: Bools = stems.volume > 0  # some of the stem is left
        self.uncut: Bools = np.ones(len(dbh), bool)
        self.level: Floats = np.full(len(dbh), stump)

    def pieces(self, assortment: Assortment) -> Iterator[Piece]:
        for product in assortment.products:
            if assortment.graded:
                is_last = product is assortment.products[-1]
                yield self._whole(product, self._thick_enough(0 if is_last else product.min_dbh))
            elif product.is_cut:
                yield self._to_top(product, self._with_height(self._thick_enough(product.min_dbh)))
            else:
                yield self._all_that_is_left(product, self._thick_enough(product.min_dbh))

    def _thick_enough(self, least: float) -> Ints:
        if least == 0:
            return np.flatnonzero(self.standing)
        self._give_up(np.flatnonzero(self.standing & np.isnan(self.dbh)))
        return np.flatnonzero(self.standing & (self.dbh >= least * _SLACK))

    def _with_height(self, trees: Ints) -> Ints:
        lacking = np.isnan(self.stems.height[trees])
        self._give_up(trees[lacking])
        return trees[~lacking]

    def _give_up(self, trees: Ints) -> None:
        self.unknown[trees] = True
        self.standing[trees] = False

    def _whole(self, product: Product, trees: Ints) -> Piece:
        stems = self.stems.take(trees)
        self.standing[trees] = False
        amount = stems.volume
        if product.log_rule:
            board_feet, _ = scale_logs(stems, self.level[trees], stems.level_of(product.top), product.log_rule)
            amount = np.where(np.isnan(stems.height), np.nan, board_feet)
        return Piece(product, trees, stems.volume, amount / product.per_unit)

    def _to_top(self, product: Product, trees: Ints) -> Piece:
        stems, start = self.stems.take(trees), self.level[trees]
        end, board_feet = stems.level_of(product.top), None
        if product.log_rule:
            board_feet, end = scale_logs(stems, start, end, product.log_rule)
        fits = (end > start) & (end - start >= product.min_length * _SLACK)
        volume = stems.volume_below(end) - stems.volume_below(start)
        amount = volume if board_feet is None else board_feet
        self.level[trees[fits]] = end[fits]
        self.uncut[trees[fits]] = False
        return Piece(product, trees[fits], volume[fits], amount[fits] / product.per_unit)

    def _all_that_is_left(self, product: Product, trees: Ints) -> Piece:
        """As a tree's first product, that is the whole tree, stump and all."""
        if product.min_length:
            trees = self._with_height(trees)
            trees = trees[self.stems.height[trees] - self.level[trees] >= product.min_length * _SLACK]
        stems = self.stems.take(trees)
        volume = stems.volume - np.where(self.uncut[trees], 0, stems.volume_below(self.level[trees]))
        self.standing[trees] = False
        return Piece(product, trees, volume, volume / product.per_unit)


@dataclass(frozen=True)
class Assortments:
    """The distinct assortments, each row's place among them or -1, and the products in them, in the file's order."""

    distinct: list[Assortment]
    which: Ints
    products: list[Product]

    def trees_of(self, products: list[Product], *, graded: bool = True) -> Bools:
        """The rows that may give one of these products; without `graded`, only by being cut."""
        rows = {product.row for product in products}
        offers = [any(p.row in rows for p in one.products) and (graded or not one.graded) for one in self.distinct]
        return np.array([*offers, False])[self.which]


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
            distinct.append(_graded(tally, which == kind, grades[row], key, listed))
        else:
            distinct.append(Assortment(tuple(product for product in listed if product.species == key)))
    used = {product.row for assortment in distinct for product in assortment.products}
    found = Assortments(distinct, which, [product for product in listed if product.row in used])
    for assortment in distinct:
        if not assortment.graded:
            _check_order(file, assortment)
    _check_stems(tally, file, source, found)
    _warn_of_ungraded(tally, found)
    return found


def _species_keys(tally: Tally, trees: Bools, file: Tally, listed: list[Product]) -> list[str]:
    """For each of the tally's species codes, its key in the file, or '' where it has no rows of its own."""
    named, species = {product.species for product in listed} - {""}, tally.label("species")
    if named and "species" not in tally and not meanings(tally)[0]:
        raise tally.missing_column_error("species", remedy="The products file has rows for species.")
    spellings = [
        (species_key(code), species_key(name)) for code, name in zip(species.values, meanings(tally), strict=True)
    ]
    keys = [next((key for key in pair if key in named), "") for pair in spellings]
    unmet = sorted(named - set(keys))
    for code in np.unique(species.codes[trees]):
        if not keys[code] and (near := difflib.get_close_matches(spellings[code][0], unmet, n=1, cutoff=0.85)):
            slips = np.array([product.species == near[0] for product in listed])
            message = f"The tally has no such species. Did you mean {species.values[code]}?"
            file.warn("misspelt-label", slips, "species", message, "Spell it as the tally does.")
    others = [species.values[code] for code in np.unique(species.codes[trees]) if code and not keys[code]]
    if named and others and any(not product.species for product in listed):
        file.log.note(f"The rows with no species served {join_and(others)}.")
    return keys


def _graded(tally: Tally, trees: Bools, grade: str, species: str, listed: list[Product]) -> Assortment:
    """The rows of the product that the tally names: those of the species, or else those for all."""
    if grade.casefold() == REST:
        return Assortment((), graded=True)
    named = [product for product in listed if _same_product(product.name, grade)]
    for key in (species, ""):
        if rows := [product for product in named if product.species == key]:
            return Assortment(tuple(sorted(rows, key=lambda product: -product.min_dbh)), graded=True)
    names = list(dict.fromkeys(product.name for product in listed))
    tally.refuse(
        trees,
        "product",
        f"The products file does not list this product{' for this species' if named else ''}.",
        f"{'' if named else suggestion(grade, names)}Add it there, write {REST} for a tree of no use, "
        f"or have every tree cut by the file with {quote_option('--column', 'product=')}.",
    )
    return Assortment((), graded=True)


def _same_product(one: str, other: str) -> bool:
    """A spreadsheet turns the code 01 into 1."""
    if one.isdecimal() and other.isdecimal():
        return one.lstrip("0") == other.lstrip("0")
    return one.casefold().split() == other.casefold().split()


def _check_order(file: Tally, assortment: Assortment) -> None:
    """A product gets nothing if an earlier one takes the same trees, to a top as thin."""
    for earlier, later in combinations(assortment.products, 2):
        if later.min_dbh < earlier.min_dbh or later.top < earlier.top:
            continue
        shortest = max(earlier.min_length, SHORTEST_LOG if earlier.log_rule else 0)
        takes_all = shortest <= max(later.min_length, SHORTEST_LOG if later.log_rule else 0)
        here, remedy = mask_of(later.row, len(file)), "List the best product, with the thickest top, first."
        if later.top > earlier.top and shortest <= _POLE:
            message = f"The tops are in the wrong order: {earlier.name} comes first, and takes the stem past this top."
            if takes_all:
                file.refuse(here, "top", message, remedy)
            file.warn("product-order", here, "top", message, remedy)
        elif takes_all:
            message = f"No tree is cut into this product, since {earlier.name} comes first and takes the same wood."
            file.warn(
                "product-order", here, "product", message, "Part them by min_dbh or top, or name each tree's product."
            )


def _check_stems(tally: Tally, file: Tally, source: VolumeSource, found: Assortments) -> None:
    """A top, a length or a log rule needs the whole stem and its height, and a least dbh needs the dbh."""
    kind = "board feet" if source.board_feet else "merchantable"
    for product in found.products:
        here = mask_of(product.row, len(file))
        trees = found.trees_of([product], graded=product.log_rule is not None)
        if not trees.any():
            continue
        if product.is_cut and (source.board_feet or (trees & source.merchantable).any()):
            file.refuse(
                here,
                "unit" if product.log_rule else "top",
                f"Only a whole stem can be cut, and the volumes are {kind}.",
                "Sell each tree whole, with no top or log rule, or take the whole stem's volume from --equation.",
            )
        if (product.is_cut or product.min_length) and "height" not in tally:
            raise tally.missing_column_error(
                "height", remedy=f"To cut {product.name} from a stem, some trees need a height."
            )
        if product.min_dbh and "dbh" not in tally and found.trees_of([product], graded=False).any():
            raise tally.missing_column_error("dbh", remedy=f"The min_dbh of {product.name} needs it.")
    scaled = [product for product in found.products if product.log_rule]
    if (found.trees_of(scaled) & np.logical_not(source.under_bark)).any():
        file.warn(
            "log-rule-bark",
            mask_of(scaled[0].row, len(file)),
            "unit",
            "A log rule wants diameters under bark. If the trees' volumes are over bark, the scale is too high.",
            "Take the volumes from --equation nsvb, or from another source under bark.",
        )


def _warn_of_ungraded(tally: Tally, found: Assortments) -> None:
    unlisted = np.array([*(not one.products and not one.graded for one in found.distinct), False])[found.which]
    message = f"The products file has no row for this species, so all of it is {REST} and has no value."
    tally.warn("no-price", unlisted, "species", message, "Add its rows, or rows with no species to serve all others.")
    if any(one.graded for one in found.distinct):
        ungraded = found.trees_of(found.products, graded=False) & ~np.isnan(tally.number("dbh"))
        message = "This tree names no product, as others do, so it was parted by the limits in the products file."
        has_limits = any(product.min_dbh or product.is_cut for product in found.products)
        only_measured = "height" in tally and np.isnan(tally.numbers["height"][ungraded]).all()
        tally.flag(
            "note" if has_limits and not only_measured else "warning",
            ungraded,
            "product",
            message,
            "Fill it in.",
            "ungraded-trees",
        )
