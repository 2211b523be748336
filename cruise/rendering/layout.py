"""A report as headings, tables and sentences, for the terminal and the page alike."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from cruise.findings import join_and, pluralize
from cruise.options.common import OUTPUT
from cruise.rendering.blocks import Block, Heading, Paragraph, TextTable
from cruise.rendering.tables import (
    Grids,
    RowsByGrouping,
    details,
    gather,
    grids_of,
    group_table,
    leading,
    schedule_table,
    spoken,
    whole_tables,
)
from cruise.rendering.text import decimals_for, figure, visible
from cruise.report import Chart, Display, Distribution, Estimate, Report, SummaryTable, pretty_unit
from cruise.tally.groups import STRATIFIERS
from cruise.version import __version__

_NAMED = ("stand", "stratum")
_KEY = "E% is the standard error (SE) in per cent; ±% is t × E%."


def part_labels(display: Display, row: Estimate) -> list[str]:
    """What a row is about. A stand's or stratum's name speaks for itself, and the rest are 'visit 2' and the like."""
    own = {name: label for name, label in row.groups.items() if label and name not in display.main_group}
    named = [own.pop(name) for name in _NAMED if name in own]
    return [*named, *(f"{spoken(name)} {label}" for name, label in own.items())]


def main_label(display: Display, row: Estimate) -> str:
    """'Volume'; or, where one group sums the stand up, 'Change in volume' or else 'Volume, net'."""
    label = display.quantities[row.quantity].label
    if display.main_caption:
        return f"{display.main_caption} {label.lower()}"
    return ", ".join([label, *display.main_group.values()])


def main_estimates(report: Report) -> list[Estimate]:
    """The first figure of each file, stand and visit; of each stratum or group, where there is none for the whole."""
    wanted = {display.source: display.main_group.items() for display in report._displays}
    firsts: dict[tuple[str, ...], Estimate] = {}
    found = []
    for row in report.results:
        if wanted[row.source] <= row.groups.items():
            stand = (row.source, *(row.groups.get(name, "") for name in STRATIFIERS if name != "stratum"))
            first = firsts.setdefault(stand, row)  # the whole comes before its strata and groups
            if row.quantity == first.quantity and row.groups.keys() == first.groups.keys():
                found.append(row)
    return found


def overview(report: Report) -> Iterator[Block]:
    """A batch: one line for each stand."""
    displays = {display.source: display for display in report._displays}
    title = f"{pluralize(len(displays), 'tally')} estimated"
    if failed := {note.file for note in report.notes if note.level == "error"}:
        title += f", {len(failed):,} failed"
    yield Heading(title, major=True)
    rows = main_estimates(report)
    named = any(part_labels(displays[row.source], row) for row in rows)
    lines = []
    for row in rows:
        display = displays[row.source]
        place = [row.source, "/".join(part_labels(display, row))] if named else [row.source]
        what = f"{main_label(display, row).lower()} {pretty_unit(row.unit)}"
        figures = figure(row.estimate, decimals_for(row.estimate, row.se)), figure(row.e_pct, 1), figure(row.n)
        lines.append([*map(visible, place), display.method, what, *figures])
    labels = ["File", "Stand", "Method", ""] if named else ["File", "Method", ""]
    if lines:
        yield TextTable([*labels, "Estimate", "E%", "n"], lines, len(labels))


def settings_rows(report: Report) -> list[tuple[str, str]]:
    """The command, the release and every option in force."""
    options = [(name, visible(_setting(value))) for name, value in report.settings.items() if name not in OUTPUT]
    return [("command", f"cruise {report.command}"), ("version", __version__), *options]


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}={_setting(item)}" if name else _setting(item) for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


class Place(NamedTuple):
    """A stand, stratum or visit that has tables of its own. `name` is blank where the file has but one."""

    name: str
    size: int | None
    tables: RowsByGrouping


def places_of(report: Report) -> Iterator[tuple[Display, list[Place]]]:
    by_source: dict[str, list[Estimate]] = defaultdict(list)
    for row in report.results:
        by_source[row.source].append(row)
    for display in report._displays:
        by_place = gather(by_source[display.source] if display.tabulated else [], STRATIFIERS)
        several = len(by_place) > 1
        yield display, [_place(_place_name(labels) if several else "", rows) for labels, rows in by_place.items()]


def _place_name(labels: tuple[str, ...]) -> str:
    text = (
        ", ".join(f"{name} {label}" for name, label in zip(STRATIFIERS, labels, strict=True) if label) or "all together"
    )
    return visible(text[0].upper() + text[1:])


def _place(name: str, rows: list[Estimate]) -> Place:
    tables: dict[tuple[str, ...], list[Estimate]] = defaultdict(list)
    for row in rows:
        tables[tuple(column for column in row.groups if column not in STRATIFIERS)].append(row)
    return Place(name, next((row.n for row in rows if row.n), None), dict(tables))


def blocks(report: Report) -> Iterator[Block]:
    """Each file's section in turn."""
    for display, places in places_of(report):
        yield from _section(display, places)


