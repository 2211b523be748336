"""Format results as tables, including the stand and stock table. Each number is rounded to suit its error."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cruise.findings import join_and
from cruise.rendering.bands import cell_width
from cruise.rendering.blocks import Block, Details, Heading, Paragraph, TextTable
from cruise.rendering.text import standalone_unit, visible
from cruise.report import VERSUS, Cell, Display, Estimate, SummaryTable
from cruise.rounding import BLANK, decimals_for, format_like, format_number, shared_decimals
from cruise.tally.groups import CLASS_COLUMNS, STRATIFIERS, ranks_of
from cruise.units import pretty_unit

_ERROR_HEADINGS = ("SE", "E%", "±", "±%")


class _Column(NamedTuple):
    heading: str
    unit: str
    cells: list[str]
    attached: bool = False  # stays beside the previous column if the table is split


def group_rows(rows: Iterable[Estimate], names: Sequence[str]) -> dict[tuple[str, ...], list[Estimate]]:
    """Group the rows by their labels in the columns `names`."""
    found: dict[tuple[str, ...], list[Estimate]] = defaultdict(list)
    for row in rows:
        found[tuple(row.groups.get(name, "") for name in names)].append(row)
    return found


def in_label_order(display: Display, rows: list[Estimate]) -> list[Estimate]:
    """Sort the rows by the columns that have an order of their own, as dates do."""
    return sorted(rows, key=lambda row: ranks_of(row.groups, display.label_order)) if display.label_order else rows


def column_title(name: str) -> str:
    return name.replace("_", " ")


def lead_quantities(display: Display, rows: Sequence[Estimate]) -> list[str]:
    """Return the quantities that a table of these groups shows. A listing of plots or trees shows them all."""
    present = list(dict.fromkeys(row.quantity for row in rows))
    lead = [quantity for quantity in display.lead if quantity in present]
    if _is_listing(rows) and len(lead) < len(present):
        return present
    return lead or present[:3]


def _is_listing(rows: Sequence[Estimate]) -> bool:
    return all(row.n is None for row in rows)


def _estimate(row: Estimate, decimals: int | None = None) -> str:
    if not row.quantity.endswith("_p"):
        return format_number(row.estimate, decimals)
    return "< 0.001" if row.estimate is not None and row.estimate < 0.001 else format_number(row.estimate, 3)


def _unit_beside(label: str, unit: str) -> str:
    return "" if unit == label.lower() else visible(pretty_unit(unit))


def _interval_heading(display: Display) -> str:
    level = display.confidence
    return f"{level} interval" if "%" in level else f"Interval, {level}"


def _with_errors(row: Estimate) -> list[str]:
    value, se, lower, upper = (format_like(row, x) for x in (row.estimate, row.se, row.lower, row.upper))
    interval = BLANK if row.se is None else f"{lower} to {upper}"
    return [value, se, format_number(row.e_pct, 1), format_number(row.margin_pct, 1), interval]


def overall_tables(display: Display, rows: list[Estimate]) -> Iterator[TextTable]:
    """Yield the tables of a whole stand or stratum: estimates with errors, then statistics without."""
    alternatives = [other for other in display.asides if other.row.groups == rows[0].groups]
    rows = [row for row in rows if row.quantity not in display.detail]
    totals = {declared.total for declared in display.quantities.values()}
    totals_first = bool(rows) and rows[0].quantity in totals
    rows.sort(key=lambda row: ((row.quantity in totals) != totals_first, row.quantity not in display.opening))
    lines = []
    for row in rows:
        if row.n is not None:
            label = display.quantities[row.quantity].label
            lines.append([label, _unit_beside(label, row.unit), *_with_errors(row)])
            for name, other in alternatives:
                if other.quantity == row.quantity:
                    lines.append([f"  {name}", "", *_with_errors(other)])
    if lines:
        yield TextTable(["", "", "Estimate", "SE", "E%", "±%", _interval_heading(display)], lines, labels=2)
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
            error = "" if row.se is None else f" (SE {format_number(row.se, decimals)})"
            items.append((display.quantities[row.quantity].label, value + error))
    return Details(items)


def group_table(display: Display, names: tuple[str, ...], rows: list[Estimate]) -> Iterator[Block]:
    """Yield a table with a row for each group, and the estimate and error of each leading quantity."""
    lead = lead_quantities(display, rows)
    lines = [line for members in group_rows(rows, names).values() for line in lines_by_quantity(members)]
    first_rows = [next(iter(line.values())) for line in lines]
    columns = []
    for name in names:
        cells = [row.groups.get(name, "") for row in first_rows]
        if display.footnote and display.footnote.column == name:
            cells = list(map(display.footnote.starred, cells))
        columns.append(_Column(visible(column_title(name)), "", list(map(visible, cells))))
    if _is_listing(rows) and len({row.method for row in first_rows}) > 1:  # as when some trees are imputed
        columns.append(_Column("", "", [row.method for row in first_rows]))
    labels = len(columns)
    for quantity in lead:
        by_line = [line.get(quantity) for line in lines]
        columns += _value_columns(display, quantity, by_line, with_se=quantity == lead[0])
    bars, detail = [], ""
    if len(names) == 1 and names[0] in CLASS_COLUMNS.values():
        bars = [max(0.0, line[lead[0]].estimate or 0.0) if lead[0] in line else 0.0 for line in lines]
        detail = f"bars show {display.quantities[lead[0]].label.lower()}"
    yield Heading(visible(f"By {join_and([column_title(name) for name in names])}"), detail)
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


def difference_table(display: Display, names: tuple[str, ...], rows: list[Estimate]) -> Iterator[Block]:
    """Yield the differences from the base of a comparison, with their intervals. Groups show the first quantity."""
    rows = [row for row in rows if display.main_group.items() <= row.groups.items()] or rows
    columns = [name for name in names if name != VERSUS and name not in display.main_group]
    lead = lead_quantities(display, rows)[: 1 if len(columns) > 1 else None]
    rows = [row for row in rows if row.quantity in lead]
    figures = [[display.quantities[row.quantity].label, pretty_unit(row.unit)] for row in rows]
    in_heading = len(columns) > 1 and len(set(map(tuple, figures))) == 1  # which keeps the table narrow
    lines = []
    for row, (label, _) in zip(rows, figures, strict=True):
        value, se, _, _, interval = _with_errors(row)
        figure = [] if in_heading else [label, _unit_beside(label, row.unit)]
        lines.append([*(visible(row.groups[name]) for name in columns), *figure, value, se, interval])
    labels = [*(visible(column_title(name)) for name in columns), *([] if in_heading else ["", ""])]
    about = [*display.main_group.values(), *([" in ".join(filter(None, figures[0]))] if in_heading else [])]
    yield Heading(visible(f"Difference from {rows[0].groups[VERSUS]}"), visible(", ".join(about)))
    header = [*labels, "Difference", "SE", _interval_heading(display)]
    yield TextTable(header, lines, len(labels))


def lines_by_quantity(rows: list[Estimate]) -> list[dict[str, Estimate]]:
    """Index one group's rows by quantity. A quantity that comes in several units takes a line for each."""
    lines: list[dict[str, Estimate]] = []
    for row in rows:
        if all(row.quantity in line for line in lines):
            lines.append({})
        next(line for line in lines if row.quantity not in line)[row.quantity] = row
    return lines


