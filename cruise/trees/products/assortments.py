"""Find the products that each tree may yield: those of its species, or the one that it names."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_ids, split_by
from cruise.findings import did_you_mean
from cruise.tally.model import Tally
from cruise.trees.products.price_list import REST, Product, read_products
from cruise.trees.volume.rule import species_key, species_names

TOLERANCE = 1 - 1e-9  # lets a size equal to its limit pass despite unit conversion
NO_PRODUCT, UNKNOWN_PRODUCT = -1, -2


class Assortment(NamedTuple):
    """The products that some trees may yield, best first. With no products, the whole tree is `REST`.

    A `graded` tree goes whole to the first product whose minimum dbh it meets, or else to the last.
    """

    products: tuple[Product, ...]
    graded: bool = False

    def first_products(self, dbh: Floats) -> Ints:
        """Return the row of the first product that each tree is large enough for."""
        found = np.full(len(dbh), self.products[-1].row if self.graded and self.products else NO_PRODUCT)
        for product in reversed(self.products):
            found[dbh >= product.min_dbh * TOLERANCE] = product.row
        if self.products and not (self.graded and len(self.products) == 1):
            found[np.isnan(dbh)] = UNKNOWN_PRODUCT
        return found


@dataclass(frozen=True)
class Assortments:
    """The distinct assortments, each row's index among them or -1, and the `products` that they use.

    `listed` has every row of the price list, and `first` is each tree's first product as an index into it.
    `species` is the key by which each of the tally's species codes has rows of its own, or ''.
    """

    distinct: list[Assortment]
    which: Ints
    products: list[Product]
    listed: list[Product]
    first: Ints
    species: list[str]

    def trees_of(self, products: list[Product], *, graded: bool = True) -> Bools:
        """Return a mask of the rows that may yield one of these products. `graded=False` leaves out graded trees."""
        rows = {product.row for product in products}
        matches = [any(p.row in rows for p in one.products) and (graded or not one.graded) for one in self.distinct]
        return np.array([*matches, False])[self.which]


def find_assortments(tally: Tally, trees: Bools, file: Tally, board_feet: bool) -> Assortments:
    species, grades, names = tally.label("species"), tally.label("product"), species_names(tally)
    spellings = [(species_key(code), species_key(name)) for code, name in zip(species.values, names, strict=True)]
    listed = read_products(file, board_feet, {key for pair in spellings for key in pair})
    named = {key for product in listed for key in product.species}
    if named and not names[0]:
        tally.require("species", "The price list has rows for particular species.")
    keys = [next((key for key in pair if key in named), "") for pair in spellings]
    rows = np.flatnonzero(trees)
    kinds, examples = group_ids(np.unique(keys, return_inverse=True)[1][species.codes[rows]], grades.codes[rows])
    which, first = np.full(len(tally), -1), np.full(len(tally), NO_PRODUCT)
    which[rows] = kinds
    distinct = []
    for kind, row in enumerate(rows[examples]):
        key = keys[species.codes[row]]
        if grades[row]:
            distinct.append(_graded_assortment(tally, which == kind, grades[row], key, listed))
        else:
            distinct.append(Assortment(tuple(product for product in listed if product.serves(key))))
    for kind, part in split_by(which, rows):
        first[part] = distinct[kind].first_products(tally.number("dbh")[part])
    used = {product.row for assortment in distinct for product in assortment.products}
    return Assortments(distinct, which, [product for product in listed if product.row in used], listed, first, keys)


def _graded_assortment(tally: Tally, trees: Bools, grade: str, species: str, listed: list[Product]) -> Assortment:
    """Return the rows of the product that the tally names: those for the species, or else those for all species."""
    named = [product for product in listed if _same_product(product.name, grade)]
    rows = [product for product in named if product.serves(species)] or [p for p in named if not p.species]
    if not rows and grade.casefold() != REST:
        names = list(dict.fromkeys(product.name for product in listed))
        tally.refuse(
            trees,
            "product",
            f"The price list does not have this product{' for this species' if named else ''}.",
            f"{'' if named else did_you_mean(grade, names)}Add it to the list, enter {REST} for a tree that cannot be "
            f"sold, or use {tally.ignore_option('product')} to cut every tree by the list's limits.",
        )
    return Assortment(tuple(sorted(rows, key=lambda product: -product.min_dbh)), graded=True)


def _same_product(one: str, other: str) -> bool:
    """Compare product names, ignoring case, spacing and leading zeros (a spreadsheet turns the code 01 into 1)."""
    if one.isdecimal() and other.isdecimal():
        return one.lstrip("0") == other.lstrip("0")
    return one.casefold().split() == other.casefold().split()
