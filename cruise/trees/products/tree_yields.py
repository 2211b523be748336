"""One tree's yields besides its volume: net volume, products and their value, biomass and carbon."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, mask_of, split_by
from cruise.columns.headers import no_such_header
from cruise.findings import quote_option
from cruise.reading.numbers import parse_numbers
from cruise.tally.groups import column_named
from cruise.tally.model import Tally
from cruise.trees.options import SaleOptions
from cruise.trees.products.assortments import Assortments, find_assortments
from cruise.trees.products.checks import check_assortments
from cruise.trees.products.cutting import Cutting, StemFacts, stem_facts
from cruise.trees.products.price_list import REST, Product
from cruise.trees.products.scales import TreeScales, scale_trees
from cruise.trees.products.stem import Stems
from cruise.trees.volume.choice import no_volume_remedy
from cruise.trees.volume.equations import Equations, biomass_equations
from cruise.trees.volume.rule import CARBON_SHARE, has_equations
from cruise.trees.volume.source import VolumeSource

_MIN_ASSESSED = 4
_CO2_PER_CARBON = 44 / 12


class YieldKey(NamedTuple):
    """One kind of yield. A scale is in its product's `unit`, and defect is to be deducted from those that are `net`."""

    quantity: str
    product: str = ""
    unit: str = ""
    net: bool = False


Yields = dict[YieldKey, Floats]
VALUE = YieldKey("value", net=True)


@dataclass(frozen=True)
class TreeYields:
    """A calculator of yields. `defect` is each row's share, NaN if blank. `unpriced` values must be shown blank.

    Stems are cut by their `facts` if there is a `source` of volumes. Products with an equation have their `scales`.
    """

    tally: Tally
    defect: Floats | None
    assortments: Assortments | None
    biomass: Equations | None
    unpriced: frozenset[YieldKey] = frozenset()
    source: VolumeSource | None = None
    facts: StemFacts | None = None
    scales: TreeScales | None = None
    recorded: dict[str, Floats] = field(default_factory=dict)  # by quantity: a column of biomass, and those of --sum

    def of(self, rows: Ints, height: Floats, volume: Floats) -> Yields:
        """Return the gross yields of one tree on each row, from its height in m and its volume; NaN where unknown.

        It logs nothing, and always returns the same keys. The yields of a tree with neither dbh nor height are
        proportional to its volume. What comes from `scales` is left at 0.
        """
        found = {} if self.defect is None or not self.source else {YieldKey("net_volume", net=True): volume}
        with np.errstate(all="ignore"):
            if self.assortments:
                found |= self._products(self.assortments, rows, Stems(volume, height))
        amounts = {name: values[rows] for name, values in self.recorded.items()}
        amounts |= {"biomass": self.biomass.amount(rows, height)} if self.biomass else {}
        for name, values in amounts.items():
            found[YieldKey(name)] = values
            if name == "biomass":
                found |= {key: values * factor[rows] for key, factor in self.of_biomass().items()}
        return found

    def of_biomass(self) -> Yields:
        """Return the yields that follow from biomass, each as a factor on it for every row."""
        roots, size = SaleOptions(self.tally.options).roots, len(self.tally)
        carbon = self.biomass.carbon_share if self.biomass else np.full(size, CARBON_SHARE)
        found = {"carbon": carbon}
        if roots:
            carbon = carbon * (1 + roots)
            found |= {"root_biomass": np.full(size, roots), "carbon_with_roots": carbon}
        return {YieldKey(name): factor for name, factor in (found | {"co2e": carbon * _CO2_PER_CARBON}).items()}

    @property
    def description(self) -> str:
        """Name the published models that biomass comes from."""
        return self.biomass.description if self.biomass else ""

    @property
    def product_keys(self) -> list[YieldKey]:
        """The keys of the total value, and of each product's volume, scale and value."""
        products = self.assortments.products if self.assortments else []
        names = (*(product.name for product in products), REST) if self.source else ()
        keys = [VALUE, *(YieldKey("volume", name) for name in names), *map(_scale_key, products)]
        priced = "price" in self.tally.companions["products"].index
        return list(dict.fromkeys([*keys, *map(_value_key, products)] if priced else keys[1:]))

    def needs_volume(self, key: YieldKey) -> bool:
        """Whether some part of this yield is a share of the stem's volume."""
        products = [own for own in self.assortments.products if not own.equation] if self.assortments else []
        return key.quantity == "volume" or any(key in (VALUE, _scale_key(own), _value_key(own)) for own in products)

    def parts_of_scale(self, name: str, unit: str) -> dict[YieldKey, Floats | None]:
        """Return the yields that a product's own equation adds to, each with its factor on the scale, if any."""
        assert self.scales
        price, keys = self.scales.price, self.product_keys
        parts = {YieldKey("scale", name, unit, net=True): None, YieldKey("value", name, net=True): price, VALUE: price}
        return {key: factor for key, factor in parts.items() if key in keys}

    def _products(self, assortments: Assortments, rows: Ints, stems: Stems) -> Yields:
        found = {key: np.zeros(len(rows)) for key in self.product_keys}
        if not self.source or not self.facts:
            return found
        which, weigh = assortments.which[rows], self.source.green_weight
        by_weight = weigh and any(product.size.kind == "weight" for product in assortments.products)
        green_weight = weigh(rows, stems.height) if weigh and by_weight else self.tally.number("")[rows]
        unknown = which < 0
        rest = found[YieldKey("volume", REST)]
        rest += stems.volume
        for index, part in split_by(which, np.flatnonzero(which >= 0)):
            cutting = Cutting(stems.take(part), self.facts.take(rows[part]), green_weight[part])
            for product, trees, volume, scale in cutting.pieces(assortments.distinct[index]):
                at = part[trees]
                found[YieldKey("volume", product.name)][at] += volume
                rest[at] -= volume
                found[_scale_key(product)][at] += scale
                if not np.isnan(product.price):
                    found[_value_key(product)][at] += scale * product.price
                    found[VALUE][at] += scale * product.price
            unknown[part] = cutting.unknown
        rest[rest < 1e-12 * stems.volume] = 0  # rounding error on a tree that was used up
        for amounts in found.values():
            amounts[unknown] = np.nan
        return found


