"""The headings, tables and paragraphs that both the terminal and the page show."""

from dataclasses import dataclass, field
from typing import Literal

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
