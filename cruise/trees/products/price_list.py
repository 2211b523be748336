"""Read and check a products file."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, fill_nan, group_ids, group_min_max, mask_of
from cruise.columns.values import CURRENCY
from cruise.findings import did_you_mean, join_and
from cruise.reading.text import CodedColumn, fold, strings
from cruise.tally.model import Tally
from cruise.trees.products.stem import LOG_RULES, LogRule
from cruise.trees.volume import PRODUCT_MODELS, name_and_argument, parse_product_equation
from cruise.trees.volume.merchantable import CORD_OVER_BARK
from cruise.trees.volume.rule import species_key
from cruise.units import DIMENSIONS, FOOT, POUND, unit_named

REST = "(rest)"
_DEFAULT_PRODUCT = "timber"
_CUBIC_UNITS = {"m3": 1.0, "dm3": 0.001, "ft3": FOOT**3, "ccf": 100 * FOOT**3, "mcf": 1000 * FOOT**3}
_BOARD_UNITS = {"bf": 1.0, "mbf": 1000.0}
_PRICE_RANGE = 100
_TONNES = {"ton": 2 * POUND, "short ton": 2 * POUND, "green ton": 2 * POUND, "tonne": 1.0, "t": 1.0}
_CORDS = ("cord", "cd")
_MOST_CUBIC_FEET = {"cord": 200, "weight": 60}  # in one unit; in board feet it is several times that
_NUMERIC_COLUMNS = ("min_dbh", "top", "min_length", "per_unit", "price")
_MAX_PRODUCTS = 60
_THINNEST = 2.0  # cm; a top below this was typed in metres or feet


class Size(NamedTuple):
    """The size of a product's unit: the m³ or board feet in one; or else a `kind` that depends on the tree.

    A 'cord' then goes by the tree's bark. For a 'weight', `amount` is the tonnes in one unit.
    """

    amount: float
    kind: str = ""


@dataclass(frozen=True)
class Product:
    """One row of the file, in internal units. A limit that was not given is 0, and a missing price is NaN."""

    row: int
    name: str
    species: tuple[str, ...]  # each by its `species_key`; with none, it serves the species that have no rows
    min_dbh: float
    top: float
    min_length: float
    log_length: float
    equation: str  # its own model or formula, under which a tree goes whole to it
    unit: str
    size: Size
    log_rule: LogRule | None  # the rule that scales the logs that are cut for it
    price: float

    @property
    def is_cut(self) -> bool:
        """Return whether the product depends on the stem's taper."""
        return self.top > 0 or self.log_length > 0 or self.log_rule is not None

    def serves(self, species: str) -> bool:
        """Return whether this is one of a species' own rows or, for '', one of the general rows."""
        return species in self.species if species else not self.species


def read_products(file: Tally, board_feet: bool, known_species: Collection[str]) -> list[Product]:
    """Return the file's products. `board_feet` is whether the trees' volumes are in board feet."""
    if "product" not in file.index and "species" in file and "price" in file:  # a price for each species
        timber = CodedColumn(np.ones(len(file), np.int32), strings(["", _DEFAULT_PRODUCT]))
        file = replace(file, labels=file.labels | {"product": timber})
    file.require("product", "cruise template products writes a blank price list.")
    names = file.labels["product"]
    file.refuse(names.codes == 0, "product", "This row has no product name.", "Fill it in.")
    reserved = (names.keys == REST)[names.codes]
    file.refuse(
        reserved, "product", f"The name {REST} is reserved for wood that fits no product.", "Rename the product."
    )
    file.refuse(
        names.codes > _MAX_PRODUCTS, "product", f"There are more than {_MAX_PRODUCTS} products.", "Merge some of them."
    )
    _check_unread_columns(file)
    _check_blank_units(file, board_feet)
    limits = {name: fill_nan(file.number(name), 0.0) for name in ("min_dbh", "top", "min_length", "log_length")}
    _check_limits(file, limits)
    _check_prices(file)
    products = []
    for row in range(len(file)):
        equation = _equation(file, row)
        unit = _unit(file, row, _default_unit(file, board_feet, equation))
        products.append(
            Product(
                row=row,
                name=names[row],
                species=_species(file.label("species")[row], known_species),
                **{name: float(values[row]) for name, values in limits.items()},
                equation=equation,
                unit=unit,
                size=_equation_size(file, row, unit, equation) if equation else _size(file, row, unit, board_feet),
                log_rule=None if equation else LOG_RULES.get(unit),
                price=float(file.number("price")[row]),
            )
        )
    _check_duplicates(file, products)
    return products


def _species(cell: str, known: Collection[str]) -> tuple[str, ...]:
    """Return the species that a cell names: itself if the tally has it, and else each of those that it lists."""
    parts = [cell] if species_key(cell) in known else re.split("[,;]", cell)
    return tuple(dict.fromkeys(filter(None, map(species_key, parts))))


