"""A report and its findings as lines of text. A narrow terminal gets another arrangement, never a cut number."""

import re
import shutil
import textwrap
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from cruise.findings import Finding, join_and
from cruise.rendering.bands import GAP, bands, cell_width, least_widths, span
from cruise.rendering.blocks import Block, Details, Heading, Paragraph, TextTable
from cruise.rendering.layout import printed_blocks, verdict
from cruise.rendering.text import figure, visible
from cruise.report import Distribution, Report

_LEAST_BAR = 6
_MOST_BAR = 30
_LEAST_TEXT = 20  # the narrowest that a column of words is wrapped to
_STYLES = {"note": "dim", "warning": "yellow", "error": "bold red"}
_TONES = {"plain": "", "quiet": "dim", "headline": "bold", "footnote": ""}


Line = tuple[str, str]  # text, style
_GREEK = {"α": "alpha", "β": "beta", "δ": "d", "χ": "chi", "ε": "e", "π": "pi"}
_PLAIN = _GREEK | {"±": "+/-", "×": "x", "█": "#", "▌": "", "─": "-", "°": " deg"}


class Screen(NamedTuple):
    width: int
    encoding: str = "utf-8"


def encodable(text: str, screen: Screen) -> str:
    """The text in characters that the terminal's code page has."""
    if text.isascii() or screen.encoding.startswith("utf"):
        return text

    def stand_in(found: re.Match[str]) -> str:
        if found[0].encode(screen.encoding, "ignore"):
            return found[0]
        plain = unicodedata.normalize("NFKD", found[0]).encode("ascii", "ignore").decode()
        return _PLAIN.get(found[0], plain or ascii(found[0])[1:-1])

    return re.sub(r"[^\x00-\x7f]", stand_in, text)


