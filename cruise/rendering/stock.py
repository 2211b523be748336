"""The stand and stock table: one grouping column down, another across, and totals on both margins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from cruise.rendering.tables import leading, shared_places, spoken
from cruise.rendering.text import whole_unit
from cruise.report import Cell, Display, Estimate, SummaryTable
from cruise.tallies.groups import CLASS_COLUMNS

RowsByGrouping = Mapping[tuple[str, ...], list[Estimate]]  # one stand's rows, under the names of their grouping columns
Grids = dict[tuple[str, ...], dict[str, SummaryTable]]  # under a pair of those names, and then by quantity
_MOST_ACROSS = 120


def grids_of(display: Display, tables: RowsByGrouping) -> Grids:
    """For each pair of columns by which rows are grouped together, a grid of each leading quantity."""
    pairs = [names for names in tables if len(names) == 2 and _has_margins(display, tables, names)]
    return {pair: grids for pair in pairs if (grids := _grids(display, tables, pair))}


def _grids(display: Display, tables: RowsByGrouping, pair: tuple[str, ...]) -> dict[str, SummaryTable]:
    """There are none of statistics without errors, and none of a quantity that has no totals or no one unit."""
    alone = {name: tables.get((name,), []) for name in pair}
    labels = {name: list(dict.fromkeys(row.groups[name] for row in (*alone[name], *tables[pair]))) for name in pair}
    first_down = (*display.main_group, *CLASS_COLUMNS.values())
    down, across = sorted(pair, key=lambda name: (name not in first_down, -len(labels[name])))
    lead = leading(display, tables[pair])
    if len(labels[across]) > _MOST_ACROSS or any(row.n is None and row.quantity in lead for row in tables[pair]):
        return {}
    if down in display.main_group:  # it is followed by a list of that group, with every quantity and its error
        lead = lead[:1]
    every = [*tables[pair], *tables.get((), []), *alone[down], *alone[across]]
    grids = {}
    for quantity in lead:
        rows = [row for row in every if row.quantity == quantity]
        has_totals = all(any(row.quantity == quantity for row in margin) for margin in alone.values() if margin)
        if has_totals and len({row.unit for row in rows}) == 1:
            grids[quantity] = _grid(display, rows, down, across, labels)
    return grids


def _has_margins(display: Display, tables: RowsByGrouping, pair: tuple[str, ...]) -> bool:
    """Each column has figures of its own. A main group's column is on every row, so there it alone can have them."""
    return all((name,) in tables for name in display.main_group.keys() & pair or pair)


def _grid(
    display: Display, rows: list[Estimate], down: str, across: str, labels: Mapping[str, Sequence[str]]
) -> SummaryTable:
    """`rows` are one quantity's cells and margins. The label '' stands for a margin."""
    found = {(row.groups.get(down, ""), row.groups.get(across, "")): row for row in rows}
    used = {column for _, column in found}
    headings = [label for label in labels[across] if label in used]
    columns = [*headings, ""]

    def estimate(line: str, column: str) -> Cell:
        return found[line, column].estimate if (line, column) in found else ""

    def error(line: str, column: str) -> Cell:
        return found[line, column].e_pct if (line, column) in found else ""

    def figures(line: str) -> list[Cell]:
        return [*(estimate(line, column) for column in columns), error(line, "")]

    margin = "Total" if _adds_up(found) else "All"
    decimals = shared_places([row for place, row in found.items() if any(place)])
    grid = SummaryTable(
        f"{display.quantities[rows[0].quantity].label} by {spoken(down)} and {spoken(across)}",
        [spoken(down), *headings, margin, "E%"],
        [[line, *figures(line)] for line in labels[down]],
        subtitle=whole_unit(rows[0].unit),
        decimals=[*(decimals for _ in columns), 1],
    )
    if all(line for line, _ in found):
        return grid
    errors = [error("", column) for column in headings]
    return replace(grid, total=[margin, *figures("")], total_errors=["E%", *errors, "", ""])


def _adds_up(found: Mapping[tuple[str, str], Estimate]) -> bool:
    """Whether the cells come to as much as the right-hand margin does."""
    cells = sum(row.estimate or 0 for (line, column), row in found.items() if line and column)
    margin = sum(row.estimate or 0 for (line, column), row in found.items() if line and not column)
    return math.isclose(cells, margin, rel_tol=1e-6)
