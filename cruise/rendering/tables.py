"""Rows of results as printed tables, including the stand and stock table. Each figure is rounded to suit its error."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cruise.findings import join_and
from cruise.rendering.bands import cell_width
from cruise.rendering.blocks import Block, Details, Heading, Paragraph, TextTable
from cruise.rendering.text import BLANK, decimals_for, figure, probability, visible, whole_unit
from cruise.report import Cell, Display, Estimate, SummaryTable, pretty_unit
from cruise.tally.groups import CLASS_COLUMNS

_ERROR_HEADINGS = ("SE", "E%", "±", "±%")


class _Column(NamedTuple):
    heading: str
    unit: str
    cells: list[str]
    attached: bool = False  # it belongs to the column before it


def gather(rows: Iterable[Estimate], names: Sequence[str]) -> dict[tuple[str, ...], list[Estimate]]:
    """The rows under their labels in the grouping columns `names`."""
    found: dict[tuple[str, ...], list[Estimate]] = defaultdict(list)
    for row in rows:
        found[tuple(row.groups.get(name, "") for name in names)].append(row)
    return found


def spoken(name: str) -> str:
    """A grouping column's name in a heading."""
    return name.replace("_", " ")


def leading(display: Display, rows: Sequence[Estimate]) -> list[str]:
    """The quantities that a table of these groups shows. A list of plots or trees, with no errors, shows all."""
    present = list(dict.fromkeys(row.quantity for row in rows))
    lead = [quantity for quantity in display.lead if quantity in present]
    if _is_listing(rows) and len(lead) < len(present):
        return present
    return lead or present[:3]


def _is_listing(rows: Sequence[Estimate]) -> bool:
    return all(row.n is None for row in rows)


def _estimate(row: Estimate, decimals: int | None = None) -> str:
    return probability(row.estimate) if row.quantity.endswith("_p") else figure(row.estimate, decimals)


def _unit_beside(label: str, unit: str) -> str:
    return "" if unit == label.lower() else visible(pretty_unit(unit))


def _with_errors(row: Estimate) -> list[str]:
    decimals = decimals_for(row.estimate, row.se)
    interval = BLANK if row.se is None else f"{figure(row.lower, decimals)} to {figure(row.upper, decimals)}"
    return [
        figure(row.estimate, decimals),
        figure(row.se, decimals),
        figure(row.e_pct, 1),
        figure(row.margin_pct, 1),
        interval,
    ]


def whole_tables(display: Display, rows: list[Estimate]) -> Iterator[TextTable]:
    """The figures of a whole stand or stratum: those that have errors, then those that have none."""
    asides = [aside for aside in display.asides if aside.row.groups == rows[0].groups]
    rows = [row for row in rows if row.quantity not in display.detail]
    totals = {declared.total for declared in display.quantities.values()}
    totals_first = bool(rows) and rows[0].quantity in totals
    rows.sort(key=lambda row: (row.quantity in totals) != totals_first)
    lines = []
    for row in rows:
        if row.n is not None:
            label = display.quantities[row.quantity].label
            lines.append([label, _unit_beside(label, row.unit), *_with_errors(row)])
            lines += [
                [f"  {name}", "", *_with_errors(other)] for name, other in asides if other.quantity == row.quantity
            ]
    if lines:
        level = display.confidence
        interval = f"{level} interval" if "%" in level else f"Interval, {level}"
        yield TextTable(["", "", "Estimate", "SE", "E%", "±%", interval], lines, labels=2)
    statistics = [
        [display.quantities[row.quantity].label, f"{_estimate(row)} {pretty_unit(row.unit)}".strip()]
        for row in rows
        if row.n is None and not (lines and display.quantities[row.quantity].advice)
    ]
    if statistics:
        yield TextTable([], statistics)


def details(display: Display, rows: list[Estimate]) -> Details:
    items = []
    for row in rows:
        if row.quantity in display.detail:
            decimals = decimals_for(row.estimate, row.se)
            value = f"{_estimate(row, decimals)} {'' if row.estimate is None else pretty_unit(row.unit)}".strip()
            error = "" if row.se is None else f" (SE {figure(row.se, decimals)})"
            items.append((display.quantities[row.quantity].label, value + error))
    return Details(items)