def printed_blocks(report: Report) -> Iterator[Block]:
    """What is printed above the findings. A batch has too many files to print each."""
    if report.command == "check":
        return understanding(report)
    return overview(report) if report.command == "batch" else blocks(report)


def understanding(report: Report) -> Iterator[Block]:
    """How `check` understood its file or, in a line for each, its files."""
    understood = [display for display in report._displays if display.title or display.extras]
    if len(report._displays) == 1:
        for display in understood:
            yield from _section(display, [])
    elif understood:
        lines = [[visible(display.source), display.method, visible(display.title)] for display in understood]
        yield TextTable(["File", "Method", "Read as"], lines, labels=3)


def verdict(report: Report) -> str:
    """The last line of `check`."""
    files = [display.source for display in report._displays]
    levels = Counter(note.level for note in report.notes)
    found = ", ".join(pluralize(levels[level], level) for level in ("error", "warning"))
    return visible(f"Checked {files[0] if len(files) == 1 else pluralize(len(files), 'file')}: {found}.")


def _section(display: Display, places: list[Place]) -> Iterator[Block]:
    yield Heading(visible(display.source or display.method.capitalize()), visible(display.title), major=True)
    yield from (Paragraph(visible(sentence), "headline") for sentence in display.headline)
    for place in places:
        if place.name:
            yield Heading(place.name, f"n = {place.size:,}" if place.size else "")
        yield from _tables(display, place.tables)
    for extra in display.extras:
        if isinstance(extra, SummaryTable):
            yield from schedule_table(extra)
        elif not _for_page_only(extra):
            yield extra
    yield from (Paragraph(visible(remark)) for remark in display.remarks)
    yield from _key(display, places)
    yield from (extra for extra in display.extras if not isinstance(extra, SummaryTable) and _for_page_only(extra))
    for place in places:
        if (rest := details(display, place.tables.get((), []))).items:
            yield Heading("Detail", place.name)
            yield rest


def _key(display: Display, places: list[Place]) -> Iterator[Paragraph]:
    if any(row.se is not None for place in places for rows in place.tables.values() for row in rows):
        printed = (row for place in places for row in place.tables.get((), []) if row.quantity not in display.detail)
        skew = " Limits allow for skew." if any(map(_is_stretched, printed)) else ""
        yield Paragraph(_KEY + skew, "quiet")


def _is_stretched(row: Estimate) -> bool:
    """Whether a side is longer than t × SE. One that is shorter may only have been cut at a bound."""
    if row.estimate is None or row.lower is None or row.upper is None or not row.margin_pct:
        return False
    return max(row.upper - row.estimate, row.estimate - row.lower) > 1.001 * abs(row.estimate) * row.margin_pct / 100


def _tables(display: Display, tables: RowsByGrouping) -> Iterator[Block]:
    """A table for each set of grouping columns, but for those of which a grid shows all."""
    grids = grids_of(display, tables)
    for names, rows in tables.items():
        if not names:
            yield from whole_tables(display, rows)
            continue
        for grid in grids.get(names, {}).values():
            yield from schedule_table(grid)
        if display.main_group.keys() & names:
            rows = _of_main_group(display, rows) if len(names) > len(display.main_group) else rows
            yield from group_table(display, names, rows)
        elif len(names) > 2 and all(pair in grids for pair in combinations(names, 2)):
            yield Paragraph(f"The figures by {join_and(list(map(spoken, names)))} together are in the CSV.", "quiet")
        elif names not in grids and not _is_margin(display, names, rows, grids):
            yield from group_table(display, names, rows)


def _of_main_group(display: Display, rows: list[Estimate]) -> list[Estimate]:
    return [row for row in rows if display.main_group.items() <= row.groups.items()] or rows


def _is_margin(display: Display, names: tuple[str, ...], rows: list[Estimate], grids: Grids) -> bool:
    """Whether the margins of some grids hold every figure that a list of these groups would."""
    lead = set(leading(display, rows))
    return any(set(names) < set(pair) and lead <= shown.keys() for pair, shown in grids.items())


def _for_page_only(chart: Chart) -> bool:
    return not isinstance(chart, Distribution) or chart.stacked