def _check_limits(file: Tally, limits: dict[str, Floats]) -> None:
    unit = DIMENSIONS["diameter"].unit(file.system)
    for name in ("top", "min_dbh"):
        thin = (limits[name] > 0) & (limits[name] < _THINNEST) & (name == "top" or limits[name].max() < _THINNEST)
        remedy = f"Enter it in {unit}, or state its unit in the header, as in {name}_{'ft' if unit == 'in' else 'm'}."
        file.warn(
            "price-list-unit",
            thin,
            name,
            f"This was read in {unit}, which makes it smaller than any real product.",
            remedy,
        )
    for name in ("top", "min_length", "log_length"):
        message = f"This product has an equation, so it takes whole trees and its {name} was not used."
        file.flag("note", (limits[name] > 0) & (file.label("equation").codes > 0), name, message)


def _check_prices(file: Tally) -> None:
    """Warn of a price far below another of the same product and unit, as one per board foot among those per MBF is."""
    price = file.number("price")
    kind = group_ids(file.label("product").codes, file.label("unit").codes, file.label("equation").codes)[0]
    highest = group_min_max(kind, np.nan_to_num(price), kind.max() + 1)[1][kind]
    message = f"This price is less than 1/{_PRICE_RANGE} of another price for the same product."
    remedy = "Check the unit and decimal point of both."
    file.warn("price-unit", (price > 0) & (price * _PRICE_RANGE < highest), "price", message, remedy)


def _equation(file: Tally, row: int) -> str:
    text = file.label("equation")[row]
    try:
        return text and parse_product_equation(text)
    except ValueError as reason:
        message = f"This equation {str(reason).rstrip('.')}{'' if str(reason).endswith('?') else '.'}"
    file.refuse(mask_of(row, len(file)), "equation", message, "Correct it, or leave it blank to use the stem's volume.")
    return ""


def _check_unread_columns(file: Tally) -> None:
    """Warn about numeric columns with unknown headers, which may hold a limit or a price."""
    table, absent = file.table, [name for name in _NUMERIC_COLUMNS if name not in file.index]
    for index, column in enumerate(table.columns):
        if absent and index not in file.index.values() and column.numerals.any():
            remedy = (
                f"If it is {join_and(absent).replace(' and ', ' or ')}, rename the column, or name it with --column."
            )
            message = "The figures in this column were not used."
            file.log.warn("unread-column", message, remedy, line=table.header_line, column=table.headers[index])


def _default_unit(file: Tally, board_feet: bool, equation: str = "") -> str:
    if equation:
        model = name_and_argument(equation)[0]
        usual = "mbf" if model in LOG_RULES else "cord" if model == "beers" else ""
        return _unit_in_header(file, model in LOG_RULES) or usual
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
    file.refuse(
        blank & ~np.isnan(file.number("per_unit")),
        "per_unit",
        "This row has a per_unit, but no unit.",
        "Fill in the unit.",
    )
    priced = blank & ~np.isnan(file.number("price")) & (not _unit_in_header(file, board_feet))
    message, by_equation = (
        f"This price has no unit, and was assumed to be per {default}.",
        file.label("equation").codes > 0,
    )
    file.flag(
        "note" if default == "m3" else "warning",
        priced & ~by_equation,
        "price",
        message,
        "Enter the unit.",
        "price-unit",
    )
    message = "This price has no unit. It was assumed to be per 1,000 board feet for a log rule, or per cord for beers."
    file.flag("note", priced & by_equation, "price", message, "Enter the unit.")


def _unit(file: Tally, row: int, default: str) -> str:
    text = file.label("unit")[row]
    known = unit_named(text) or fold(text)
    return known if known in (*_CUBIC_UNITS, *_BOARD_UNITS, *LOG_RULES) else text or default


def _stacked_or_weighed(unit: str) -> Size | None:
    name = fold(unit).removesuffix("s")
    return Size(1.0, "cord") if name in _CORDS else Size(_TONNES[name], "weight") if name in _TONNES else None


def _equation_size(file: Tally, row: int, unit: str, equation: str) -> Size:
    """Return how much of what the equation gives makes one unit: board feet, m³ over bark, or the unit itself."""
    here, given, model = mask_of(row, len(file)), float(file.number("per_unit")[row]), name_and_argument(equation)[0]
    if model in LOG_RULES:
        sizes = _BOARD_UNITS | {model: _BOARD_UNITS["mbf"], f"mbf {model}": _BOARD_UNITS["mbf"]}
        message, remedy = f"{model} gives board feet, which cannot be converted to this unit.", "Enter mbf or bf."
        converts = "per_unit" in file.board_feet
    elif model in PRODUCT_MODELS:
        sizes = _CUBIC_UNITS | {f"{name}{plural}": CORD_OVER_BARK for name in _CORDS for plural in ("", "s")}
        message = f"{model} gives cords or cubic volume, which cannot be converted to this unit."
        remedy = "Enter cord or ft3, or enter the cubic volume over bark of one unit in the per_unit column."
        converts = "per_unit" not in file.board_feet
    else:
        file.refuse(
            here & (not unit),
            "equation",
            "This formula has no unit.",
            "Enter the unit of its result in the unit column.",
        )
        sizes, message, remedy, converts = {fold(unit): 1.0}, "", "", False
    if fold(unit) in sizes:
        file.flag(
            "note", here & (given > 0), "per_unit", "The equation already gives this unit, so this value was not used."
        )
        return Size(sizes[fold(unit)])
    is_other_kind = unit in (*_CUBIC_UNITS, *_BOARD_UNITS, *LOG_RULES)
    file.refuse(here & (is_other_kind or not (given > 0 and converts)), "unit", message, remedy)
    return Size(given)


