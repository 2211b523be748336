"""Arrange a report as headings, tables and paragraphs, for both the terminal and the HTML page."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, combinations
from typing import NamedTuple

from cruise.findings import Finding, join_and, pluralize
from cruise.options.common import OUTPUT
from cruise.rendering import tables
from cruise.rendering.blocks import Block, Heading, Paragraph, TextTable, with_decimal_comma
from cruise.rendering.tables import Crosstabs, RowsByGrouping, column_title
from cruise.rendering.text import visible
from cruise.report import UNGROUPED, VERSUS, Display, Distribution, Estimate, Report, SummaryTable
from cruise.rounding import format_like, format_number
from cruise.tally.groups import STRATIFIERS
from cruise.units import pretty_unit
from cruise.version import __version__

WHOLE = "All together"
_NAMED = ("stand", "stratum")
ALL_FILES = "All files"
_LEGEND = "E% is the standard error (SE) in per cent, and ±% the margin of error."


def row_labels(display: Display, row: Estimate) -> list[str]:
    """Return a row's labels: the bare names of its stand and stratum, then the others as 'visit 2'."""
    groups = {name: label for name, label in row.groups.items() if label and name not in display.main_group}
    named = [groups.pop(name) for name in _NAMED if name in groups]
    return [*named, *(f"{column_title(name)} {label}" for name, label in groups.items())]


def main_label(display: Display, row: Estimate) -> str:
    """Return 'Volume' or, where the display has a main group, 'Change in volume' or 'Volume, net'."""
    label = display.quantities[row.quantity].label
    if display.main_caption:
        return f"{display.main_caption} {label.lower()}"
    return ", ".join([label, *display.main_group.values()])


def main_estimates(report: Report) -> list[Estimate]:
    """Return the first estimate of each file, stand and visit, or of its strata or groups if it has no total."""
    displays = {display.source: display for display in report._displays}
    firsts: dict[tuple[str, ...], Estimate] = {}
    found = []
    for row in report.results:
        if displays[row.source].main_group.items() <= row.groups.items():
            stand = (row.source, *(row.groups.get(name, "") for name in STRATIFIERS if name != "stratum"))
            first = firsts.setdefault(stand, row)  # the whole comes before its strata and groups
            if row.quantity == first.quantity and row.groups.keys() == first.groups.keys():
                found.append(displays[row.source].in_sale_units(row))
    return found


def totals_of(report: Report, rows: list[Estimate]) -> list[Estimate | None]:
    """Return, for each of these figures per unit area, its total if the area is known."""
    displays = {display.source: display for display in report._displays}
    names = [displays[row.source].quantities[row.quantity].total for row in rows]
    wanted = set(names)
    found = {(row.source, row.quantity, *row.groups.items()): row for row in report.results if row.quantity in wanted}
    totals = (found.get((row.source, name, *row.groups.items())) for row, name in zip(rows, names, strict=True))
    return [row and displays[row.source].in_sale_units(row) for row in totals]


def overview(report: Report) -> Iterator[Block]:
    """Yield the table of a batch, with one line for each stand."""
    displays = {display.source: display for display in report._displays}
    title = f"{pluralize(len(displays.keys() - {''}), 'tally')} estimated"
    if failed := {note.file for note in report.notes if note.level == "error"}:
        title += f", {len(failed):,} failed"
    yield Heading(title, major=True)
    rows = main_estimates(report)
    named = any(row_labels(displays[row.source], row) for row in rows)
    lines, totals, per_file = [], totals_of(report, rows), Counter(row.source for row in rows)
    for row, total in zip(rows, totals, strict=True):
        display = displays[row.source]
        stand = "/".join(row_labels(display, row)) or ("all" if per_file[row.source] > 1 else "")
        names = [row.source or ALL_FILES, *([stand] if named else [])]
        what = f"{main_label(display, row).lower()} {pretty_unit(row.unit)}"
        figures = (
            format_like(row, row.estimate),
            format_number(row.e_pct, 1),
            format_number(row.n),
        )
        amount = f"{format_like(total, total.estimate)} {pretty_unit(total.unit)}" if total else ""
        lines.append([*map(visible, names), display.method, what, *figures, *([amount] if any(totals) else [])])
    labels = ["File", "Stand", "Method", ""] if named else ["File", "Method", ""]
    if lines:
        yield TextTable([*labels, "Estimate", "E%", "n", *(["Total"] if any(totals) else [])], lines, len(labels))
    by_design: dict[str, list[str]] = defaultdict(list)
    for display in displays.values():
        by_design[display.design].append(display.source)
    for design, files in by_design.items():
        if design:
            which = f"{join_and(files, 3)}: " if len(files) < len(displays.keys() - {""}) else ""
            yield Paragraph(visible(f"{which}{design}."), "quiet")


