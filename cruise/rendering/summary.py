"""The opening of the HTML page: the result in plain words, for a reader who is not a forester."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cruise.findings import join_and
from cruise.rendering.blocks import Paragraph, TextTable
from cruise.rendering.layout import main_estimates, main_label
from cruise.rendering.tables import column_title
from cruise.rendering.text import BLANK, decimals_for, format_number, visible
from cruise.report import Display, Estimate, Report
from cruise.tally.groups import CLASS_COLUMNS
from cruise.units import pretty_unit

_MAX_CARDS = 8
_MAX_SHARES = 3
_MAX_STANDS = 30
_PER = {"/ha": "per hectare", "/ac": "per acre", "/yr": "a year"}


class Card(NamedTuple):
    label: str
    value: str
    unit: str
    range: str


@dataclass(frozen=True)
class Cards:
    cards: list[Card]


def summary(report: Report) -> Iterator[Paragraph | TextTable | Cards]:
    """Yield the opening of a report on one file."""
    (display,) = report._displays
    yield from (Paragraph(visible(sentence), "headline") for sentence in display.headline)
    stands = main_estimates(report) if display.compared and display.tabulated else []
    if len(stands) == 1 and stands[0].estimate is not None:
        yield from _summarize_stand(display, stands[0], list(map(display.in_sale_units, report.results)))
    elif 1 < len(stands) <= _MAX_STANDS:
        yield from _summarize_stands(display, stands)
    # State the filters, or a reader would take part of the stand for the whole.
    conditions = [*report.settings.get("rows", ()), *report.settings.get("where", ())]
    if min_dbh := report.settings.get("min_dbh"):
        conditions.append(f"diameter>={min_dbh:g}")
    if stands and conditions:
        yield Paragraph(visible(f"These figures cover only what meets {join_and(conditions)}."))


def _summarize_stand(display: Display, main: Estimate, rows: list[Estimate]) -> Iterator[Paragraph | Cards]:
    sentences = [*_estimate_sentences(display, main), _shares(display, main, rows)]
    if text := " ".join(filter(None, sentences)):
        yield Paragraph(visible(text))
    known = {row.quantity: row for row in rows if row.groups == main.groups and row.n and row.estimate is not None}
    with_totals = [name for name in known if display.quantities[name].total]
    lead = [name for name in (main.quantity, *display.lead, *with_totals) if name in known]
    ordered = dict.fromkeys([*lead[:1], *(display.quantities[name].total for name in lead), *lead[1:]])
    if chosen := [name for name in ordered if name in known and name not in display.detail]:
        yield Cards([_card(display, known[name]) for name in chosen[:_MAX_CARDS]])


def _summarize_stands(display: Display, stands: list[Estimate]) -> Iterator[Paragraph | TextTable]:
    names = dict.fromkeys(name for row in stands for name in row.groups)
    parts = [name for name in names if len({row.groups.get(name) for row in stands}) > 1]
    lines = [
        [*(visible(row.groups.get(name) or "all together") for name in parts), _rounded(row, row.estimate), _range(row)]
        for row in stands
    ]
    header = [
        *(visible(column_title(name)).capitalize() for name in parts),
        main_label(display, stands[0]),
        "Likely range",
    ]
    units = [*("" for _ in parts), visible(_in_words(stands[0].unit)), ""]
    if any(row.se for row in stands):
        yield Paragraph(_range_caveat(display))
    yield TextTable(header, lines, len(parts), units)


def _range_caveat(display: Display) -> str:
    return f"Only a sample was measured: each range shows where the true figure is likely to lie ({_level(display)})."


def _estimate_sentences(display: Display, row: Estimate) -> Iterator[str]:
    """Yield the estimate, unless a headline gives it, and then its uncertainty."""
    if not display.headline:
        amount = f"{_rounded(row, row.estimate)} {_in_words(row.unit)}".strip()
        yield f"{display.subject or main_label(display, row)}: the estimate is {amount}."
    if row.se is None:
        yield "The tally does not show how far off this may be."
    elif row.se and display.headline:
        yield _range_caveat(display)
    elif row.se:
        yield (
            f"Only a sample was measured, so the true figure may differ: it is likely to lie between "
            f"{_rounded(row, row.lower)} and {_rounded(row, row.upper)} ({_level(display)})."
        )


def _shares(display: Display, main: Estimate, rows: list[Estimate]) -> str:
    """Name the largest shares of the main estimate, by the first grouping column whose groups add up to it."""
    columns: dict[str, dict[str, float]] = {}
    for row in rows:
        further = row.groups.keys() - main.groups.keys()
        if row.quantity == main.quantity and row.n and len(further) == 1 and main.groups.items() <= row.groups.items():
            name = further.pop()
            columns.setdefault(name, {})[row.groups[name]] = row.estimate or 0
    for name, parts in columns.items():
        whole = sum(parts.values())
        adds_up = min(parts.values()) >= 0 and whole > 0 and math.isclose(whole, main.estimate or 0, rel_tol=1e-6)
        if adds_up and len(parts) > 1 and name not in CLASS_COLUMNS.values():
            largest = sorted(parts, key=parts.__getitem__, reverse=True)[:_MAX_SHARES]
            largest[2:] = [label for label in largest[2:] if parts[label] >= whole / 100]
            shares = join_and([f"{label} {100 * parts[label] / whole:.0f} %" for label in largest])
            quantity = main_label(display, main).lower()
            return f"By {column_title(name)}, the largest parts of the {quantity} are: {shares}."
    return ""


def _card(display: Display, row: Estimate) -> Card:
    likely = f"likely {_range(row)}" if row.se else ""
    label = main_label(display, row)
    unit = "" if row.unit == label.lower() else visible(_in_words(row.unit))
    return Card(label, _rounded(row, row.estimate), unit, likely)


def _level(display: Display) -> str:
    return f"{display.confidence} confidence" if "%" in display.confidence else display.confidence


def _rounded(row: Estimate, value: float | None) -> str:
    """Format a value to two significant digits of the row's SE (the tables use three)."""
    decimals = decimals_for(row.estimate, row.se)
    return format_number(value, decimals - 1 if row.se else decimals)


def _range(row: Estimate) -> str:
    return BLANK if row.se is None else f"{_rounded(row, row.lower)} to {_rounded(row, row.upper)}"


def _in_words(unit: str) -> str:
    text = pretty_unit(unit)
    for sign, words in _PER.items():
        text = text.replace(sign, f" {words}")
    return text.replace("/", " per ").strip()
