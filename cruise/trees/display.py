"""The remarks on models, the sale summary and the charts that accompany the estimates of a tree tally."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cruise.arrays import Floats, Ints, group_sums, split_by
from cruise.columns.names import NOT_RECORDED
from cruise.options.common import Comparison
from cruise.report import Cell, Display, Distribution, Estimate, Points, Scatter, SummaryTable
from cruise.rounding import decimals_for, format_number
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample
from cruise.sampling.tabulate import coarsest_level, estimates
from cruise.tally.groups import STRATIFIERS, Labels, class_scale
from cruise.tally.strata import describe
from cruise.trees.columns import OF_BIOMASS
from cruise.trees.height_curve import Curve
from cruise.trees.options import SaleOptions, StructureOptions
from cruise.trees.products.price_list import find_currency, unit_in_words
from cruise.trees.products.tree_yields import TreeYields
from cruise.trees.stand import StandEstimate
from cruise.trees.volume.source import VolumeSource
from cruise.units import DIMENSIONS, pretty_unit

_MAX_SPECIES = 7
_MAX_CLASSES = 60
_MAX_POINTS = 1500
_MAX_STRATA = 4
_OTHERS = "(others)"
_MAX_SUMMARIES = 6
_FOOTNOTE = (
    "The margin of error covers the sampling of {}. It does not cover errors in prices, volume models or the "
    "assessment of defect."
)


def add_stand_display(results: Results, stand: StandEstimate) -> None:
    """Add the names of the models, the sale summary and the charts to the results."""
    expansion, display = stand.expansion, results.display
    worth = [name for name in ("scale", "value") if any(key.quantity == name for key in stand.yields)]
    display.lead = (*expansion.amounts, *worth)
    if StructureOptions(results.options).structure and list(stand.criteria.columns) != ["species"]:
        display.lead += ("mean_dbh", "frequency")
    if StructureOptions(results.options).structure and Comparison(results.options).compare:
        display.lead += ("shannon_corrected",)
    lead_with_biomass(display, [key.quantity for key in stand.yields])
    add_model_remarks(results, expansion.source, stand.tree_yields)
    add_sale_summary(results, stand)
    if not results.options.charts:
        return
    if stand.density is None:
        stems = expansion.amounts["stems"].each if "stems" in expansion.amounts else expansion.trees.stems
        add_diameter_chart(results, stand.sample, stems, "stems")
    add_height_chart(results, stand.sample, expansion.height_curve)


def lead_with_biomass(display: Display, quantities: Sequence[str], suffix: str = "") -> None:
    """Put biomass first in the printed tables if there is any, and give each column of --sum its place."""
    sums = [name + suffix for name in quantities if name.startswith("sum_")]
    display.lead = (*([f"biomass{suffix}"] if "biomass" in quantities else []), *display.lead, *sums)
    display.opening = tuple(name + suffix for name in OF_BIOMASS)


def add_model_remarks(results: Results, source: VolumeSource | None, yields: TreeYields | None) -> None:
    """Name the models and the conversions that were used, and the units and currency that the sale is shown in."""
    if source and source.description:
        results.display.remarks.append(f"Volume: {source.description}.")
    if yields and yields.description:
        results.display.remarks.append(f"Biomass: {yields.description}.")
    if not yields or not yields.assortments:
        return
    display, products = results.display, yields.assortments.products
    display.currency = SaleOptions(results.options).currency or find_currency(yields.tally.companions["products"])
    log_rule = source.log_rule if source else ""
    for product in products:
        names = {display.scale_units.get((product.name, product.unit), ""), unit_in_words(product, log_rule)} - {""}
        display.scale_units[product.name, product.unit] = names.pop() if len(names) == 1 else product.unit
    display.remarks += [f"Volume of {text}." for text in (yields.scales.descriptions if yields.scales else ())]
    kinds = {product.size.kind for product in products}
    if source and "cord" in kinds:
        sizes = {True: "76 ft³ under bark", False: "92 ft³ over bark"}
        used = [
            sizes[bool(own)]
            for own in np.unique(np.broadcast_to(source.under_bark, len(yields.tally))[yields.assortments.which >= 0])
        ]
        display.remarks.append(f"A cord was converted at {' or '.join(used)} (Beers 1964).")
    if "weight" in kinds:
        display.remarks.append(
            "Weights are green and include bark, from NSVB's figures for each species. A ton is 2,000 lb."
        )


def _species_series(sample: Sample, rows: Ints) -> tuple[list[str], Ints]:
    """Return the chart series (commonest species, then the others) and each row's. Colours match across charts."""
    species = sample.tally.label("species")
    tallied = np.bincount(species.codes[sample.kept])
    ranked = np.argsort(-tallied, kind="stable")
    names = [species.values[code] or NOT_RECORDED for code in ranked[: _MAX_SPECIES + 1] if tallied[code]]
    if len(names) > _MAX_SPECIES:
        names[_MAX_SPECIES] = _OTHERS
    return names, np.minimum(np.argsort(ranked), _MAX_SPECIES).astype(np.int16)[species.codes[rows]]