def _scale_key(product: Product) -> YieldKey:
    return YieldKey("scale", product.name, product.unit, net=True)


def _value_key(product: Product) -> YieldKey:
    return YieldKey("value", product.name, net=True)


def find_tree_yields(tally: Tally, kept: Bools, source: VolumeSource | None) -> TreeYields | None:
    """Return the tally's TreeYields, or None if there is nothing but volume. Problems are logged here, once."""
    file, sale = tally.companions.get("products"), SaleOptions(tally.options)
    defect = _defect(tally, kept, needed=file is not None) if source or has_equations(tally) else None
    if source and defect is not None and "subsample" not in tally.companions:
        _check_unassessed_defect(tally, kept & ~np.isnan(source.values), ~np.isnan(defect))
    recorded = _recorded_biomass(tally) | _sums(tally, kept)
    if file is None and not sale.biomass and defect is None and not recorded:
        return None
    biomass = biomass_equations(tally, kept) if sale.biomass else None
    if file is None:
        return TreeYields(tally, defect, None, biomass, source=source, recorded=recorded)
    if source is None and not has_equations(tally):
        raise tally.log.error("--products needs the trees' volumes.", no_volume_remedy(tally))
    tally.refuse_unread("product")
    assortments = find_assortments(tally, kept, file, bool(source and source.board_feet))
    check_assortments(tally, file, source, assortments)
    facts = stem_facts(tally, source, assortments) if source else None
    unpriced = _unpriced(file, assortments)
    return TreeYields(
        tally, defect, assortments, biomass, unpriced, source, facts, scale_trees(tally, assortments), recorded
    )


