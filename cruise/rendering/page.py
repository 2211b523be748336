"""Render a report as one self-contained HTML page, to share or print."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple, cast

import jinja2
from markupsafe import Markup

from cruise.findings import Finding
from cruise.rendering import charts, layout
from cruise.rendering.bands import bands, min_widths, total_width
from cruise.rendering.blocks import Block, Details, Heading, Paragraph, TextTable, with_decimal_comma
from cruise.rendering.summary import Cards, plain_warnings, sale_tables, summary, with_species_names, without_advice
from cruise.rendering.tables import summary_blocks
from cruise.rendering.text import visible
from cruise.report import Chart, Display, Estimate, Report
from cruise.tally.groups import STRATIFIERS
from cruise.units import pretty_unit

_PAGE_WIDTH = 80  # in digits, on a sheet of A4
_HALVED_ROWS = range(20, 61)
_NOTEBOOK_ROWS = 200
_TITLES = {"batch": "Survey report", "check": "Tally check"}
_MAX_CHARTS = 40
_TOO_MANY_CHARTS = (
    "The remaining charts were left out to keep the page small. To see them, make a report of a single file."
)
_MAX_INTERVALS = 30  # in one chart


@dataclass(frozen=True)
class Figure:
    title: str
    svg: Markup


@dataclass(frozen=True)
class Halves:
    """A long, narrow table in two halves side by side, so that it fits one sheet of paper."""

    grids: tuple[TextTable, TextTable]


PagePart = Halves | Heading | Paragraph | TextTable | Details | Cards | Figure


def _comparable(report: Report, displays: dict[str, Display]) -> dict[tuple[str, str], list[Estimate]]:
    """Return the stands' main estimates that can be compared, keyed by label and unit."""
    rows = layout.main_estimates(report)
    if report.command != "batch" and rows:
        main_group = displays[rows[0].source].main_group
        rows = [
            row
            for row in report.results
            if row.quantity == rows[0].quantity
            and {name: label for name, label in row.groups.items() if name not in STRATIFIERS} == main_group
        ]
    kinds: dict[tuple[str, str], list[Estimate]] = defaultdict(list)
    for row in rows:
        display = displays[row.source]
        if display.compared and row.se is not None:
            kinds[display.subject or layout.main_label(display, row), row.unit].append(row)
    return {kind: members for kind, members in kinds.items() if len(members) > 1}


def _interval_charts(report: Report, numbers: Iterator[int]) -> Iterator[Figure]:
    """Yield charts that compare the stands' intervals, for each label and unit."""
    displays = {display.source: display for display in report._displays}

    def name(row: Estimate) -> str:
        words = layout.row_labels(displays[row.source], row)
        if report.command == "batch":
            words.insert(0, row.source or layout.ALL_FILES)
        return ", ".join(words) or "all together"

    for (label, unit), members in _comparable(report, displays).items():
        only_visits = all(row.groups.keys() & set(STRATIFIERS) == {"visit"} for row in members)
        compared_by = "visit" if only_visits and report.command != "batch" else "stand"
        for start in range(0, min(len(members), 10 * _MAX_INTERVALS), _MAX_INTERVALS):
            part = members[start : start + _MAX_INTERVALS]
            svg = charts.intervals(list(map(name, part)), part, f"{label} ({pretty_unit(unit)})", next(numbers))
            yield Figure(f"{label} by {compared_by}, with intervals", Markup(svg))


def _fit_to_page(table: TextTable) -> Sequence[TextTable | Halves]:
    narrow = total_width(min_widths(table)) <= _PAGE_WIDTH // 2 - 5
    if narrow and len(table.rows) in _HALVED_ROWS and not table.bars and not table.totals:
        half = (len(table.rows) + 1) // 2
        return [Halves((replace(table, rows=table.rows[:half]), replace(table, rows=table.rows[half:])))]
    return bands(table, _PAGE_WIDTH)


def _page_parts(parts: Iterable[Block], numbers: Iterator[int]) -> Iterator[PagePart]:
    for block in parts:
        if isinstance(block, TextTable):
            yield from _fit_to_page(block)
        elif not isinstance(block, Chart):
            yield block
        elif (number := next(numbers)) < _MAX_CHARTS:
            yield Figure(visible(block.title), Markup(charts.to_svg(block, number)))
        elif number == _MAX_CHARTS:
            yield Paragraph(_TOO_MANY_CHARTS, "quiet")