def group_table(display: Display, names: tuple[str, ...], rows: list[Estimate]) -> Iterator[Block]:
    """A row for each group and, for each leading quantity, its estimate and error."""
    lead = leading(display, rows)
    groups = {
        (labels, number): line for labels, own in gather(rows, names).items() for number, line in enumerate(_lines(own))
    }
    columns = [_label_column(display, name, [labels[at] for labels, _ in groups]) for at, name in enumerate(names)]
    if _is_listing(rows):
        columns += _method_column([next(iter(group.values())) for group in groups.values()])
    labels = len(columns)
    for quantity in lead:
        own = [group.get(quantity) for group in groups.values()]
        columns += _figure_columns(display, quantity, own, with_se=quantity == lead[0])
    bars, detail = [], ""
    if len(names) == 1 and names[0] in CLASS_COLUMNS.values():
        bars = [max(0.0, group[lead[0]].estimate or 0.0) if lead[0] in group else 0.0 for group in groups.values()]
        detail = f"bars show {display.quantities[lead[0]].label.lower()}"
    yield Heading(visible(f"By {join_and([spoken(name) for name in names])}"), detail)
    yield TextTable(
        [column.heading for column in columns],
        [list(line) for line in zip(*(column.cells for column in columns), strict=True)],
        labels,
        [column.unit for column in columns],
        bars,
        attached=frozenset(at for at, column in enumerate(columns) if column.attached),
    )
    if display.footnote and names == (display.footnote.column,):
        yield Paragraph(visible(str(display.footnote)), "footnote")


def _lines(rows: list[Estimate]) -> list[dict[str, Estimate]]:
    """One group's rows by quantity. A quantity that it has in several units takes a line for each."""
    lines: list[dict[str, Estimate]] = []
    for row in rows:
        if all(row.quantity in line for line in lines):
            lines.append({})
        next(line for line in lines if row.quantity not in line)[row.quantity] = row
    return lines


def _method_column(rows: list[Estimate]) -> list[_Column]:
    """How each line's figures were got, where that differs: a tree may be measured or filled in."""
    methods = [row.method for row in rows]
    return [_Column("", "", methods)] if len(set(methods)) > 1 else []


def _label_column(display: Display, name: str, labels: Sequence[str]) -> _Column:
    if display.footnote and display.footnote.column == name:
        labels = [display.footnote.starred(label) for label in labels]
    return _Column(visible(spoken(name)), "", [visible(label) for label in labels])


def _figure_columns(
    display: Display, quantity: str, rows: list[Estimate | None], *, with_se: bool
) -> Iterator[_Column]:
    """`rows` has None for a group that lacks the quantity."""
    declared = display.quantities[quantity]
    by_unit = defaultdict(list)
    for row in filter(None, rows):
        by_unit[row.unit].append(row)
    decimals = {unit: None if declared.advice else shared_places(alike) for unit, alike in by_unit.items()}
    heading = declared.short or declared.label
    units = {unit: _unit_beside(heading, unit) for unit in by_unit}
    estimates = [_estimate(row, decimals[row.unit]) if row else "" for row in rows]
    if len(units) == 1:
        yield _Column(heading, next(iter(units.values())), estimates)
    else:
        width = max(map(cell_width, units.values()))
        padded = {unit: text + " " * (width - cell_width(text)) for unit, text in units.items()}
        yield _Column(heading, "", estimates)
        yield _Column("", "", [padded[row.unit] if row else "" for row in rows], attached=True)
    if any(row and row.se for row in rows):
        if with_se:
            yield _Column("SE", "", [figure(row.se, decimals[row.unit]) if row else "" for row in rows], attached=True)
        yield _Column("E%", "", [figure(row.e_pct, 1) if row else "" for row in rows], attached=True)


def shared_places(rows: Sequence[Estimate]) -> int:
    """One number of decimals for a column: that of its largest error, or else of its largest figure."""
    if all(row.se == 0 and float(row.estimate or 0).is_integer() for row in rows):
        return 0  # a full count
    largest = max((abs(row.estimate or 0) for row in rows), default=0)
    largest_error = max((row.se or 0 for row in rows), default=0)
    if max(largest, largest_error) < 1e-9:
        return 0
    return max(0, decimals_for(largest + 1e-9, largest_error))


def schedule_table(schedule: SummaryTable) -> Iterator[Block]:
    def line(row: Sequence[Cell]) -> list[str]:
        return [_cell(cell, schedule.places(column)) for column, cell in enumerate(row)]

    totals = [line(schedule.total), [_cell(cell, 1) for cell in schedule.total_errors]]
    if schedule.title:
        yield Heading(visible(schedule.title), visible(schedule.subtitle))
    yield TextTable(
        [visible(name) for name in schedule.header],
        [line(row) for row in schedule.rows],
        schedule.labels,
        [visible(pretty_unit(unit)) for unit in schedule.units],
        totals=[row for row in totals if row],
        attached=frozenset(column for column, name in enumerate(schedule.header) if name in _ERROR_HEADINGS),
    )
    if schedule.footnote:
        yield Paragraph(visible(schedule.footnote), "footnote")


def _cell(cell: Cell, decimals: int | None) -> str:
    return visible(cell) if isinstance(cell, str) else figure(cell, decimals)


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
