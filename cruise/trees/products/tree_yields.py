"""One tree's yields besides its volume: net volume, products and their value, biomass and carbon."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, mask_of, split_by
from cruise.reading.numbers import parse_numbers
from cruise.tally.model import Tally
from cruise.trees.options import SaleOptions
from cruise.trees.products.assortments import Assortments, Cutting, find_assortments
from cruise.trees.products.price_list import REST, Product
from cruise.trees.products.stem import Stems
from cruise.trees.volume.choice import NO_VOLUME_REMEDY
from cruise.trees.volume.equations import Equations, biomass_equations
from cruise.trees.volume.source import VolumeSource
from cruise.units import FOOT

_MIN_ASSESSED = 4
_STUMP = {"metric": 0.3, "us": FOOT}  # m


class YieldKey(NamedTuple):
    """One kind of yield. A scale is in its product's `unit`, and defect is to be deducted from those that are `net`."""

    quantity: str
    product: str = ""
    unit: str = ""
    net: bool = False


Yields = dict[YieldKey, Floats]
_VALUE = YieldKey("value", net=True)


@dataclass(frozen=True)
class TreeYields:
    """A calculator of yields. `defect` is each row's share, NaN if blank. `unpriced` values must be shown blank."""

    tally: Tally
    defect: Floats | None
    assortments: Assortments | None
    biomass: Equations | None
    unpriced: frozenset[YieldKey] = frozenset()

    def of(self, rows: Ints, height: Floats, volume: Floats) -> Yields:
        """Return the gross yields of one tree on each row, from its height in m and its volume; NaN where unknown.

        It logs nothing, and always returns the same keys. The yields of a tree with neither dbh nor height are
        proportional to its volume.
        """
        found = {} if self.defect is None else {YieldKey("net_volume", net=True): volume}
        with np.errstate(all="ignore"):
            if self.assortments:
                found |= self._products(self.assortments, rows, Stems(volume, height))
        if self.biomass:
            tonnes = self.biomass.amount(rows, height)
            found[YieldKey("biomass")] = tonnes
            found[YieldKey("carbon")] = tonnes * self.biomass.carbon_share[rows]
        return found

    @property
    def description(self) -> str:
        """Name the published models that biomass comes from."""
        return self.biomass.description if self.biomass else ""

    def _products(self, assortments: Assortments, rows: Ints, stems: Stems) -> Yields:
        priced = "price" in self.tally.companions["products"].index
        found = {key: np.zeros(len(rows)) for key in _product_keys(assortments.products)}
        dbh, which = self.tally.number("dbh")[rows], assortments.which[rows]
        unknown = which < 0
        rest = found[YieldKey("volume", REST)]
        rest += stems.volume
        for index, part in split_by(which, np.flatnonzero(which >= 0)):
            cutting = Cutting(stems.take(part), dbh[part], _STUMP[self.tally.system])
            for product, trees, volume, scale in cutting.pieces(assortments.distinct[index]):
                at = part[trees]
                found[YieldKey("volume", product.name)][at] += volume
                rest[at] -= volume
                found[_scale_key(product)][at] += scale
                if not np.isnan(product.price):
                    found[_value_key(product)][at] += scale * product.price
                    found[_VALUE][at] += scale * product.price
            unknown[part] = cutting.unknown
        rest[rest < 1e-12 * stems.volume] = 0  # rounding error on a tree that was used up
        for amounts in found.values():
            amounts[unknown] = np.nan
        return {key: amounts for key, amounts in found.items() if priced or key.quantity != "value"}


def _scale_key(product: Product) -> YieldKey:
    return YieldKey("scale", product.name, product.unit, net=True)


def _value_key(product: Product) -> YieldKey:
    return YieldKey("value", product.name, net=True)


def _product_keys(products: list[Product]) -> list[YieldKey]:
    volumes = [YieldKey("volume", name) for name in (*(product.name for product in products), REST)]
    return list(dict.fromkeys([_VALUE, *volumes, *map(_scale_key, products), *map(_value_key, products)]))


def find_tree_yields(tally: Tally, kept: Bools, source: VolumeSource | None) -> TreeYields | None:
    """Return the tally's TreeYields, or None with no products, biomass or defect. Problems are logged here, once."""
    file, sale = tally.companions.get("products"), SaleOptions(tally.options)
    defect = _defect(tally, kept, needed=file is not None) if source else None
    if source and defect is not None and "subsample" not in tally.companions:
        _check_unassessed_defect(tally, kept & ~np.isnan(source.values), ~np.isnan(defect))
    if file is None and not sale.biomass and defect is None:
        return None
    biomass = biomass_equations(tally, kept) if sale.biomass else None
    if file is None:
        return TreeYields(tally, defect, None, biomass)
    if source is None:
        raise tally.log.error("--products needs the trees' volumes.", NO_VOLUME_REMEDY)
    tally.refuse_unread("product")
    assortments = find_assortments(tally, kept, file, source)
    return TreeYields(tally, defect, assortments, biomass, _unpriced(file, assortments))


def _defect(tally: Tally, kept: Bools, *, needed: bool) -> Floats | None:
    """Return each row's defect as a share. An unreadable column is an error only if `needed`, as for pricing."""
    if needed:
        tally.refuse_unread("defect")
    if "defect" not in tally:
        return None
    per_cent = tally.numbers["defect"]
    if not (kept & (per_cent > 0) & (per_cent < 100)).any():
        message = "Every tree with a defect was read as wholly lost."
        remedy = f"If the column only marks trees, pass it over with {tally.ignore_option('defect')}."
        tally.warn("doubtful-defect", kept & (per_cent == 100), "defect", message, remedy)
    elif "defect" in tally.index:
        text = tally.table.columns[tally.index["defect"]]
        scaled_up = per_cent > 2 * parse_numbers(text).values[text.codes]
        tally.flag("note", scaled_up, "defect", "No defect is over 1, so all were read as fractions: 0.1 as 10 %.")
    return per_cent / 100


def _check_unassessed_defect(tally: Tally, with_volume: Bools, assessed: Bools) -> None:
    """Warn if defect was recorded only on height trees while others have a volume too, as under a tariff."""
    with_height = ~np.isnan(tally.number("height"))
    if (with_volume & assessed).sum() >= _MIN_ASSESSED and not (with_volume & assessed & ~with_height).any():
        message = "Only trees with a height have a defect, and the others were taken as sound."
        remedy = "If they were not judged, the net figures are too high: give them the usual defect."
        tally.warn("doubtful-defect", with_volume & ~with_height, "defect", message, remedy)


def _unpriced(file: Tally, assortments: Assortments) -> frozenset[YieldKey]:
    """Return the values to leave blank: those of unpriced products, and the total, which would be incomplete."""
    if "price" not in file.index:
        file.log.note("There is no value, as the products have no price column.")
        return frozenset()
    blank = [product for product in assortments.products if np.isnan(product.price)]
    rows = mask_of(np.array([product.row for product in blank], int), len(file))
    message = "This product has no price, so its value and that of the whole are blank."
    file.warn("no-price", rows, "product", message, "Give it one; 0 if it is worth nothing.")
    return frozenset([*map(_value_key, blank), _VALUE]) if blank else frozenset()