def _recorded_biomass(tally: Tally) -> dict[str, Floats]:
    if "biomass" not in tally or "roots" not in tally.options.supported:
        return {}
    if SaleOptions(tally.options).biomass:
        tally.log.note(f"Biomass comes from --biomass, not from the column {tally.header('biomass')}.")
        return {}
    if "biomass" not in tally.named_units:
        option = quote_option("--column", f"biomass_kg={tally.header('biomass')}")
        raise tally.log.error(
            "This column of biomass has no unit.",
            f"Use {option}, or biomass_t or biomass_lb in the same way.",
            line=tally.table.header_line,
            column=tally.header("biomass"),
        )
    return {"biomass": tally.numbers["biomass"]}


def _sums(tally: Tally, kept: Bools) -> dict[str, Floats]:
    """Return the numbers in each column of --sum, as they are written."""
    found, table = {}, tally.table
    for name in SaleOptions(tally.options).sum:
        if (index := column_named(tally, name)[1]) is None:
            if "sum" not in tally.options.shared:
                raise no_such_header(table, name, "--sum")
            tally.log.note(f'The setting sum = "{name}" was ignored, because there is no such column.')
            continue
        column = table.columns[index]
        parsed = parse_numbers(column)
        remedy = (
            "Correct it, or declare such codes with --missing. To count the rows that hold a certain word, use --where."
        )
        table.flag("error", kept & parsed.bad[column.codes], index, "--sum needs a number here.", remedy)
        found[f"sum_{name}"] = parsed.values[column.codes]
        blank = kept & np.isnan(found[f"sum_{name}"]) & ~parsed.bad[column.codes]
        message = "This blank was treated as not measured, and its value was imputed from similar trees."
        table.flag("warning", blank, index, message, "If the value is zero, enter 0.", "missing-measure")
    return found


def _defect(tally: Tally, kept: Bools, *, needed: bool) -> Floats | None:
    """Return each row's defect as a share. An unreadable column is an error only if `needed`, as for pricing."""
    if needed:
        tally.refuse_unread("defect")
    if "defect" not in tally:
        return None
    per_cent = tally.numbers["defect"]
    if not (kept & (per_cent > 0) & (per_cent < 100)).any():
        message = "Every tree with a defect was read as 100 % defective."
        remedy = f"If the column only marks which trees have a defect, use {tally.ignore_option('defect')}."
        tally.warn("doubtful-defect", kept & (per_cent == 100), "defect", message, remedy)
    elif "defect" in tally.index:
        text = tally.table.columns[tally.index["defect"]]
        scaled_up = per_cent > 2 * parse_numbers(text).values[text.codes]
        tally.flag("note", scaled_up, "defect", "No defect is over 1, so all were read as fractions: 0.1 as 10 %.")
        if per_cent[kept & (per_cent > 0)].max() < 1:
            message = "Every defect is under 1 %, as if fractions had been entered in a column of percentages."
            tally.warn("doubtful-defect", kept & (per_cent > 0), "defect", message, "Write 25 for 25 %, not 0.25.")
    return per_cent / 100


def _check_unassessed_defect(tally: Tally, with_volume: Bools, assessed: Bools) -> None:
    """Warn if defect was recorded only on height trees while others have a volume too, as under a tariff."""
    with_height = ~np.isnan(tally.number("height"))
    if (with_volume & assessed).sum() >= _MIN_ASSESSED and not (with_volume & assessed & ~with_height).any():
        message = "Defect is recorded only for trees with a height, and the others were treated as sound."
        remedy = "If they were not assessed, the net figures are too high: enter a typical defect for them."
        tally.warn("doubtful-defect", with_volume & ~with_height, "defect", message, remedy)


def _unpriced(file: Tally, assortments: Assortments) -> frozenset[YieldKey]:
    """Return the values to leave blank: those of unpriced products, and the total, which would be incomplete."""
    if "price" not in file.index:
        file.log.note("Value was not estimated, because the price list has no price column.")
        return frozenset()
    blank = [product for product in assortments.products if np.isnan(product.price)]
    rows = mask_of(np.array([product.row for product in blank], int), len(file))
    message = "This product has no price, so its value and the total value are blank."
    file.warn("no-price", rows, "product", message, "Enter a price, or 0 if it is worthless.")
    return frozenset([*map(_value_key, blank), VALUE]) if blank else frozenset()