def add_diameter_chart(
    results: Results, sample: Sample, amounts: Floats, quantity: str, sizes: Floats | None = None
) -> None:
    """Chart a quantity by diameter class: row `amounts` over plot `sizes`, with strata weighted as in the estimate."""
    tally, name = sample.tally, sample.tally.schema.diameter
    level = sample.strata.levels[0]
    rows = np.flatnonzero(sample.kept & (tally.number(name) > 0) & ~np.isnan(amounts))
    if not len(rows) or len(level.labels) > 1:
        return
    unit = DIMENSIONS["diameter"].unit(tally.system)
    start, width, widths = class_scale(tally, tally.numbers[name][rows])
    steps = widths.clip(0, 1e9).astype(np.int32)
    first, count = int(steps.min()), int(steps.max() - steps.min()) + 1
    if count > _MAX_CLASSES:
        return
    extent = group_sums(sample.stratum_of_plot, np.ones(sample.plots) if sizes is None else sizes, len(sample.strata))
    shown_unit, size = results.measure(quantity)
    # Trees with no diameter are prorated within their stratum, so that the bars add up to the estimate.
    stratum, counted = sample.strata.of_row, np.flatnonzero(sample.kept & ~np.isnan(amounts))
    whole, sized = (group_sums(stratum[own], amounts[own], len(sample.strata)) for own in (counted, rows))
    weights = amounts[rows] * (level.weight / extent / size * whole / np.where(sized > 0, sized, 1))[stratum[rows]]
    names, slots = _species_series(sample, rows)
    steps += slots * count - first
    table = group_sums(steps, weights, len(names) * count).reshape(-1, count)
    series = dict(zip(names, table.tolist(), strict=True))
    classes = [f"{start + step * width:g}" for step in range(first, first + count)]
    axis = f"{name} class, lower bound ({unit})"
    title = "Diameter distribution" + (", with count trees prorated" if len(counted) > len(rows) else "")
    chart = Distribution(title, axis, shown_unit, classes, series, stacked=True)
    results.display.extras.append(chart)


