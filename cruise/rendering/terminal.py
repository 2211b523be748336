"""Render a report and its findings as text. A narrow terminal changes the layout, but never cuts a number."""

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
from cruise.rendering.bands import GAP, bands, cell_width, min_widths, total_width
from cruise.rendering.blocks import Block, Details, Heading, Paragraph, TextTable
from cruise.rendering.layout import closing_line, notes_below, printed_blocks
from cruise.rendering.text import visible
from cruise.report import Distribution, Report
from cruise.rounding import format_number

_MIN_BAR = 6
_MAX_BAR = 30
_MIN_TEXT = 20  # the narrowest that a column of words is wrapped to
_STYLES = {"note": "dim", "warning": "yellow", "error": "bold red"}
_TONES = {"plain": "", "quiet": "dim", "headline": "bold", "footnote": "", "assumption": ""}


Line = tuple[str, str]  # text, style
_GREEK = {"α": "alpha", "β": "beta", "δ": "d", "χ": "chi", "ε": "e", "π": "pi"}
_PLAIN = _GREEK | {"±": "+/-", "×": "x", "█": "#", "▌": "", "─": "-", "°": " deg"}


class Screen(NamedTuple):
    width: int
    encoding: str = "utf-8"


def encodable(text: str, screen: Screen) -> str:
    """Replace the characters that the terminal's encoding lacks."""
    if text.isascii() or screen.encoding.startswith("utf"):
        return text

    def substitute(found: re.Match[str]) -> str:
        if found[0].encode(screen.encoding, "ignore"):
            return found[0]
        plain = unicodedata.normalize("NFKD", found[0]).encode("ascii", "ignore").decode()
        return _PLAIN.get(found[0], plain or ascii(found[0])[1:-1])

    return re.sub(r"[^\x00-\x7f]", substitute, text)


