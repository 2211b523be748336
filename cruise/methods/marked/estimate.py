"""A marked sale: find each group's sample, expand it to all the group's trees, and add the groups up."""

from dataclasses import replace

import numpy as np

from cruise import limits
from cruise.arrays import Bools, duplicated, mask_of
from cruise.findings import pluralize
from cruise.methods.marked import QUANTITIES
from cruise.methods.marked.checks import check_sale
from cruise.methods.marked.sale import Domain, MarkedSale, Requests, find_domains, find_requests, read_sale
from cruise.methods.marked.sampling import GroupSamples, rows_are_alike
from cruise.methods.marked.totals import SaleCruise, combined_error, domain_rows
from cruise.methods.marked.trees import VOLUME, measure_trees
from cruise.report import Cell, SummaryTable
from cruise.sampling.results import Results
from cruise.sampling.tabulate import coarsest_level, whole_area
from cruise.tally.model import VOLUME_MEASURES, Tally
from cruise.trees.display import add_model_remarks, add_sale_tables, lead_with_biomass
from cruise.trees.options import HeightOptions
from cruise.trees.products.tree_yields import find_tree_yields
from cruise.trees.stand import declare_sums, keep_tree_cells
from cruise.trees.volume.choice import find_source
from cruise.units import pretty_unit

_MEASURES = ("dbh", *VOLUME_MEASURES)
_MOST_GROUPS = 60


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    sale = read_sale(tally)
    requests = find_requests(sale)
    cruise = _work_out(sale, requests)
    results.tally = cruise.sale.tally
    declare_sums(results, cruise.yields)
    results.board_feet = bool(cruise.source and cruise.source.board_feet)
    domains = find_domains(sale, requests, cruise.kept, cruise.sample)
    for domain in domains:
        results.extend(domain_rows(results, cruise, domain, sale.strata.levels))
    check_sale(results, cruise, requests, domains)
    describe_sale(results, cruise, requests, domains[0])
    return results


def _work_out(sale: MarkedSale, requests: Requests) -> SaleCruise:
    tally = sale.tally
    has_dbh = ~np.isnan(tally.number("dbh"))
    prorated = _prorated(sale, requests)
    kept = requests.kept(sale, prorated | (sale.sampled & ~has_dbh & np.isnan(tally.number("volume"))))
    assert tally.filters
    tally = tally.updated(filters=tally.filters._replace(kept=kept | ~sale.listed & tally.kept))
    sale = replace(sale, tally=tally)
    source = find_source(tally, kept, tally.companions.get("volume_table"))
    yields = find_tree_yields(tally, kept, source)

    imputable = sale.sure | ~(sale.is_3p[sale.group] | prorated)
    trees = measure_trees(sale, kept, imputable, source, yields)
    # A filter does not shrink a sample: the trees that it drops stay in it, with amounts of zero.
    dropped = sale.listed & ~kept
    measured = trees.measured | (dropped & _measured_like(tally, trees.measured))
    for imputation in trees.imputations:
        measured |= dropped & mask_of(imputation.curves.rows, len(tally))
    has_volume = measured | ~np.isnan(trees.volume)
    has_volume |= dropped & has_dbh & imputable & sale.any_in_group(measured & sale.sampled)[sale.group]

    alike = rows_are_alike(sale, measured, has_dbh | measured)
    times = np.where(alike[sale.group], sale.count, 1.0)
    of_volume = GroupSamples(sale, has_volume, times)
    of_dbh = GroupSamples(sale, has_dbh & sale.listed, times)
    # Unless every dbh is known, those of a 3P group count only on the trees that its kpi chose.
    by_chance = (sale.is_3p & ~of_dbh.complete & (of_volume.n > 0))[sale.group] & sale.sampled
    of_dbh = replace(of_dbh, known=of_dbh.known & (measured | ~by_chance))
    return SaleCruise(sale, kept, source, yields, replace(trees, measured=measured), alike, of_volume, of_dbh)


def _measured_like(tally: Tally, measured: Bools) -> Bools:
    """Mark the rows that have all the measurements that some measured tree has."""
    filled = np.zeros(len(tally), np.int8)
    for bit, name in enumerate(_MEASURES):
        filled[~np.isnan(tally.number(name))] |= 1 << bit
    found = np.zeros(len(tally), bool)
    for needed in np.unique(filled[measured]):
        found |= filled & needed == needed
    return found