def _size(file: Tally, row: int, unit: str, board_feet: bool) -> Size:
    here, given = mask_of(row, len(file)), float(file.number("per_unit")[row])
    if unit in LOG_RULES:
        message = "The unit of a log rule is always 1,000 board feet."
        file.refuse(here & (given > 0), "per_unit", message, "Leave the cell blank.")
        return Size(_BOARD_UNITS["mbf"])
    by_tree = _stacked_or_weighed(unit)
    own_equation = "Enter an equation for this product, such as beers for cords."
    if given > 0:
        if "per_unit" in file.board_feet:
            message = "This value is in board feet, but the trees' volumes are cubic."
            file.refuse(here & (not board_feet), "per_unit", message, "Enter the cubic volume of one unit.")
            return Size(given)
        if not board_feet:
            return Size(given)
        written, remedy = (
            given / DIMENSIONS["volume"].factor(file.system),
            ("If it is in board feet, rename the column to per_unit_bf."),
        )
        cubic = by_tree is not None and written < _MOST_CUBIC_FEET[by_tree.kind]
        message = "This value is a cubic volume, but the trees' volumes are in board feet."
        file.refuse(here & cubic, "per_unit", message, f"{own_equation} {remedy}")
        message = "The trees' volumes are in board feet, so this value was read as board feet too."
        file.warn("price-list-unit", here & ("per_unit" in file.named_units), "per_unit", message, remedy)
        return Size(written)
    if by_tree:
        message = "The trees' volumes are in board feet, which cannot be converted to solid wood."
        file.refuse(here & board_feet, "unit", message, own_equation)
        return by_tree
    valid, other = (_BOARD_UNITS, _CUBIC_UNITS) if board_feet else (_CUBIC_UNITS, _BOARD_UNITS)
    if unit not in valid:
        choices = [*valid] if board_feet else [*valid, "cord", "ton", *LOG_RULES]
        kind = "in board feet" if board_feet else "cubic"
        remedy = f"Enter the volume of one unit in the per_unit column, or use one of {join_and(choices)}."
        if unit in _BOARD_UNITS:
            remedy = (
                "To cut and scale logs from total heights, enter doyle, scribner or international as the unit. If "
                "logs were tallied, enter the rule in the equation column."
            )
        file.refuse(
            here,
            "unit",
            f"The trees' volumes are {kind}, but this unit is not." if unit in other else "This unit is not known.",
            f"{'' if unit in other else did_you_mean(fold(unit), choices)}{remedy}",
        )
    return Size(valid[unit])


def find_currency(file: Tally) -> str:
    """Return the currency that the price cells name, or else their header."""
    if "price" not in file.index:
        return ""
    cells = [cell for cell in file.table.columns[file.index["price"]].values if re.search(r"\d", cell)]
    header = re.sub(r"(?i)MBF|CCF|MCF|TON|PER", "", file.header("price"))
    return next(iter([*CURRENCY.findall(" ".join(cells)), *CURRENCY.findall(header)]), "")


def unit_in_words(product: Product, log_rule: str) -> str:
    """Return a product's unit as it is shown, such as 'MBF Doyle'. `log_rule` is that of the trees' own volumes."""
    model, unit = name_and_argument(product.equation)[0], product.unit
    rule = model if model in LOG_RULES else unit if unit in LOG_RULES else "" if product.equation else log_rule
    if unit in (*_BOARD_UNITS, *LOG_RULES):
        return f"{'bf' if unit == 'bf' else 'MBF'} {rule.title()}".strip()
    return {"ccf": "CCF", "mcf": "MCF", "cord": "cords", "ton": "tons", "tonne": "tonnes"}.get(unit, unit)


def _check_duplicates(file: Tally, products: list[Product]) -> None:
    """Refuse a product listed twice with the same limits. Rows that differ, as for a price by dbh, are allowed."""
    seen: set[tuple[object, ...]] = set()
    for product in products:
        limits = (product.min_dbh, product.top, product.min_length, product.log_length)
        keys = {(product.name, species, limits) for species in product.species or ("",)}
        if keys & seen:
            message = "This product is listed twice for the same trees."
            file.refuse(
                mask_of(product.row, len(file)),
                "product",
                message,
                "Keep one row, or enter a different species on each.",
            )
        seen |= keys