def add_height_chart(results: Results, sample: Sample, curve: Curve | None = None) -> None:
    """Chart height against dbh. If strata are few, each gets its own chart, with a curve for each species."""
    dbh, height = sample.tally.number("dbh"), sample.tally.number("height")
    rows = np.flatnonzero(height > 0)
    rows = rows[sample.kept[rows] & (dbh[rows] > 0)]
    if len(rows) < 3:
        return
    curve = curve if len(sample.strata) <= _MAX_STRATA else None
    x_dimension, y_dimension = DIMENSIONS["diameter"], DIMENSIONS["length"]
    system, species = sample.tally.system, sample.tally.label("species")
    axes = f"dbh ({x_dimension.unit(system)})", f"height ({y_dimension.unit(system)})"

    def points(x: Floats, y: Floats) -> Points:
        return (x / x_dimension.factor(system)).tolist(), (y / y_dimension.factor(system)).tolist()

    for stratum, shown in split_by(sample.strata.of_row, rows) if curve else [(0, rows)]:
        shown = shown[:: 1 + len(shown) // _MAX_POINTS]
        names, slots = _species_series(sample, shown)
        named = {name: shown[slots == slot] for slot, name in enumerate(names)}
        series = {name: points(dbh[part], height[part]) for name, part in named.items()}
        curves = {}
        for name, part in named.items():
            if curve and len(part) and name != _OTHERS:
                span = np.linspace(dbh[shown].min(), dbh[shown].max(), 30)
                curves[name] = points(span, curve.for_species(stratum, species.codes[part[0]], span))
        where = f", {describe(sample.strata.labels[stratum])}" if curve and len(sample.strata) > 1 else ""
        results.display.extras.append(Scatter(f"Height against diameter{where}", *axes, series, curves))


def add_sale_summary(results: Results, stand: StandEstimate) -> None:
    """Add a sale summary for the whole tally, or one for each stand if the stands cannot be combined."""
    if not stand.products:
        return
    tally = stand.sample.tally
    groups = stand.groups_by({"species": tally.labels["species"]} if "species" in tally else {})
    rows = [
        row
        for product in ["", *stand.products]
        for estimator in stand.yield_estimators(product)
        for row in estimates(results, stand.sample, replace(estimator, groups=groups), stand.design)
    ]
    domains = coarsest_level(stand.sample.strata).labels
    add_sale_tables(results, domains, rows, by_species="species" in tally, chosen="plots and measured trees")


def add_sale_tables(
    results: Results, domains: list[Labels], rows: Sequence[Estimate], *, by_species: bool, chosen: str
) -> None:
    """Add a sale summary for each stand or stratum, if they are few. `chosen` names what was sampled."""
    for domain in domains if len(domains) <= _MAX_SUMMARIES else []:
        own = [row for row in rows if {name: row.groups[name] for name in STRATIFIERS if name in row.groups} == domain]
        _add_summary(results, domain, own, by_species, chosen)


def _add_summary(results: Results, domain: Labels, rows: Sequence[Estimate], by_species: bool, chosen: str) -> None:
    """Add one table of scale and value by product, or by species and product, and a headline with the total value."""
    suffix = "_total" if any(row.quantity == "scale_total" for row in rows) else ""
    shown = results.display.in_sale_units
    keyed = [((row.groups.get("species", ""), row.groups.get("product", "")), shown(row)) for row in rows]
    values = {key: row for key, row in keyed if row.quantity == f"value{suffix}"}
    whole = values.get(("", ""))
    lines: list[list[Cell]] = []
    for (species, product), scale in keyed:
        if scale.quantity == f"scale{suffix}" and bool(species) == by_species and scale.estimate != 0:
            line: list[Cell] = [species or "all", product, pretty_unit(scale.unit), scale.estimate]
            if whole:  # a product sold in two units shows its value on the first line only
                value = values.pop((species, product), None)
                line += [value.estimate, value.margin_pct] if value else ["", ""]
            lines.append(line if whole else [*line, scale.margin_pct])
    lines.sort(key=lambda line: str(line[0]).casefold())
    value_header = [f"Value{' ' * bool(results.display.currency)}{whole.unit}"] if whole else []
    decimals = decimals_for(whole.estimate, whole.se) if whole else 0  # as in the table of estimates
    total = round(whole.estimate, decimals) if whole and whole.estimate is not None else None
    results.display.extras.append(
        SummaryTable(
            "Sale summary",
            ["Species", "Product", "Unit", "Net amount", *value_header, "±%"],
            lines,
            subtitle=describe(domain) if domain else "",
            labels=3,
            decimals=[1 if suffix else 2, *([max(0, decimals), 1] if whole else [1])],
            total=["All", "", "", "", total, whole.margin_pct] if whole else (),
            footnote=_FOOTNOTE.format(chosen) + (" The total is rounded." if decimals < 0 else ""),
            sheet=True,
        )
    )
    if whole and whole.estimate is not None and whole.margin_pct is not None:
        subject = describe(domain).capitalize() if domain else "The timber"
        rounded = format_number(whole.estimate, decimals)
        currency = results.display.currency
        per_area = whole.unit.removeprefix(currency).replace("/", " per ").replace(" ac", " acre")
        amount = f"{currency}{rounded}" if currency[-1:] in tuple("$£€¥") else f"{rounded} {currency}".strip()
        margin = f" (±{format_number(whole.margin_pct, 1)} %)" if whole.margin_pct else ""
        results.display.headline.append(f"{subject} is worth about {amount}{per_area}{margin}.")
