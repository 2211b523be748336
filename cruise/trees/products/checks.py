"""Check that a price list suits the tally, so that no wood is left unsold or misread in silence."""

import difflib
from itertools import combinations

import numpy as np

from cruise.arrays import Bools, Floats, mask_of
from cruise.checks.remedies import column_option
from cruise.columns.headers import ignore_option
from cruise.findings import Severity, join_and
from cruise.reading.text import fold
from cruise.tally.model import Tally
from cruise.trees.products.assortments import TOLERANCE, Assortment, Assortments
from cruise.trees.products.price_list import REST, Product
from cruise.trees.products.stem import SHORTEST_LOG
from cruise.trees.volume.rule import species_key
from cruise.trees.volume.source import VolumeSource

_AS_LETTERS = str.maketrans("01l", "oii")  # characters that are easily typed for each other
_POLE_LENGTH = 6.0  # m; a product this long may reasonably be listed before one with a larger top


def check_assortments(tally: Tally, file: Tally, source: VolumeSource | None, found: Assortments) -> None:
    _check_unread_products(tally, found)
    _check_species(tally, file, found)
    for assortment in found.distinct:
        if not assortment.graded:
            _check_order(file, assortment)
    if source:
        _check_stems(tally, file, source, found)
    elif by_volume := [product.row for product in found.products if not product.equation]:
        message = "This product has no equation, and the trees have no volumes."
        remedy = "Enter an equation for it, such as doyle or beers, or measure the trees' total heights."
        file.refuse(mask_of(np.array(by_volume), len(file)), "product", message, remedy)
    _check_ungraded(tally, found)
    _check_unsold_wood(tally, file, found)


def _check_unread_products(tally: Tally, found: Assortments) -> None:
    """Warn of an unread column that holds the names of the price list's products."""
    names = {fold(product.name) for product in found.listed}
    for index in () if "product" in tally else tally.unexplained:
        column = tally.table.columns[index]
        written = {fold(cell) for cell in column.values[: len(names) + 2] if cell}
        if len(column.values) <= len(names) + 1 and written <= names and not column.numerals.any():
            tally.log.warn(
                "unread-column",
                "This column holds product names from the price list, but was not read.",
                f"To assign each tree to the product named, use {column_option(tally, 'product', index)}. If not, use "
                f"{ignore_option(tally.table, index)}.",
                line=tally.table.header_line,
                column=tally.table.column_name(index),
            )


def _check_species(tally: Tally, file: Tally, found: Assortments) -> None:
    """Report the rows whose species the tally lacks, and the species that took the general rows."""
    species = tally.label("species")
    others = [species.values[code] for code in np.unique(species.codes[found.which >= 0]) if not found.species[code]]
    others = list(filter(None, others))
    unmatched = sorted({key for product in found.listed for key in product.species} - set(found.species))
    misspelt = np.zeros(len(file), bool)
    for name in others:
        key = species_key(name)
        look_alike = [other for other in unmatched if other.translate(_AS_LETTERS) == key.translate(_AS_LETTERS)]
        if near := look_alike or difflib.get_close_matches(key, unmatched, n=1, cutoff=0.8):
            rows = np.array([near[0] in product.species for product in found.listed])
            message = f"The tally has no such species. Did you mean {name}?"
            file.warn("misspelt-label", rows, "species", message, "Spell it as in the tally.")
            misspelt |= rows
    unused = np.array([bool(product.species) and set(product.species) <= set(unmatched) for product in found.listed])
    remedy = "Spell it as in the tally, or say what a code means with --species CODE=NAME."
    file.warn(
        "unused-price",
        unused & ~misspelt,
        "species",
        "There are no trees of this species, so the row was not used.",
        remedy,
    )
    general = [product for product in found.listed if not product.species]
    if others and 0 < len(general) < len(found.listed):
        file.log.note(f"The general prices, on the rows with no species, were used for {join_and(others)}.")
    idle = [product.row for product in general if product not in found.products]
    file.flag("note", mask_of(np.array(idle, int), len(file)), "product", "No tree uses this row.")


def _check_unsold_wood(tally: Tally, file: Tally, found: Assortments) -> None:
    """Warn of a species whose own rows leave thin trees or tops that the general rows would have sold."""
    general, species = [product for product in found.listed if not product.species], tally.label("species")
    for index, assortment in enumerate(found.distinct):
        if assortment.graded or not assortment.products or not assortment.products[0].species:
            continue
        rows = np.flatnonzero(found.which == index)
        dbh = tally.number("dbh")[rows]

        def sold(product: Product, dbh: Floats = dbh) -> Bools:
            return ~(dbh < product.min_dbh * TOLERANCE)

        lost = []
        for other in general:
            own = [sold(product) for product in assortment.products if product.equation or product.top <= other.top]
            if (sold(other) & ~np.any(own, axis=0) & ~(np.isnan(dbh) & bool(own))).any():
                lost.append(other.name)
        if lost:
            name, names = species[rows[0]], join_and(list(dict.fromkeys(lost)))
            message = f"{name} uses only its own rows, which leave some wood unsold that other species sell as {names}."
            remedy = f"Add a row of {names} for {name}, with a price of 0 if it is worthless."
            file.warn("unsold-wood", mask_of(assortment.products[-1].row, len(file)), "species", message, remedy)