def wrap(text: str, screen: Screen, indent: str = "") -> list[str]:
    text = re.sub(
        r"(?<=\d) %|(?<=\bline) (?=\d)", lambda found: found[0].replace(" ", "\0"), encodable(visible(text), screen)
    )
    lines = textwrap.wrap(
        text, max(screen.width, 10), subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def _row(cells: Sequence[str], widths: list[int], labels: int) -> str:
    padding = [" " * (width - cell_width(cell)) for cell, width in zip(cells, widths, strict=True)]
    padded = [
        cell + pad if index < labels else pad + cell
        for index, (cell, pad) in enumerate(zip(cells, padding, strict=True))
    ]
    return "  ".join(padded).rstrip()


def _bar(value: float, most: float, room: int) -> str:
    halves = round(2 * room * value / most) if most > 0 and room >= _LEAST_BAR else 0
    return "█" * (halves // 2) + "▌" * (halves % 2)


def grid_lines(grid: TextTable, screen: Screen) -> Iterator[Line]:
    """Whole if it fits; else with its headings broken, in bands, with its words wrapped, or a row at a time."""
    grid = _encoded(grid, screen)
    room = screen.width - (GAP + _LEAST_BAR if grid.bars else 0)
    for number, band in enumerate(bands(grid, room)):
        if number:
            yield "", ""
        band = _with_words_wrapped(band, room)
        yield from _ruled(band, room, screen) if span(least_widths(band)) <= room else _stacked(band, screen)


def _encoded(grid: TextTable, screen: Screen) -> TextTable:
    def encoded(rows: list[list[str]]) -> list[list[str]]:
        return [[encodable(cell, screen) for cell in row] for row in rows]

    header, units = encoded([grid.header, grid.units])
    return replace(grid, header=header, units=units, rows=encoded(grid.rows), totals=encoded(grid.totals))


def _with_words_wrapped(grid: TextTable, room: int) -> TextTable:
    """A grid of words alone gives way in its widest column."""
    widths = least_widths(grid)
    excess = span(widths) - room
    if excess <= 0 or grid.labels < len(widths) or max(widths) - excess < _LEAST_TEXT:
        return grid
    widest = widths.index(max(widths))
    rows = []
    for row in grid.rows:
        cells = [[cell] for cell in row]
        cells[widest] = textwrap.wrap(row[widest], widths[widest] - excess, break_long_words=False)
        rows += [list(line) for line in zip_longest(*cells, fillvalue="")]
    return replace(grid, rows=rows)


def _ruled(grid: TextTable, room: int, screen: Screen) -> Iterator[Line]:
    widths = _widths(grid, room)
    broken = [_heading_lines(heading, width) for heading, width in zip(grid.header, widths, strict=False)]
    upwards = zip_longest(*map(reversed, broken), fillvalue="")
    top = [row for row in (*reversed(list(upwards)), grid.units) if any(row)]
    rule = "─" * span(widths), "dim"
    yield from ((_row(row, widths, grid.labels), "bold") for row in top)
    if top:
        yield rule
    bar_room = min(_MOST_BAR, screen.width - span(widths) - GAP)
    most = max(grid.bars, default=0)
    for index, row in enumerate(grid.rows):
        bar = _bar(grid.bars[index], most, bar_room) if grid.bars else ""
        yield f"{_row(row, widths, grid.labels)}  {bar}".rstrip(), ""
    if grid.totals:
        yield rule
        yield from ((_row(row, widths, grid.labels), "") for row in grid.totals)


def _widths(grid: TextTable, room: int) -> list[int]:
    """The spare room goes to the headings: first so that each takes two lines at most, and then one."""
    widths = least_widths(grid)
    for most_lines in (2, 1):
        for column, heading in enumerate(grid.header):
            affordable = range(widths[column], widths[column] + room - span(widths) + 1)
            enough = (width for width in affordable if len(_heading_lines(heading, width)) <= most_lines)
            widths[column] = next(enough, widths[column])
    return widths


def _heading_lines(heading: str, width: int) -> list[str]:
    if cell_width(heading) <= width:
        return [heading]
    lines: list[str] = []
    for word in heading.split():
        if lines and cell_width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def detail_lines(details: Details, screen: Screen) -> Iterator[Line]:
    """Down one column and then down another, if there is room for two."""
    items = [[encodable(text, screen) for text in item] for item in details.items]
    half = (len(items) + 1) // 2
    rows = [[*left, "", *right] for left, right in zip_longest(items[:half], items[half:], fillvalue=["", ""])]
    widths = least_widths(TextTable([], rows))
    if span(widths) <= screen.width:
        yield from ((_row(row, widths, len(row)), "") for row in rows)
    else:
        yield from grid_lines(TextTable([], items), screen)


def _stacked(grid: TextTable, screen: Screen) -> Iterator[Line]:
    """Each row as a label, and then its figures by name."""
    for index, row in enumerate([*grid.rows, *grid.totals]):
        blank = [""] * len(row)
        yield from ((line, "bold") for line in wrap(", ".join(filter(None, row[: grid.labels])), screen, "  "))
        line = ""
        for name, cell, unit in list(zip(grid.header or blank, row, grid.units or blank, strict=True))[grid.labels :]:
            phrase = " ".join(filter(None, (name, cell.strip(), unit))) if cell else ""
            for piece in [phrase] if 0 < cell_width(phrase) <= screen.width - GAP else phrase.split():
                if line and cell_width(f"{line}  {piece}") > screen.width:
                    yield line, ""
                    line = ""
                line += f"  {piece}"
        if line:
            yield line, ""
        if grid.bars and (bar := _bar(grid.bars[index], max(grid.bars), min(_MOST_BAR, screen.width - 2))):
            yield f"  {bar}", ""


def distribution_lines(chart: Distribution, screen: Screen) -> Iterator[Line]:
    """Each series as a column of figures with its bars, all to one scale."""
    most = max(max(values) for values in chart.series.values())
    figures = {
        name: [figure(v, 0 if all(x % 1 == 0 for x in values) else 1) for v in values]
        for name, values in chart.series.items()
    }
    fixed = max(map(cell_width, [chart.axis, *chart.classes])) + sum(
        max(map(len, cells)) + 3 for cells in figures.values()
    )
    room = min(_MOST_BAR, (screen.width - fixed) // len(figures))
    if room < max(map(len, figures)) - 2:
        rows = [list(row) for row in zip(chart.classes, *figures.values(), strict=True)]
        yield from grid_lines(TextTable([chart.axis, *figures], rows), screen)
        return
    columns = [
        [
            f"{cell:>{max(map(len, figures[name]))}} {_bar(value, most, room)}"
            for cell, value in zip(figures[name], values, strict=True)
        ]
        for name, values in chart.series.items()
    ]
    rows = [list(row) for row in zip(chart.classes, *columns, strict=True)]
    yield from grid_lines(TextTable([chart.axis, *figures], rows, labels=len(columns) + 1), screen)


def report_lines(report: Report, screen: Screen, title: str = "") -> list[Line]:
    top = [Heading(title, major=True)] if title else []
    opening = _lines([*top, *printed_blocks(report)], screen)
    if report.command != "check":
        return opening
    files = [display.source for display in report._displays]
    findings = [replace(note, file=None) if [note.file] == files else note for note in report.notes]
    closing = [*finding_lines(findings, screen), *_draw(Heading(verdict(report)), screen)]
    return [*opening, ("", ""), *closing] if opening else closing


def to_text(report: Report) -> str:
    """What the command would print, and below it the warnings and errors, which no reader of the table should miss."""
    screen = Screen(shutil.get_terminal_size().columns)
    lines = report_lines(report, screen, report.settings.get("title", ""))
    if report.command != "check" and (doubts := [note for note in report.notes if note.level != "note"]):
        lines += [("", ""), *finding_lines(doubts, screen, grouped=report.command == "batch")]
    return "\n".join(text for text, _ in lines)


def _lines(parts: Iterable[Block], screen: Screen) -> list[Line]:
    lines: list[Line] = []
    previous: Block | None = None
    for block in parts:
        if drawn := list(_draw(block, screen)):
            if previous and not _belong_together(previous, block):
                lines.append(("", ""))
            lines += drawn
            previous = block
    return lines


def _belong_together(above: Block, below: Block) -> bool:
    if isinstance(above, Heading):
        return not above.major
    if not isinstance(below, Paragraph):
        return False
    return below.tone == "footnote" or (isinstance(above, Paragraph) and above.tone != "footnote")


def finding_lines(findings: Iterable[Finding], screen: Screen, *, grouped: bool = False) -> list[Line]:
    """If `grouped`, notes come before warnings and errors, and a note that several files share is there once."""
    files: dict[Finding, list[str]] = defaultdict(list)
    for finding in findings:
        shared = replace(finding, file=None) if grouped and finding.level != "error" else finding
        files[shared].append(finding.file or "")
    lines = []
    for finding in sorted(files, key=lambda finding: list(_STYLES).index(finding.level)) if grouped else files:
        text = f"{finding.level}: {replace(finding, file=join_and(files[finding], 3) or None)}"
        lines += [(line, _STYLES[finding.level]) for line in wrap(text, screen, "  ")]
    return lines


def _draw(block: Block, screen: Screen) -> Iterator[Line]:
    match block:
        case Heading(text, detail):
            yield from ((line, "bold") for line in wrap(f"{text}: {detail}" if detail else text, screen, "  "))
        case Paragraph(text, tone):
            yield from ((line, _TONES[tone]) for line in wrap(text, screen))
        case TextTable():
            yield from grid_lines(block, screen)
        case Details():
            yield from detail_lines(block, screen)
        case Distribution(stacked=False):
            yield from _draw(Heading(block.title, block.unit), screen)
            yield from distribution_lines(block, screen)
