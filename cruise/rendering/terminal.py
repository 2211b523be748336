"""A report and its findings as lines of text for a person."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cruise.findings import Finding, join_and
from cruise.rendering.blocks import Block, Details, Heading, Paragraph, TextTable
from cruise.rendering.columns import detail_lines, distribution_lines, grid_lines
from cruise.rendering.layout import printed_blocks, verdict
from cruise.rendering.screen import Line, Screen, wrap
from cruise.report import Distribution, Report

_STYLES = {"note": "dim", "warning": "yellow", "error": "bold red"}
_TONES = {"plain": "", "quiet": "dim", "headline": "bold", "footnote": ""}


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