def notes_below(report: Report, *, sections: bool = True, detail: bool = True) -> list[Finding]:
    """Return the findings that the headings do not show. A batch's overview, with no `sections`, shows fewer."""
    shown = {
        (display.source, text)
        for display in report._displays
        for text in display.assumptions[: None if sections else 1]
    }
    if not detail:  # nor those that explain figures which were not printed
        shown |= {(own.source, text) for own in report._displays for text in own.secondary if isinstance(text, str)}
    return [note for note in report.notes if (note.file, note.message) not in shown]


def settings_rows(report: Report) -> list[tuple[str, str]]:
    """Return the command, the version and every option in force."""
    options = [(name, visible(_setting(value))) for name, value in report.settings.items() if name not in OUTPUT]
    return [("command", f"cruise {report.command}"), ("version", __version__), *options]


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}={_setting(item)}" if name else _setting(item) for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


class Subsection(NamedTuple):
    """A stand, stratum or visit with its own tables. `name` is blank if the file has only one."""

    name: str
    size: int | None
    grouped: RowsByGrouping


def subsections_of(report: Report) -> Iterator[tuple[Display, list[Subsection]]]:
    by_source: dict[str, list[Estimate]] = defaultdict(list)
    for row in report.results:
        by_source[row.source].append(row)
    for display in report._displays:
        rows = by_source[display.source] if display.tabulated else []
        parts = tables.group_rows(map(display.in_sale_units, rows), STRATIFIERS)
        named = len(parts) > 1
        yield (
            display,
            [_subsection(labels, tables.in_label_order(display, own), named=named) for labels, own in parts.items()],
        )


def _subsection(labels: tuple[str, ...], rows: list[Estimate], *, named: bool) -> Subsection:
    text = ", ".join(f"{name} {label}" for name, label in zip(STRATIFIERS, labels, strict=True) if label)
    heading = visible(text[0].upper() + text[1:]) if text else WHOLE
    grouped: dict[tuple[str, ...], list[Estimate]] = defaultdict(list)
    for row in rows:
        grouped[tuple(column for column in row.groups if column not in STRATIFIERS)].append(row)
    return Subsection(heading if named else "", next((row.n for row in rows if row.n), None), dict(grouped))


def section_blocks(report: Report, *, detail: bool = True) -> Iterator[Block]:
    for display, parts in subsections_of(report):
        blocks = _section(display, parts) if detail else _short_section(display, parts)
        yield from in_notation(report, blocks)


def in_notation(report: Report, blocks: Iterable[Block]) -> Iterable[Block]:
    return map(with_decimal_comma, blocks) if report.settings.get("decimal_comma") else blocks


def _short_section(display: Display, parts: list[Subsection]) -> Iterator[Block]:
    """Yield a section without its secondary figures, distributions and tests, and say where those are."""
    hidden = display.secondary
    short = replace(
        display,
        lead=tuple(name for name in display.lead if name not in hidden),
        asides=[aside for aside in display.asides if aside.label not in hidden],
        remarks=[remark for remark in display.remarks if remark not in hidden],
        extras=[own for own in display.extras if isinstance(own, SummaryTable) and own.title not in hidden],
    )
    if UNGROUPED in hidden:
        parts = [
            part._replace(grouped={names: rows for names, rows in part.grouped.items() if names} or part.grouped)
            for part in parts
        ]
    drawn = any(isinstance(own, Distribution) and not own.stacked for own in display.extras)
    hint = "Add --detail to see more." if hidden or drawn or display.detail else ""
    yield from _section(short, parts, with_details=False, hint=hint)


def printed_blocks(report: Report) -> Iterable[Block]:
    """Return the blocks that are printed above the findings. A batch gets its overview, and the groups of --by."""
    if report.command == "check":
        return reading_blocks(report)
    if report.command == "batch":
        return in_notation(report, chain(overview(report), _batch_groups(report)))
    is_estimate = report.command.split()[0] not in ("plan", "simulate")
    return section_blocks(report, detail=bool(report.settings.get("detail")) or not is_estimate)


def _batch_groups(report: Report) -> Iterator[Block]:
    for display, parts in subsections_of(report) if "by" in report.settings else ():
        for part in parts:
            if grouped := {
                names: rows for names, rows in part.grouped.items() if set(names) - display.main_group.keys()
            }:
                yield Heading(visible(display.source or ALL_FILES), part.name, major=True)
                yield from _tables(display, grouped)