def _shortest_piece(product: Product) -> float:
    return max(product.min_length, product.log_length or (SHORTEST_LOG if product.log_rule else 0))


def _check_order(file: Tally, assortment: Assortment) -> None:
    """Report a product that gets no wood because an earlier one takes the same trees to a top at least as small."""
    for earlier, later in combinations(assortment.products, 2):
        whole = bool(earlier.equation or later.equation)
        if later.min_dbh < earlier.min_dbh or (later.top < earlier.top and not whole):
            continue
        shortest = _shortest_piece(earlier)
        takes_all = whole or shortest <= _shortest_piece(later)
        here, remedy = (
            mask_of(later.row, len(file)),
            ("List the most valuable product, with the largest top diameter, first."),
        )
        if later.top > earlier.top and not whole and shortest <= _POLE_LENGTH:
            message = (
                f"The products are in the wrong order: {earlier.name} comes first, and takes the stem beyond this top "
                "diameter."
            )
            if takes_all:
                file.refuse(here, "top", message, remedy)
            file.warn("product-order", here, "top", message, remedy)
        elif takes_all:
            message = f"No wood goes to this product, because {earlier.name} comes first and takes the same wood."
            remedy = "Separate them by min_dbh or top, or name each tree's product in the tally."
            file.warn("product-order", here, "product", message, remedy)


def _check_stems(tally: Tally, file: Tally, source: VolumeSource, found: Assortments) -> None:
    """Check that tops, lengths and log rules have a whole stem and a height, and that a minimum dbh has a dbh."""
    kind = "board feet" if source.board_feet else "merchantable"
    for product in (product for product in found.products if not product.equation):
        if product.size.kind == "weight" and (found.trees_of([product]) & np.logical_not(source.weighed)).any():
            message = "Green weights are available only with --equation nsvb."
            remedy = (
                "Use that option, or enter the volume of one unit in the per_unit column, or a formula for weight in "
                "the equation column."
            )
            file.refuse(mask_of(product.row, len(file)), "unit", message, remedy)
        trees = found.trees_of([product], graded=product.log_rule is not None)
        if not trees.any():
            continue
        if product.is_cut and (source.board_feet or (trees & source.merchantable).any()):
            message = f"Products can be cut only from the volume of the whole stem, but the volumes are {kind}."
            remedy = (
                "Sell each tree whole, with no top or log rule, or choose an --equation that gives the whole stem's "
                "volume."
            )
            column = "unit" if product.log_rule else "top" if product.top else "log_length"
            file.refuse(mask_of(product.row, len(file)), column, message, remedy)
        if product.is_cut or product.min_length:
            tally.require("height", f"To cut {product.name} from a stem, some trees need a height.")
        if product.min_dbh and "dbh" not in tally and found.trees_of([product], graded=False).any():
            raise tally.missing_column_error("dbh", remedy=f"The min_dbh of {product.name} needs it.")
    scaled = [product for product in found.products if product.log_rule]
    if (found.trees_of(scaled) & np.logical_not(source.under_bark)).any():
        message = "A log rule needs diameters under bark. If the trees' volumes are over bark, the scale is too high."
        remedy = "Use --equation nsvb, or another source of volumes under bark."
        file.warn("log-rule-bark", mask_of(scaled[0].row, len(file)), "unit", message, remedy)


def _check_ungraded(tally: Tally, found: Assortments) -> None:
    unlisted = np.array([*(not one.products and not one.graded for one in found.distinct), False])[found.which]
    message = f"The price list has no row for this species, so all its wood counts as {REST} and has no value."
    tally.warn(
        "no-price",
        unlisted,
        "species",
        message,
        "Add rows for it, or rows with a blank species, which apply to all the others.",
    )
    if any(one.graded for one in found.distinct):
        ungraded = found.trees_of(found.products, graded=False) & ~np.isnan(tally.number("dbh"))
        message = (
            "This tree has no product, although others do. It was cut into products by the limits in the price list."
        )
        has_limits = any(product.min_dbh or product.is_cut for product in found.products)
        only_measured = "height" in tally and np.isnan(tally.numbers["height"][ungraded]).all()
        level: Severity = "note" if has_limits and not only_measured else "warning"
        tally.flag(level, ungraded, "product", message, "Fill it in.", "ungraded-trees")
