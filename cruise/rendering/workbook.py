"""Arrange a report as a workbook: a summary to read, the result table, and the notes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from cruise.rendering.layout import (
    ALL_FILES,
    WHOLE,
    closing_line,
    main_estimates,
    main_label,
    row_labels,
    settings_rows,
    subsections_of,
    totals_of,
)
from cruise.rendering.summary import (
    SALE_SUMMARY,
    filter_sentence,
    main_differences,
    plain_warnings,
    with_species_names,
)
from cruise.rendering.tables import column_title, crosstabs_of, group_rows, lead_quantities
from cruise.rendering.wide import column_units
from cruise.rendering.worksheets import Book, RoundedCell, SummaryPart, Text
from cruise.report import UNGROUPED, VERSUS, Cell, Display, Estimate, Report, SummaryTable, tidy_table
from cruise.rounding import decimals_for, shared_decimals
from cruise.tally.groups import STRATIFIERS
from cruise.units import pretty_unit

_MAX_WARNINGS, _MAX_GROUPS = 20, 60  # on the summary


def to_xlsx(
    report: Report, title: str = "", wide: tuple[Sequence[str], Sequence[Sequence[Any]]] | None = None
) -> bytes:
    """Return a workbook that opens on its summary, or on the `wide` header and rows if they are given.

    Those two sheets come last, since programs may find the others by their position.
    """
    book = Book(title, on_letter=any(row.unit.endswith(("/ac", "ft3", "ft2")) for row in report.results))
    book.add_sheet("Results", *tidy_table(report))
    notes = [("title", "", title)] if title else []
    if report.command != "check":
        notes += [(note.level, note.file or "", str(replace(note, file=None))) for note in report.notes]
    for display in report._displays:
        notes += [("remark", display.source, remark) for remark in (*display.headline, *display.remarks)]
    notes += [("setting", "", f"{name} = {value}") for name, value in settings_rows(report)]
    book.add_sheet("Notes", ["kind", "file", "text"], notes)
    for name, tables in _table_sheets(report).items():
        book.add_tables(name, tables)
    opening = book.add_summary(list(_summary_parts(with_species_names(report))))
    if wide is not None:
        opening = book.add_sheet("Wide", *wide, column_units(report))
    opening.activate()
    return book.content()


def _summary_parts(report: Report) -> Iterator[SummaryPart]:
    """Yield the answer, what it rests on and the warnings, and then the main tables."""
    if report.command == "check":
        yield Text(closing_line(report), bold=True)
        yield Text("The findings are on the sheet Results.")
        return
    single = report._displays[0] if len(report._displays) == 1 and report.command != "batch" else None
    if single:
        yield from (Text(sentence, size=13, bold=True) for sentence in single.headline)
    for display in report._displays:
        about = ": ".join(filter(None, (display.source, display.title)))
        yield Text(" ".join([f"{about}." if about else "", *display.assumptions]).strip())
    if sentence := filter_sentence(report):
        yield Text(sentence)
    warnings = plain_warnings(report)
    yield from (Text(f"Warning: {text}", bold=True) for text in warnings[:_MAX_WARNINGS])
    if len(warnings) > _MAX_WARNINGS:
        yield Text(f"The sheet Notes has {len(warnings) - _MAX_WARNINGS:,} more.", bold=True)
    if table := _main_figures(report, single):
        yield table
    if single:
        own = [extra for extra in single.extras if isinstance(extra, SummaryTable)]
        yield from _difference_table(report)
        yield from (extra for extra in own if not table or extra.title in (SALE_SUMMARY, "Importance"))
        yield from _group_tables(report) if single.tabulated else ()
    yield Text("")
    yield Text("The sheet Results has every figure, unrounded. The sheet Notes has the messages and settings.")


def _main_figures(report: Report, single: Display | None) -> SummaryTable | None:
    """Return the figures of each whole stand with their errors. A batch gets only the first, and its total."""
    displays = {display.source: display for display in report._displays}
    if not displays:  # a report that was built by hand
        return None
    rows = [row for row in main_estimates(report) if displays[row.source].tabulated]
    if single and rows:
        stands = [row.groups for row in rows]
        rows = [
            single.in_sale_units(row)
            for row in report.results
            if row.groups in stands
            and row.quantity not in single.detail
            and (row.n or row.quantity == rows[0].quantity)
        ]
    if not rows or (single and UNGROUPED in single.secondary and any(_group_tables(report))):
        return None
    if not single:
        rows = [own for pair in zip(rows, totals_of(report, rows), strict=True) for own in pair if own]
    names = [
        ", ".join([*([] if single else [row.source or ALL_FILES]), *row_labels(displays[row.source], row)])
        for row in rows
    ]
    named = len(set(names)) > 1 or not single
    lines: list[list[Cell]] = [
        [
            *([name or "all together"] if named else []),
            main_label(displays[row.source], row),
            pretty_unit(row.unit),
            _figure(row, row.estimate),
            _figure(row, row.se),
            row.margin_pct,
            _figure(row, row.lower),
            _figure(row, row.upper),
        ]
        for name, row in zip(names, rows, strict=True)
    ]
    levels = ", ".join(dict.fromkeys(display.confidence for display in displays.values() if display.confidence))
    return SummaryTable(
        "Main figures",
        [*([""] if named else []), "Figure", "Unit", "Estimate", "SE", "±%", "From", "To"],
        lines,
        labels=2 + named,
        decimals=[None, None, 1, None, None],
        footnote=f"SE is the standard error. The true figure is likely to lie between From and To ({levels})."
        if any(row.se for row in rows)
        else "",
    )


def _difference_table(report: Report) -> Iterator[SummaryTable]:
    (display,), rows = report._displays, main_differences(report)
    lines: list[list[Cell]] = [
        [
            ", ".join(label for name, label in row.groups.items() if name != VERSUS and name not in display.main_group),
            main_label(display, row),
            pretty_unit(row.unit),
            *(_figure(row, value) for value in (row.estimate, row.se, row.lower, row.upper)),
        ]
        for row in rows
    ]
    if rows:
        header = ["", "Figure", "Unit", "Difference", "SE", "From", "To"]
        yield SummaryTable(f"Difference from {rows[0].groups[VERSUS]}", header, lines, labels=3)


def _group_tables(report: Report) -> Iterator[SummaryTable]:
    """Yield a table of the leading figures for each column of --by, if the file has a whole and few groups."""
    ((display, stands),) = subsections_of(report)
    for names, rows in stands[0].grouped.items() if stands and (len(stands) == 1 or stands[0].name == WHOLE) else ():
        columns = [name for name in names if name not in display.main_group] or list(names)
        if len(columns) < len(names):
            rows = [row for row in rows if display.main_group.items() <= row.groups.items()]
        by_label = group_rows((row for row in rows if row.n), columns)
        lead = [
            name
            for name in lead_quantities(display, rows)
            if len({row.unit for row in rows if row.quantity == name}) == 1
        ]
        if len(columns) != 1 or columns == ["product"] or not lead or not 0 < len(by_label) <= _MAX_GROUPS:
            continue
        header, units, decimals = [column_title(columns[0]).capitalize()], [""], list[int]()
        lines: list[list[Cell]] = [[label] for (label,) in by_label]
        for name in lead[:3]:
            found = [next((row for row in own if row.quantity == name), None) for own in by_label.values()]
            known = list(filter(None, found))
            if not known:
                continue
            header += [display.quantities[name].label, "±%"]
            units += [known[0].unit, ""]
            decimals += [shared_decimals(known), 1]
            for line, row in zip(lines, found, strict=True):
                line += [row.estimate, row.margin_pct] if row else ["", ""]
        caption = display.main_caption.removesuffix(" in").lower() if len(columns) < len(names) else ""
        yield SummaryTable(f"By {column_title(columns[0])}", header, lines, caption, units=units, decimals=decimals)


def _figure(row: Estimate, value: float | None) -> RoundedCell | None:
    """Return a value rounded as the page's tables show it. Only tens and above are rounded in the cell itself."""
    if value is None:
        return None
    decimals = decimals_for(row.estimate, row.se)
    figure = RoundedCell(round(value, decimals) if decimals < 0 else value)
    figure.decimals = decimals
    return figure