class _Page(NamedTuple):
    """The warnings follow the `front`. They precede the `sale`, which is the one part that may outgrow a sheet."""

    front: Sequence[PagePart]
    sale: Sequence[PagePart] = ()
    appendix: Sequence[PagePart] = ()


def _parts(report: Report) -> _Page:
    if report.command == "check":
        closing = Paragraph(layout.closing_line(report) if report.notes else "No problems were found.", "headline")
        return _Page([*_page_parts(layout.reading_blocks(report), count()), closing])
    stands = list(_interval_charts(report, count(10**6)))
    if report.command == "batch":
        sections = _page_parts(layout.section_blocks(report), count())
        return _Page([*_page_parts(layout.overview(report), count()), *stands], appendix=list(sections))
    (display,) = report._displays
    opening, sales = _in_notation(report, summary(report)), sale_tables(display)
    if not sales and all(isinstance(part, Paragraph) for part in opening):  # as in a plan: the tables are the answer
        sections = _page_parts(layout.section_blocks(report), count())
        return _Page([*opening, *_not_yet_said(sections, opening), *stands])
    basis = [": ".join(filter(None, (display.source, display.title))), *map(without_advice, display.assumptions)]
    front: list[PagePart] = [
        *opening,
        Heading("What these figures are based on"),
        *_in_notation(report, (Paragraph(visible(text), "assumption") for text in basis)),
    ]
    rest = replace(display, extras=[extra for extra in display.extras if extra not in sales])
    sections = _page_parts(layout.section_blocks(replace(report, _displays=[rest])), count())
    sale = list(
        _page_parts(layout.in_notation(report, (block for table in sales for block in summary_blocks(table))), count())
    )
    return _Page(front, sale, [*_not_yet_said(sections, front), *stands])


def _in_notation(report: Report, parts: Iterable[Block | Cards]) -> list[PagePart]:
    if report.settings.get("decimal_comma"):
        parts = [own.with_decimal_comma() if isinstance(own, Cards) else with_decimal_comma(own) for own in parts]
    return cast(list[PagePart], list(parts))


def _not_yet_said(parts: Iterable[PagePart], said: Sequence[PagePart]) -> list[PagePart]:
    return [part for part in parts if not (isinstance(part, Paragraph) and part in said)]


def _with_kinds(parts: Iterable[PagePart]) -> list[tuple[str, PagePart]]:
    return [(type(part).__name__, part) for part in parts]


def _render(template: str, parts: Iterable[PagePart], notes: Iterable[Finding], **values: Any) -> str:
    loader = jinja2.PackageLoader("cruise.rendering", ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template(template).render(
        parts=_with_kinds(parts),
        notes=[(note.level, visible(str(note))) for note in notes],
        **values,
    )


def to_html(report: Report, title: str = "") -> str:
    """Return the page. Its first printed sheet is for the timber's owner, and the rest is an appendix."""
    front, sale, appendix = _parts(with_species_names(report))
    return _render(
        "page.html",
        front,
        layout.notes_below(report, sections=report.command != "check" or len(report._displays) == 1),
        title=visible(title) or _TITLES.get(report.command, "Cruise report"),
        methods=list(dict.fromkeys(display.about for display in report._displays if display.about)),
        sale=_with_kinds(sale),
        appendix=_with_kinds(appendix),
        has_appendix=report.command != "check",
        new_sheet=bool(appendix),
        warnings=[] if report.command == "check" else plain_warnings(report),
        settings=layout.settings_rows(report),
    )


def to_fragment(report: Report) -> str:
    """Return only the tables and notes, as HTML that takes on a notebook's style."""
    parts: list[PagePart] = []
    for block in layout.printed_blocks(report):
        if isinstance(block, TextTable) and len(block.rows) > _NOTEBOOK_ROWS:
            rest = f"{len(block.rows) - _NOTEBOOK_ROWS:,} more rows are in to_frame()."
            parts += [replace(block, rows=block.rows[:_NOTEBOOK_ROWS]), Paragraph(rest, "quiet")]
        elif not isinstance(block, Chart):
            parts.append(block)
    if report.command == "check":
        parts.append(Paragraph(layout.closing_line(report)))
    return _render("fragment.html", parts, layout.notes_below(report, sections=len(report._displays) == 1))
