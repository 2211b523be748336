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
    tone: Literal["plain", "quiet", "headline", "footnote"] = "plain"


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns are text and the rest figures. `bars` gives each row a length to draw.

    `totals` are rows below a rule. A column among the `attached` stays beside the one before it if the grid is split.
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
    """Figures that few readers want, each a name and its value, set close together."""

    items: list[tuple[str, str]]


Block = Heading | Paragraph | TextTable | Details | Chart
