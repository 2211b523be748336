"""The scale of each tree under its product's own equation, which needs no stem volume."""

from dataclasses import dataclass

import numpy as np

from cruise.arrays import Bools, Floats
from cruise.tally.model import Tally
from cruise.trees.products.assortments import UNKNOWN_PRODUCT, Assortments
from cruise.trees.products.stem import LOG_RULES
from cruise.trees.volume import PRODUCT_MODELS, name_and_argument
from cruise.trees.volume.equations import rule_of


@dataclass(frozen=True)
class TreeScales:
    """Each tree's `scale` in its product's unit: NaN on a count tree, and 0 where no product with an equation takes it.

    `trees` marks those of each product's name and unit. `undecided` trees have no dbh to choose their product by.
    """

    trees: dict[tuple[str, str], Bools]
    scale: Floats
    price: Floats
    undecided: Bools
    descriptions: list[str]


def scale_trees(tally: Tally, assortments: Assortments) -> TreeScales | None:
    """Return the scales under the products' own equations, or None if no product has one."""
    products, first = [product for product in assortments.products if product.equation], assortments.first
    if not products:
        return None
    scale, price, descriptions = np.zeros(len(tally)), np.zeros(len(tally)), []
    for equation in dict.fromkeys(product.equation for product in products):
        alike = [product for product in products if product.equation == equation]
        if len(rows := np.flatnonzero(np.isin(first, [product.row for product in alike]))):
            rule = rule_of(tally, rows, equation, PRODUCT_MODELS, "amount", 1.0)
            scale[rows] = rule.amount(rows, tally.number("height")[rows])
            names = ", ".join(dict.fromkeys(product.name for product in alike))
            descriptions.append(f"{names}: {rule.description or equation}")
    trees: dict[tuple[str, str], Bools] = {}
    for product in products:
        own = first == product.row
        scale[own] /= product.size.amount
        price[own] = product.price
        trees[product.name, product.unit] = own | trees.get((product.name, product.unit), False)
    undecided = (first == UNKNOWN_PRODUCT) & assortments.trees_of(products)
    scale[undecided] = np.nan
    _check_measures(tally, assortments, scale)
    return TreeScales(trees, scale, price, undecided, descriptions)


def _check_measures(tally: Tally, assortments: Assortments, scale: Floats) -> None:
    """Warn of a tree whose logs or sticks say that the crew meant it for another product, or for two."""
    first, listed = assortments.first, assortments.listed
    of_equation = np.isin(first, [product.row for product in listed if product.equation])
    by_logs = np.isin(first, [product.row for product in listed if name_and_argument(product.equation)[0] in LOG_RULES])
    logs, sticks = tally.number("logs") > 0, tally.number("sticks") > 0
    message = (
        "This tree has both logs and sticks, but a tree goes whole to one product, so only one of them was valued."
    )
    remedy = "To value the sticks above the logs, measure total heights and cut the stems by top diameter."
    tally.warn("unsold-wood", of_equation & logs & sticks, "sticks", message, remedy)
    if "logs" in tally and "sticks" in tally:
        unnamed, remedy = tally.label("product").codes == 0, "If that is wrong, name its product in a product column."
        message = "This tree has sticks and no logs, but was classed as sawtimber by its dbh."
        tally.warn("doubtful-product", unnamed & by_logs & sticks & ~logs, "sticks", message, remedy)
        message = "This tree has logs, but its dbh is too small for sawtimber."
        tally.warn("doubtful-product", unnamed & ~by_logs & logs & (first != UNKNOWN_PRODUCT), "logs", message, remedy)
    for product in (product for product in assortments.products if product.equation):
        own = first == product.row
        if (scale[own] == 0).sum() > 1 and not (scale[own] > 0).any():
            message = (
                f"Every measured tree of {product.name} has a merchantable height of 0, so the product has no volume."
            )
            tally.warn(
                "doubtful-product",
                own & (scale == 0),
                "logs",
                message,
                "Enter the sticks or merchantable height of some of them.",
            )