def _prorated(sale: MarkedSale, requests: Requests) -> Bools:
    """Mark the trees that --prorate treats as count trees despite a dbh, because they lack a requested label."""
    found = np.zeros(len(sale.tally), bool)
    if HeightOptions(sale.tally.options).prorate:
        for name in requests.measured_only_columns(sale):
            found |= requests.blank[name] & sale.sampled
    return found


def describe_sale(results: Results, cruise: SaleCruise, requests: Requests, whole: Domain) -> None:
    sale, display = cruise.sale, results.display
    display.area = whole_area(sale.strata)
    display.title = pluralize(float(sale.count.sum()), "tree")
    if cruise.has_amounts:
        display.title += f", {np.count_nonzero(cruise.trees.measured):,} measured"
        display.title += "" if cruise.method == "all measured" else f" ({cruise.method})"
    reported = {row.quantity for row in results.added}
    leading = ("volume_total", "stems_total", "basal_area_total", "scale_total", "value_total")
    display.lead = tuple(name for name in leading if name in reported)
    lead_with_biomass(display, [key.quantity for key in cruise.trees.amounts], "_total")
    add_model_remarks(results, cruise.source, cruise.yields)
    if cruise.source and len(sale.strata) < sale.groups <= _MOST_GROUPS:
        display.extras.append(_group_table(results, cruise, whole))
    if cruise.yields and cruise.yields.assortments:
        _summarise(results, cruise, requests)
    if HeightOptions(sale.tally.options).per_tree:
        _list_trees(results, cruise)


def _group_table(results: Results, cruise: SaleCruise, whole: Domain) -> SummaryTable:
    sale, totals = cruise.sale, cruise.totals(whole)[VOLUME]
    se, _, _ = combined_error(totals.errors, np.arange(sale.groups), sale.groups)
    unit, size = results.measure("volume_total")
    trees, measured = (sale.by_group(values, sale.listed) for values in (sale.count, cruise.trees.measured))
    figures = np.column_stack([trees, measured, totals.value / size, 100 * se / totals.value])
    lines: list[list[Cell]] = [
        ["/".join(labels.values()), design, *(float(figure) if np.isfinite(figure) else None for figure in own)]
        for labels, design, own in zip(sale.labels, cruise.designs, figures, strict=True)
    ]
    header = ["/".join(sale.labels[0]).capitalize(), "Design", "Trees", "Measured", "Volume", "E%"]
    units = ["", "", "", "", pretty_unit(unit), ""]
    return SummaryTable("Sample groups", header, lines, labels=2, units=units, decimals=[0, 0, 1, 1], sheet=True)


def _summarise(results: Results, cruise: SaleCruise, requests: Requests) -> None:
    sale = cruise.sale
    species = {"species": sale.tally.labels["species"]} if "species" in sale.tally else {}
    blank = requests.blank | {name: text.codes == 0 for name, text in species.items()}
    domains = find_domains(sale, replace(requests, by=species, blank=blank), cruise.kept, cruise.sample)
    level = coarsest_level(sale.strata)
    rows = [row for domain in domains for row in domain_rows(results, cruise, domain, [level])]
    add_sale_tables(results, level.labels, rows, by_species=bool(species), chosen="the measured trees")


def _list_trees(results: Results, cruise: SaleCruise) -> None:
    """Add a row for each tree. `stems_total` is the trees it stands for, so volume × stems sums to the sale's."""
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
    keep_tree_cells(results, tally, rows, headings)
    for quantity, values, measured in (
        ("tree_height", trees.height, ~np.isnan(tally.number("height"))),
        ("tree_volume", trees.volume if cruise.source else tally.number(""), trees.measured),
        ("stems_total", (cruise.of_volume if cruise.has_amounts else cruise.of_dbh).weight, trees.measured),
    ):
        if not np.isnan(values[rows]).all():
            methods = np.where(measured[rows], "measured", "filled").tolist()
            made = results.make(headings, quantity, values[rows])
            results.extend([row._replace(method=method) for row, method in zip(made, methods, strict=True)])