def reading_blocks(report: Report) -> Iterator[Block]:
    """Yield how `check` read its file or, for several files, a line about each."""
    understood = [display for display in report._displays if display.title or display.extras]
    if len(report._displays) == 1:
        for display in understood:
            yield from _section(display, [])
    elif understood:
        lines = [[visible(display.source), display.method, visible(display.title)] for display in understood]
        yield TextTable(["File", "Method", "Read as"], lines, labels=3)


def closing_line(report: Report) -> str:
    """Return the last line of `check`."""
    files = [display.source for display in report._displays]
    levels = Counter(note.level for note in report.notes)
    found = ", ".join(pluralize(levels[level], level) for level in ("error", "warning"))
    return visible(f"Checked {files[0] if len(files) == 1 else pluralize(len(files), 'file')}: {found}.")


def _section(
    display: Display, parts: list[Subsection], *, with_details: bool = True, hint: str = ""
) -> Iterator[Block]:
    yield Heading(visible(display.source or display.method.capitalize()), visible(display.title), major=True)
    yield from (Paragraph(visible(text), "assumption") for text in display.assumptions)
    yield from (Paragraph(visible(sentence), "headline") for sentence in display.headline)
    for part in parts:
        if part.name:
            yield Heading(part.name, f"n = {part.size:,}" if part.size else "")
        if UNGROUPED in display.secondary and UNGROUPED in part.grouped:
            yield from _tables(display, {names: rows for names, rows in part.grouped.items() if names})
            yield Heading("All leaves pooled")
            yield from tables.overall_tables(display, part.grouped[UNGROUPED])
        else:
            yield from _tables(display, part.grouped)
    page_charts = []  # the terminal cannot draw these, so they follow the text
    for extra in display.extras:
        if isinstance(extra, SummaryTable):
            yield from tables.summary_blocks(extra)
        elif isinstance(extra, Distribution) and not extra.stacked:
            yield extra
        else:
            page_charts.append(extra)
    yield from (Paragraph(visible(remark)) for remark in display.remarks)
    if any(row.se is not None for part in parts for rows in part.grouped.values() for row in rows):
        yield Paragraph(_LEGEND, "quiet")
    printed = (row for part in parts for row in part.grouped.get((), []) if row.quantity not in display.detail)
    skew = "The intervals allow for skew." if any(map(_is_skewed, printed)) else ""
    if skew or hint:
        yield Paragraph(f"{skew} {hint}".strip(), "quiet")
    yield from page_charts
    for part in parts if with_details else ():
        if (rest := tables.details(display, part.grouped.get((), []))).items:
            yield Heading("Detail", part.name)
            yield rest


def _is_skewed(row: Estimate) -> bool:
    """Return whether a side of the interval exceeds t × SE. A shorter side may only have been cut at a bound."""
    if row.estimate is None or row.lower is None or row.upper is None or not row.margin_pct:
        return False
    return max(row.upper - row.estimate, row.estimate - row.lower) > 1.001 * abs(row.estimate) * row.margin_pct / 100


def _tables(display: Display, grouped: RowsByGrouping) -> Iterator[Block]:
    """Yield a table for each set of grouping columns, unless a cross-table already shows all its figures."""
    crosstabs = tables.crosstabs_of(display, grouped)
    for names, rows in grouped.items():
        if not names:
            yield from tables.overall_tables(display, rows)
            continue
        if VERSUS in names:
            yield from tables.difference_table(display, names, rows)
            continue
        if all(display.quantities[row.quantity].advice and row.quantity in display.secondary for row in rows):
            continue  # a sentence has said it
        for crosstab in crosstabs.get(names, {}).values():
            yield from tables.summary_blocks(crosstab)
        if display.main_group.keys() & names:
            if len(names) > len(display.main_group):
                rows = [row for row in rows if display.main_group.items() <= row.groups.items()] or rows
            yield from tables.group_table(display, names, rows)
        elif len(names) > 2 and all(pair in crosstabs for pair in combinations(names, 2)):
            columns = join_and(list(map(column_title, names)))
            yield Paragraph(f"For the figures by {columns} together, use --format csv.", "quiet")
        elif names not in crosstabs and not _is_margin(display, names, rows, crosstabs):
            yield from tables.group_table(display, names, rows)


def _is_margin(display: Display, names: tuple[str, ...], rows: list[Estimate], crosstabs: Crosstabs) -> bool:
    """Return whether the margins of some cross-table hold every figure that a table of these groups would."""
    lead = set(tables.lead_quantities(display, rows))
    return any(set(names) < set(pair) and lead <= shown.keys() for pair, shown in crosstabs.items())
