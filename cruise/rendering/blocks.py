"""The headings, tables and paragraphs that both the terminal and the page show."""

from dataclasses import dataclass, field, replace
from typing import Literal

from cruise.rendering.text import swap_marks
from cruise.report import Chart


@dataclass(frozen=True)
class Heading:
    text: str
    detail: str = ""
    major: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Literal["plain", "quiet", "headline", "footnote", "assumption"] = "plain"


@dataclass(frozen=True)
class TextTable:
    """A formatted table. The first `labels` columns are text and the rest numbers; `bars` has a length per row.

    `totals` are rows below a rule. An `attached` column stays beside the previous one if the table is split.
    """

    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    units: list[str] = field(default_factory=list)
    bars: list[float] = field(default_factory=list)
    totals: list[list[str]] = field(default_factory=list)
    attached: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Details:
    """A compact list of secondary figures, each a name and a value."""

    items: list[tuple[str, str]]


Block = Heading | Paragraph | TextTable | Details | Chart


def with_decimal_comma(block: Block) -> Block:
    """Return the block with the points and commas of its figures exchanged. Names and labels stay as they are."""

    def figures(rows: list[list[str]], labels: int) -> list[list[str]]:
        return [[*row[:labels], *map(swap_marks, row[labels:])] for row in rows]

    match block:
        case Paragraph(text):
            return replace(block, text=swap_marks(text))
        case Heading(_, detail):
            return replace(block, detail=swap_marks(detail))
        case TextTable(rows=rows, labels=labels, totals=totals):
            return replace(block, rows=figures(rows, labels), totals=figures(totals, labels))
        case Details(items):
            return Details([(name, swap_marks(value)) for name, value in items])
    return block