def wrap(text: str, screen: Screen, indent: str = "") -> list[str]:
    """Wrap text to the screen, without breaking '5 %' or 'line 5'."""
    text = re.sub(r"(?<=\d) (?=%)|(?<=\bline) (?=\d)", "\0", encodable(visible(text), screen))
    width = max(screen.width, 10)
    lines = textwrap.wrap(text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _row(cells: Sequence[str], widths: list[int], labels: int) -> str:
    padded = []
    for index, (cell, width) in enumerate(zip(cells, widths, strict=True)):
        padding = " " * (width - cell_width(cell))
        padded.append(cell + padding if index < labels else padding + cell)
    return "  ".join(padded).rstrip()


def _bar(value: float, most: float, room: int) -> str:
    halves = round(2 * room * value / most) if most > 0 and room >= _MIN_BAR else 0
    return "█" * (halves // 2) + "▌" * (halves % 2)


def table_lines(table: TextTable, screen: Screen) -> Iterator[Line]:
    """Yield a table's lines. To fit, wrap the headings, split into bands, wrap the cells, or stack each row."""

    def encoded(rows: list[list[str]]) -> list[list[str]]:
        return [[encodable(cell, screen) for cell in row] for row in rows]

    header, units = encoded([table.header, table.units])
    table = replace(table, header=header, units=units, rows=encoded(table.rows), totals=encoded(table.totals))
    room = screen.width - (GAP + _MIN_BAR if table.bars else 0)
    for number, band in enumerate(bands(table, room)):
        if number:
            yield "", ""
        band = _with_words_wrapped(band, room)
        yield from _ruled(band, room, screen) if total_width(min_widths(band)) <= room else _stacked(band, screen)


def _with_words_wrapped(table: TextTable, room: int) -> TextTable:
    """Wrap the widest column of a table that is too wide and holds only text."""
    widths = min_widths(table)
    excess = total_width(widths) - room
    if excess <= 0 or table.labels < len(widths) or max(widths) - excess < _MIN_TEXT:
        return table
    widest = widths.index(max(widths))
    rows = []
    for row in table.rows:
        cells = [[cell] for cell in row]
        cells[widest] = textwrap.wrap(row[widest], widths[widest] - excess, break_long_words=False)
        rows += [list(line) for line in zip_longest(*cells, fillvalue="")]
    return replace(table, rows=rows)


def _ruled(table: TextTable, room: int, screen: Screen) -> Iterator[Line]:
    widths = _widths(table, room)
    broken = [_heading_lines(heading, width) for heading, width in zip(table.header, widths, strict=False)]
    upwards = zip_longest(*map(reversed, broken), fillvalue="")
    top = [row for row in (*reversed(list(upwards)), table.units) if any(row)]
    rule = "─" * total_width(widths), "dim"
    yield from ((_row(row, widths, table.labels), "bold") for row in top)
    if top:
        yield rule
    bar_room = min(_MAX_BAR, screen.width - total_width(widths) - GAP)
    most = max(table.bars, default=0)
    for index, row in enumerate(table.rows):
        bar = _bar(table.bars[index], most, bar_room) if table.bars else ""
        yield f"{_row(row, widths, table.labels)}  {bar}".rstrip(), ""
    if table.totals:
        yield rule
        yield from ((_row(row, widths, table.labels), "") for row in table.totals)


def _widths(table: TextTable, room: int) -> list[int]:
    """Return column widths, using spare room to fit the headings first on two lines and then on one."""
    widths = min_widths(table)
    for most_lines in (2, 1):
        for column, heading in enumerate(table.header):
            affordable = range(widths[column], widths[column] + room - total_width(widths) + 1)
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
    """Yield the details in two columns if there is room, and else in one."""
    items = [[encodable(text, screen) for text in item] for item in details.items]
    half = (len(items) + 1) // 2
    rows = [[*left, "", *right] for left, right in zip_longest(items[:half], items[half:], fillvalue=["", ""])]
    widths = min_widths(TextTable([], rows))
    if total_width(widths) <= screen.width:
        yield from ((_row(row, widths, len(row)), "") for row in rows)
    else:
        yield from table_lines(TextTable([], items), screen)


def _stacked(table: TextTable, screen: Screen) -> Iterator[Line]:
    """Yield each row as its label, followed by its named values."""
    for index, row in enumerate([*table.rows, *table.totals]):
        blank = [""] * len(row)
        yield from ((line, "bold") for line in wrap(", ".join(filter(None, row[: table.labels])), screen, "  "))
        line = ""
        columns = list(zip(table.header or blank, row, table.units or blank, strict=True))
        for name, cell, unit in columns[table.labels :]:
            phrase = " ".join(filter(None, (name, cell.strip(), unit))) if cell else ""
            for piece in [phrase] if 0 < cell_width(phrase) <= screen.width - GAP else phrase.split():
                if line and cell_width(f"{line}  {piece}") > screen.width:
                    yield line, ""
                    line = ""
                line += f"  {piece}"
        if line:
            yield line, ""
        if table.bars and (bar := _bar(table.bars[index], max(table.bars), min(_MAX_BAR, screen.width - 2))):
            yield f"  {bar}", ""


def distribution_lines(chart: Distribution, screen: Screen) -> Iterator[Line]:
    """Yield each series as a column of numbers, with bars on a common scale if there is room."""
    most = max(max(values) for values in chart.series.values())
    columns = []
    for values in chart.series.values():
        decimals = 0 if all(value % 1 == 0 for value in values) else 1
        columns.append([format_number(value, decimals) for value in values])
    widths = [max(map(len, cells)) for cells in columns]
    fixed = max(map(cell_width, [chart.axis, *chart.classes])) + sum(width + 3 for width in widths)
    room = min(_MAX_BAR, (screen.width - fixed) // len(columns))
    if with_bars := room >= max(map(len, chart.series)) - 2:
        for cells, values, width in zip(columns, chart.series.values(), widths, strict=True):
            cells[:] = [f"{cell:>{width}} {_bar(value, most, room)}" for cell, value in zip(cells, values, strict=True)]
    rows = [list(row) for row in zip(chart.classes, *columns, strict=True)]
    header = [chart.axis, *chart.series]
    yield from table_lines(TextTable(header, rows, labels=len(header) if with_bars else 1), screen)


def report_lines(report: Report, screen: Screen, title: str = "") -> list[Line]:
    top = [Heading(title, major=True)] if title else []
    opening = _lines([*top, *printed_blocks(report)], screen)
    if report.command != "check":
        return opening
    files = [display.source for display in report._displays]
    findings = [
        replace(note, file=None) if [note.file] == files else note
        for note in notes_below(report, sections=len(files) == 1)
    ]
    closing = [*finding_lines(findings, screen), *_draw(Heading(closing_line(report)), screen)]
    return [*opening, ("", ""), *closing] if opening else closing


def to_text(report: Report) -> str:
    """Return what the command would print, followed by the warnings and errors so that no reader misses them."""
    screen = Screen(shutil.get_terminal_size().columns)
    lines = report_lines(report, screen, report.settings.get("title", ""))
    if report.command != "check" and (problems := [note for note in report.notes if note.level != "note"]):
        lines += [("", ""), *finding_lines(problems, screen, grouped=report.command == "batch")]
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
    if isinstance(below, Paragraph) and below.tone == "assumption":
        return True
    if isinstance(above, Paragraph) and above.tone == "assumption":
        return False
    if isinstance(above, Heading):
        return not above.major
    if not isinstance(below, Paragraph):
        return False
    return below.tone == "footnote" or (isinstance(above, Paragraph) and above.tone != "footnote")


def finding_lines(findings: Iterable[Finding], screen: Screen, *, grouped: bool = False) -> list[Line]:
    """Format findings. If `grouped`, sort them by level, and merge notes and warnings that files share."""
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
            yield from table_lines(block, screen)
        case Details():
            yield from detail_lines(block, screen)
        case Distribution(stacked=False):
            yield from _draw(Heading(block.title, block.unit), screen)
            yield from distribution_lines(block, screen)
