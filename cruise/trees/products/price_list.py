"""Read and check a products file."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import fill_nan, mask_of
from cruise.findings import did_you_mean, join_and
from cruise.reading.text import CodedColumn, fold, strings
from cruise.tally.model import Tally
from cruise.trees.products.stem import LOG_RULES, LogRule
from cruise.trees.volume.rule import species_key
from cruise.units import DIMENSIONS, FOOT, unit_named

REST = "(rest)"
_DEFAULT_PRODUCT = "timber"
_CUBIC_UNITS = {"m3": 1.0, "dm3": 0.001, "ft3": FOOT**3, "ccf": 100 * FOOT**3, "mcf": 1000 * FOOT**3}
_BOARD_UNITS = {"bf": 1.0, "mbf": 1000.0}
_NUMERIC_COLUMNS = ("min_dbh", "top", "min_length", "per_unit", "price")
_MAX_PRODUCTS = 60


@dataclass(frozen=True)
class Product:
    """One row of the file, in internal units. A limit that was not given is 0, and a missing price is NaN."""

    row: int
    name: str
    species: str  # its `species_key`; '' applies to every species that has no rows of its own
    min_dbh: float
    top: float
    min_length: float
    unit: str
    per_unit: float  # the volume in one unit; board feet for a log rule
    log_rule: LogRule | None
    price: float

    @property
    def is_cut(self) -> bool:
        """Return whether the product depends on the stem's taper."""
        return self.top > 0 or self.log_rule is not None


def read_products(file: Tally, board_feet: bool) -> list[Product]:
    """Return the file's products. `board_feet` is whether the trees' volumes are in board feet."""
    if "product" not in file.index and "species" in file and "price" in file:  # a price for each species
        timber = CodedColumn(np.ones(len(file), np.int32), strings(["", _DEFAULT_PRODUCT]))
        file = replace(file, labels=file.labels | {"product": timber})
    file.require("product", "See cruise template products.")
    names = file.labels["product"]
    file.refuse(names.codes == 0, "product", "This row names no product.", "Fill it in.")
    reserved = (names.keys == REST)[names.codes]
    file.refuse(reserved, "product", f"{REST} is what fits no product.", "Give the product another name.")
    file.refuse(names.codes > _MAX_PRODUCTS, "product", f"There are over {_MAX_PRODUCTS} products.", "Merge some.")
    _check_unread_columns(file)
    _check_blank_units(file, board_feet)
    min_dbh, top, min_length = (fill_nan(file.number(name), 0.0) for name in ("min_dbh", "top", "min_length"))
    products = [
        Product(
            row=row,
            name=names[row],
            species=species_key(file.label("species")[row]),
            min_dbh=float(min_dbh[row]),
            top=float(top[row]),
            min_length=float(min_length[row]),
            unit=(unit := _unit(file, row, board_feet)),
            per_unit=_per_unit(file, row, unit, board_feet),
            log_rule=LOG_RULES.get(unit),
            price=float(file.number("price")[row]),
        )
        for row in range(len(file))
    ]
    _check_duplicates(file, products)
    return products


def _check_unread_columns(file: Tally) -> None:
    """Warn about numeric columns with unknown headers, which may hold a limit or a price."""
    table, absent = file.table, [name for name in _NUMERIC_COLUMNS if name not in file.index]
    for index, column in enumerate(table.columns):
        if absent and index not in file.index.values() and column.numerals.any():
            remedy = f"If it is {join_and(absent).replace(' and ', ' or ')}, head it so or name it with --column."
            message = "These figures were not used."
            file.log.warn("unread-column", message, remedy, line=table.header_line, column=table.headers[index])


def _default_unit(file: Tally, board_feet: bool) -> str:
    return _unit_in_header(file, board_feet) or ("mbf" if board_feet else DIMENSIONS["volume"].unit(file.system))


def _unit_in_header(file: Tally, board_feet: bool) -> str:
    """Return the unit in the price column's header, such as the MBF of 'Price ($/MBF)', or ''."""
    found = re.search(r"(?:/|(?<![a-z])(?:per|je|par|por)[ _])\s*([^/()\[\]]+)", fold(file.header("price")))
    written = found[1].strip() if found else file.named_units.get("price", "")
    if len(words := written.split()) > 1 and set(words) & LOG_RULES.keys():  # MBF Doyle
        return "mbf" if board_feet else next(word for word in words if word in LOG_RULES)
    return "" if written == "unit" else unit_named(written) or written


def _check_blank_units(file: Tally, board_feet: bool) -> None:
    """Report prices and sizes that have no unit. Assuming cubic metres earns only a note."""
    blank, default = file.label("unit").codes == 0, _default_unit(file, board_feet)
    file.refuse(blank & ~np.isnan(file.number("per_unit")), "per_unit", "This unit has no name.", "Fill in the unit.")
    priced = blank & ~np.isnan(file.number("price")) & (not _unit_in_header(file, board_feet))
    message = f"This price has no unit, and was taken to be for one {default}."
    file.flag("note" if default == "m3" else "warning", priced, "price", message, "Give the unit.", "price-unit")


def _unit(file: Tally, row: int, board_feet: bool) -> str:
    text = file.label("unit")[row]
    known = unit_named(text) or fold(text)
    if known in (*_CUBIC_UNITS, *_BOARD_UNITS, *LOG_RULES):
        return known
    return text or _default_unit(file, board_feet)


def _per_unit(file: Tally, row: int, unit: str, board_feet: bool) -> float:
    here, given = mask_of(row, len(file)), float(file.number("per_unit")[row])
    if unit in LOG_RULES:
        message = "A log rule's unit is 1,000 board feet."
        file.refuse(here & (given > 0), "per_unit", message, "Leave the cell blank.")
        return _BOARD_UNITS["mbf"]
    if given > 0:
        if "per_unit" in file.board_feet:
            message = "This is in board feet, and the trees' volumes are cubic."
            file.refuse(here & (not board_feet), "per_unit", message, "Give the cubic volume in one unit.")
            return given
        return given / DIMENSIONS["volume"].factor(file.system) if board_feet else given
    valid, other = (_BOARD_UNITS, _CUBIC_UNITS) if board_feet else (_CUBIC_UNITS, _BOARD_UNITS)
    if unit not in valid:
        choices = [*valid] if board_feet else [*valid, *LOG_RULES]
        kind = "in board feet" if board_feet else "cubic"
        file.refuse(
            here,
            "unit",
            f"The trees' volumes are {kind}, and this unit is not." if unit in other else "This unit is not known.",
            f"{'' if unit in other else did_you_mean(fold(unit), choices)}"
            f"Give the volume in one under per_unit, or use one of {join_and(choices)}.",
        )
    return valid[unit]


def _check_duplicates(file: Tally, products: list[Product]) -> None:
    """Refuse a product listed twice with the same limits. Rows that differ, as for a price by dbh, are allowed."""
    seen: set[tuple[object, ...]] = set()
    for product in products:
        key = (product.name, product.species, product.min_dbh, product.top, product.min_length)
        if key in seen:
            message = "This product is listed twice for the same trees."
            file.refuse(mask_of(product.row, len(file)), "product", message, "Keep one row, or give each its species.")
        seen.add(key)
