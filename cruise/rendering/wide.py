"""The result as a spreadsheet wants it: a row for each group, plot or tree, and a column for each quantity."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from cruise.rendering.tables import lines_by_quantity
from cruise.report import TREE_METHOD, Estimate, Report, label_columns
from cruise.tally.groups import STRATIFIERS
from cruise.units import pretty_unit

ALL = "All"
Line = dict[str, Estimate]  # the figures of one row, by quantity
Table = tuple[list[str], list[tuple[Any, ...]]]


def wide_table(report: Report) -> Table:
    """Return the header and rows. Totals are marked All, and follow the rows that they sum up."""
    trees = [row for row in report.results if row.method in ("measured", "filled")]
    if trees:
        return _tree_table(report, trees)
    by_source: dict[str, list[Estimate]] = defaultdict(list)
    for row in report.results:
        by_source[row.source].append(row)
    rows = [row for own in by_source.values() for row in _without_margins(own)]
    units: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        units[row.quantity].add(row.unit)
    with_errors = {row.quantity for row in rows if row.n is not None}
    columns: list[tuple[str, str]] = []
    for name, own in units.items():
        fields = ["estimate", *(("se", "e_pct") if name in with_errors else ())]
        columns += [(name, field) for field in (*fields, *(["unit"] if len(own) > 1 or "scale" in name else []))]
    headers = [name if field == "estimate" else f"{name}_{field}" for name, field in columns]
    labels = label_columns(rows, [*headers, "n"])
    of_source = {source: {name for row in own for name in row.groups} for source, own in by_source.items()}
    table = []
    for line in _lines(rows):
        first = next(iter(line.values()))
        names = (first.groups.get(name, ALL if name in of_source[first.source] else "") for name in labels)
        figures = (getattr(line[name], field) if name in line else None for name, field in columns)
        table.append(
            (
                first.source or ALL * (len(by_source) > 1),
                *names,
                *figures,
                next((row.n for row in line.values() if row.n), None),
            )
        )
    return ["source", *labels.values(), *headers, "n"], table


def column_units(report: Report) -> dict[str, str]:
    """Return the unit of each quantity that has just one. The others get a column of units in the table."""
    displays = {display.source: display for display in report._displays}
    units: dict[str, set[str]] = defaultdict(set)
    for row in report.results:
        units[row.quantity].add(displays[row.source].in_sale_units(row).unit if displays else row.unit)
    return {
        name: pretty_unit(*own) for name, own in units.items() if len(own) == 1 and any(own) and "scale" not in name
    }


def _without_margins(rows: list[Estimate]) -> list[Estimate]:
    """Keep one file's finest groups and its totals. A table in between stays only for figures that they lack."""
    quantities: dict[frozenset[str], set[str]] = defaultdict(set)
    for row in rows:
        quantities[frozenset(row.groups)].add(row.quantity)

    def is_kept(names: frozenset[str]) -> bool:
        finer = [own for other, own in quantities.items() if other > names]
        is_total = names <= set(STRATIFIERS) or not any(other < names for other in quantities)
        return is_total or not quantities[names] <= set().union(*finer)

    kept = set(filter(is_kept, quantities))
    return sorted((row for row in rows if frozenset(row.groups) in kept), key=lambda row: -len(row.groups))


def _lines(rows: Sequence[Estimate]) -> list[Line]:
    """Gather the rows that have the same source and labels."""
    groups: dict[tuple[str, frozenset[tuple[str, str]]], list[Estimate]] = defaultdict(list)
    for row in rows:
        groups[row.source, frozenset(row.groups.items())].append(row)
    return [line for members in groups.values() for line in lines_by_quantity(members)]


def _tree_table(report: Report, rows: list[Estimate]) -> Table:
    """Return a row for each tree, with the tally's own columns before its figures."""
    quantities = list(dict.fromkeys(row.quantity for row in rows))
    labels = label_columns(rows, [*quantities, TREE_METHOD])
    cells = {display.source: display.tree_cells for display in report._displays}
    taken = {name.casefold() for name in ("source", *labels.values())}
    own = dict.fromkeys(name for each in cells.values() for tree in each.values() for name in tree)
    columns = [name for name in own if name.casefold() not in taken]
    table = []
    for line in _lines(rows):
        first = next(iter(line.values()))
        tree = cells.get(first.source, {}).get(frozenset(first.groups.items()), {})
        figures = (line[name].estimate if name in line else None for name in quantities)
        method = "filled" if any(row.method == "filled" for row in line.values()) else "measured"
        names = (first.groups.get(name, "") for name in labels)
        table.append((first.source, *names, *(tree.get(name) for name in columns), *figures, method))
    headers = [f"{name}_as_written" if name.casefold() in (*quantities, TREE_METHOD) else name for name in columns]
    return ["source", *labels.values(), *headers, *quantities, TREE_METHOD], table