def _is_main_row(display: Display, row: Estimate) -> bool:
    labels = {name: label for name, label in row.groups.items() if name not in STRATIFIERS}
    return bool(labels) and labels == display.main_group


def _value_columns(display: Display, quantity: str, rows: list[Estimate | None], *, with_se: bool) -> Iterator[_Column]:
    """Yield a quantity's estimate and error columns. `rows` has None for a group that lacks the quantity."""
    declared = display.quantities[quantity]
    by_unit = defaultdict(list)
    for row in filter(None, rows):
        by_unit[row.unit].append(row)
    decimals = {unit: None if declared.advice else shared_decimals(members) for unit, members in by_unit.items()}
    for row in filter(None, rows):
        if row.se and _is_main_row(
            display, row
        ):  # the headline and the page quote it, so it sets the column's decimals
            decimals[row.unit] = decimals_for(row.estimate, row.se)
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
            errors = [format_number(row.se, decimals[row.unit]) if row else "" for row in rows]
            yield _Column("SE", "", errors, attached=True)
        yield _Column("E%", "", [format_number(row.e_pct, 1) if row else "" for row in rows], attached=True)


def summary_blocks(table: SummaryTable) -> Iterator[Block]:
    def line(row: Sequence[Cell]) -> list[str]:
        return [_cell(cell, table.places(column)) for column, cell in enumerate(row)]

    totals = [line(table.total), [_cell(cell, 1) for cell in table.total_errors]]
    if table.title:
        yield Heading(visible(table.title), visible(table.subtitle))
    yield TextTable(
        [visible(name) for name in table.header],
        [line(row) for row in table.rows],
        table.labels,
        [visible(pretty_unit(unit)) for unit in table.units],
        totals=[row for row in totals if row],
        attached=frozenset(column for column, name in enumerate(table.header) if name in _ERROR_HEADINGS),
    )
    if table.footnote:
        yield Paragraph(visible(table.footnote), "footnote")


