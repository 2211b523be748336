"""What is shown beside the totals of a marked sale: its groups, its value, and single trees."""

from dataclasses import replace

import numpy as np

from cruise import limits
from cruise.arrays import duplicated
from cruise.findings import pluralize
from cruise.methods.marked.parts import Domain, Requests, find_parts
from cruise.methods.marked.rows import added_error, part_rows
from cruise.methods.marked.totals import SaleCruise
from cruise.methods.marked.trees import VOLUME
from cruise.report import Cell, SummaryTable, pretty_unit
from cruise.tables.results import Results
from cruise.tables.tabulate import widest
from cruise.trees.description import name_models
from cruise.trees.options import Heights
from cruise.trees.sale import summarise_places

_MOST_GROUPS = 60


def describe_sale(results: Results, cruise: SaleCruise, asked: Requests, whole: Domain) -> None:
    sale, display = cruise.sale, results.display
    display.title = pluralize(float(sale.count.sum()), "tree")
    if cruise.source:
        display.title += f", {np.count_nonzero(cruise.trees.measured):,} measured"
        display.title += "" if cruise.method == "all measured" else f" ({cruise.method})"
    reported = {row.quantity for row in results.added}
    leading = ("volume_total", "stems_total", "basal_area_total", "scale_total", "value_total")
    display.lead = tuple(name for name in leading if name in reported)
    name_models(results, cruise.source, cruise.holdings.description if cruise.holdings else "")
    if cruise.source and len(sale.strata) < sale.groups <= _MOST_GROUPS:
        display.extras.append(_groups(results, cruise, whole))
    if cruise.holdings and cruise.holdings.assortments:
        _summarise(results, cruise, asked)
    if Heights(sale.tally.options).per_tree:
        _list_trees(results, cruise)


def _groups(results: Results, cruise: SaleCruise, whole: Domain) -> SummaryTable:
    sale, totals = cruise.sale, cruise.totals(whole)[VOLUME]
    se, _, _ = added_error(totals.spreads, np.arange(sale.groups), sale.groups)
    unit, size = results.measure("volume_total")
    trees, measured = (sale.by_group(values, sale.listed) for values in (sale.count, cruise.trees.measured))
    figures = np.column_stack([trees, measured, totals.value / size, 100 * se / totals.value])
    lines: list[list[Cell]] = [
        ["/".join(labels.values()), design, *(float(figure) if np.isfinite(figure) else None for figure in own)]
        for labels, design, own in zip(sale.labels, cruise.designs, figures, strict=True)
    ]
    return SummaryTable(
        "Sample groups",
        ["/".join(sale.labels[0]).capitalize(), "Design", "Trees", "Measured", "Volume", "E%"],
        lines,
        labels=2,
        units=["", "", "", "", pretty_unit(unit), ""],
        decimals=[0, 0, 1, 1],
        sheet=True,
    )


def _summarise(results: Results, cruise: SaleCruise, asked: Requests) -> None:
    sale = cruise.sale
    species = {"species": sale.tally.labels["species"]} if "species" in sale.tally else {}
    blank = asked.blank | {name: text.codes == 0 for name, text in species.items()}
    parts = find_parts(sale, replace(asked, by=species, blank=blank), cruise.kept, cruise.sample)
    level = widest(sale.strata)
    rows = [row for part in parts for row in part_rows(results, cruise, part, [level])]
    summarise_places(results, level.labels, rows, by_species=bool(species), chosen="the measured trees")


def _list_trees(results: Results, cruise: SaleCruise) -> None:
    """`stems_total` is the number that a tree stands for, so that volume × stems adds up to the sale's."""
    sale, trees, tally = cruise.sale, cruise.trees, cruise.sale.tally
    rows = np.flatnonzero(cruise.kept & cruise.sample)
    if len(rows) > limits.PLOT_ROWS:
        raise results.log.error(f"--per-tree would list over {limits.PLOT_ROWS:,} trees.", "Split the file.")
    number = tally.label("tree")
    by_line = (number.codes == 0) | duplicated(sale.group, number.codes)
    headings = [
        sale.labels[sale.group[row]] | {"tree": f"line {tally.table.lines[row]}" if by_line[row] else number[row]}
        for row in rows
    ]
    for quantity, values, measured in (
        ("tree_height", trees.height, ~np.isnan(tally.number("height"))),
        ("tree_volume", trees.volume, trees.measured),
        ("stems_total", (cruise.of_volume if cruise.source else cruise.of_dbh).weight, trees.measured),
    ):
        if not np.isnan(values[rows]).all():
            methods = np.where(measured[rows], "measured", "filled").tolist()
            made = results.make(headings, quantity, values[rows])
            results.extend([row._replace(method=method) for row, method in zip(made, methods, strict=True)])