def _with_exact_total(report: Report, display: Display, table: SummaryTable) -> SummaryTable:
    """Undo the rounding of a sale summary's total, since its own sheet holds every number in full."""
    if table.title != SALE_SUMMARY or not table.total:
        return table
    *labels, total, margin = table.total
    for row in report.results:
        whole = row.source == display.source and row.groups.keys() <= set(STRATIFIERS)
        is_value = whole and row.quantity in ("value", "value_total") and row.margin_pct == margin
        if is_value and row.estimate and round(row.estimate, decimals_for(row.estimate, row.se)) == total:
            footnote = table.footnote.removesuffix(" The total is rounded.")
            return replace(table, total=[*labels, row.estimate, margin], footnote=footnote)
    return table


def _table_sheets(report: Report) -> dict[str, list[tuple[str, SummaryTable]]]:
    """Return the summary tables and cross-tables by sheet name, each with the name of its file or stand."""
    sheets: dict[str, list[tuple[str, SummaryTable]]] = defaultdict(list)
    for display, stands in subsections_of(report):
        for extra in display.extras:
            if isinstance(extra, SummaryTable) and extra.sheet:
                sheets[extra.title].append((display.source, _with_exact_total(report, display, extra)))
        for stand in stands:
            about = ", ".join(filter(None, (display.source, stand.name)))
            for crosstabs in crosstabs_of(display, stand.grouped).values():
                sheets["Stand and stock"] += [(about, crosstab) for crosstab in crosstabs.values()]
    return sheets
