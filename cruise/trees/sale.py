"""The summary of a sale: species by product, with net amounts, value, and the error of the whole."""

from collections.abc import Sequence
from dataclasses import replace

from cruise.report import Cell, Estimate, SummaryTable, pretty_unit
from cruise.tables.results import Results
from cruise.tables.tabulate import estimates, widest
from cruise.tallies.groups import STRATIFIERS, Labels
from cruise.tallies.strata import describe
from cruise.trees.stand import StandEstimate

_MOST_SUMMARIES = 6
_COVERS = "The error covers the choice of {}. It does not cover prices, models or the judging of defect."


def add_sale_summary(results: Results, stand: StandEstimate) -> None:
    """One for the whole tally, or where its stands cannot be combined, one for each."""
    if not stand.products:
        return
    tally = stand.sample.tally
    species = {"species": tally.labels["species"]} if "species" in tally else {}
    groups = stand.groups_by(species)
    rows = [
        row
        for product in ["", *stand.products]
        for measures in stand.measures_of_goods(product)
        for row in estimates(results, stand.sample, replace(measures, groups=groups), stand.design)
    ]
    places = widest(stand.sample.strata).labels
    summarise_places(results, places, rows, by_species=bool(species), chosen="plots and of measured trees")


def summarise_places(
    results: Results, places: list[Labels], rows: Sequence[Estimate], *, by_species: bool, chosen: str
) -> None:
    """`chosen` says what was sampled."""
    for place in places if len(places) <= _MOST_SUMMARIES else []:
        own = [row for row in rows if {name: row.groups[name] for name in STRATIFIERS if name in row.groups} == place]
        _summarise(results, place, own, by_species, chosen)


def _summarise(results: Results, place: Labels, rows: Sequence[Estimate], by_species: bool, chosen: str) -> None:
    """From the `rows` of one place: scale and value by product, or by species and product, and the whole value."""
    suffix = "_total" if any(row.quantity == "scale_total" for row in rows) else ""
    keyed = [((row.groups.get("species", ""), row.groups.get("product", "")), row) for row in rows]
    values = {key: row for key, row in keyed if row.quantity == f"value{suffix}"}
    whole = values.get(("", ""))
    lines: list[list[Cell]] = []
    for (species, product), scale in keyed:
        if scale.quantity == f"scale{suffix}" and bool(species) == by_species and scale.estimate != 0:
            line: list[Cell] = [species or "all", product, pretty_unit(scale.unit), scale.estimate]
            if whole:  # a product in two units has its value beside the first
                value = values.pop((species, product), None)
                line += [value.estimate, value.margin_pct] if value else ["", ""]
            lines.append(line if whole else [*line, scale.margin_pct])
    lines.sort(key=lambda line: str(line[0]).casefold())
    value_header = [f"Value{whole.unit}"] if whole else []
    results.display.extras.append(
        SummaryTable(
            "Sale summary",
            ["Species", "Product", "Unit", "Net amount", *value_header, "±%"],
            lines,
            subtitle=describe(place) if place else "",
            labels=3,
            decimals=[1 if suffix else 2, *([0, 1] if whole else [1])],
            total=["All", "", "", "", whole.estimate, whole.margin_pct] if whole else (),
            footnote=_COVERS.format(chosen),
            sheet=True,
        )
    )
    if whole and whole.estimate is not None and whole.margin_pct is not None:
        subject = describe(place).capitalize() if place else "The timber"
        rounded = float(f"{whole.estimate:.3g}")
        per_area = whole.unit.replace("/", " per ").replace(" ac", " acre")
        margin = f" (± {whole.margin_pct:.{0 if whole.margin_pct >= 2 else 1}f} %)" if whole.margin_pct else ""
        results.display.headline.append(f"{subject} is worth about {rounded:,.0f}{per_area}{margin}.")