def _cell(cell: Cell, decimals: int | None) -> str:
    return visible(cell) if isinstance(cell, str) else format_number(cell, decimals)


RowsByGrouping = Mapping[tuple[str, ...], list[Estimate]]  # one stand's rows, keyed by their grouping columns
Crosstabs = dict[tuple[str, ...], dict[str, SummaryTable]]  # keyed by a pair of columns, then by quantity
_MAX_ACROSS = 120


def crosstabs_of(display: Display, tables: RowsByGrouping) -> Crosstabs:
    """Return a cross-table of each leading quantity, for each pair of columns that rows are grouped by."""
    return {pair: found for pair in tables if len(pair) == 2 and (found := _pair_crosstabs(display, tables, pair))}


def _pair_crosstabs(display: Display, tables: RowsByGrouping, pair: tuple[str, ...]) -> dict[str, SummaryTable]:
    """Return one pair's cross-tables, except for quantities that lack errors, margins or a single unit."""
    # Both columns need margins. The main group's column is on every row, so where it is in the pair only it has them.
    if not all((name,) in tables for name in display.main_group.keys() & pair or pair):
        return {}
    alone = {name: tables.get((name,), []) for name in pair}
    labels = {name: list(dict.fromkeys(row.groups[name] for row in (*alone[name], *tables[pair]))) for name in pair}
    first_down = (*display.main_group, *CLASS_COLUMNS.values())
    down, across = sorted(pair, key=lambda name: (name not in first_down, -len(labels[name])))
    lead = lead_quantities(display, tables[pair])
    if len(labels[across]) > _MAX_ACROSS or any(row.n is None and row.quantity in lead for row in tables[pair]):
        return {}
    if down in display.main_group:  # that group's own table follows, with every quantity and its error
        lead = lead[:1]
    every = [*tables[pair], *tables.get((), []), *alone[down], *alone[across]]
    crosstabs = {}
    for quantity in lead:
        rows = [row for row in every if row.quantity == quantity]
        has_totals = all(any(row.quantity == quantity for row in margin) for margin in alone.values() if margin)
        if has_totals and len({row.unit for row in rows}) == 1:
            crosstabs[quantity] = _crosstab(display, rows, down, across, labels)
    return crosstabs


def _crosstab(
    display: Display, rows: list[Estimate], down: str, across: str, labels: Mapping[str, Sequence[str]]
) -> SummaryTable:
    """Build a cross-table from one quantity's cells and margins. The label '' stands for a margin."""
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

    cell_sum = sum(row.estimate or 0 for (line, column), row in found.items() if line and column)
    margin_sum = sum(row.estimate or 0 for (line, column), row in found.items() if line and not column)
    margin = "Total" if math.isclose(cell_sum, margin_sum, rel_tol=1e-6) else "All"
    decimals = shared_decimals([row for key, row in found.items() if any(key)])
    crosstab = SummaryTable(
        f"{display.quantities[rows[0].quantity].label} by {column_title(down)} and {column_title(across)}",
        [column_title(down), *headings, margin, "E%"],
        [[line, *figures(line)] for line in labels[down]],
        subtitle=standalone_unit(rows[0].unit),
        decimals=[*(decimals for _ in columns), 1],
    )
    if all(line for line, _ in found):
        return crosstab
    errors = [error("", column) for column in headings]
    return replace(crosstab, total=[margin, *figures("")], total_errors=["E%", *errors, "", ""])
