"""The opening of the page: the answer in plain words, for a reader who is no forester."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cruise.findings import join_and
from cruise.rendering.blocks import Paragraph, TextTable
from cruise.rendering.layout import main_estimates, main_label
from cruise.rendering.tables import spoken
from cruise.rendering.text import BLANK, decimals_for, figure, visible
from cruise.report import Display, Estimate, Report, pretty_unit
from cruise.tally.groups import CLASS_COLUMNS

_MOST_CARDS = 8
_MOST_SHARES = 3
_MOST_STANDS = 30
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
    """Of a report of one file."""
    (display,) = report._displays
    yield from (Paragraph(visible(sentence), "headline") for sentence in display.headline)
    stands = main_estimates(report) if display.compared and display.tabulated else []
    if len(stands) == 1 and stands[0].estimate is not None:
        yield from _of_one_stand(display, stands[0], list(report.results))
    elif 1 < len(stands) <= _MOST_STANDS:
        yield from _of_several_stands(display, stands)
    if stands and (conditions := _conditions(report)):
        yield Paragraph(visible(f"These figures cover only what meets {join_and(conditions)}."))


def _conditions(report: Report) -> list[str]:
    """The filters, without which a reader would take a part of the stand for the whole."""
    conditions = [*report.settings.get("rows", ()), *report.settings.get("where", ())]
    if least := report.settings.get("min_dbh"):
        conditions.append(f"diameter>={least:g}")
    return conditions


def _of_one_stand(display: Display, main: Estimate, rows: list[Estimate]) -> Iterator[Paragraph | Cards]:
    sentences = [_answer(display, main), _certainty(display, main), _shares(display, main, rows)]
    if any(sentences):
        yield Paragraph(visible(" ".join(filter(None, sentences))))
    own = {row.quantity: row for row in rows if row.groups == main.groups and row.n and row.estimate is not None}
    goods = [quantity for quantity in own if display.quantities[quantity].total]
    lead = [quantity for quantity in dict.fromkeys([main.quantity, *display.lead, *goods]) if quantity in own]
    totals = [display.quantities[quantity].total for quantity in lead]
    chosen = list(dict.fromkeys(quantity for quantity in (*lead[:1], *totals, *lead[1:]) if quantity in own))
    chosen = [quantity for quantity in chosen if quantity not in display.detail][:_MOST_CARDS]
    if chosen:
        yield Cards([_card(display, own[quantity]) for quantity in chosen])


def _of_several_stands(display: Display, stands: list[Estimate]) -> Iterator[Paragraph | TextTable]:
    names = dict.fromkeys(name for row in stands for name in row.groups)
    parts = [name for name in names if len({row.groups.get(name) for row in stands}) > 1]
    lines = [
        [*(visible(row.groups.get(name) or "all together") for name in parts), _rounded(row, row.estimate), _range(row)]
        for row in stands
    ]
    header = [*(visible(spoken(name)).capitalize() for name in parts), main_label(display, stands[0]), "Likely range"]
    units = [*("" for _ in parts), visible(_in_words(stands[0].unit)), ""]
    if any(row.se for row in stands):
        yield Paragraph(_of_ranges(display))
    yield TextTable(header, lines, len(parts), units)


def _of_ranges(display: Display) -> str:
    return f"Only a sample was measured: each range shows where the true figure is likely to lie ({_level(display)})."


def _answer(display: Display, row: Estimate) -> str:
    if display.headline:
        return ""
    amount = f"{_rounded(row, row.estimate)} {_in_words(row.unit)}".strip()
    return f"{display.subject or main_label(display, row)}: the estimate is {amount}."


def _certainty(display: Display, row: Estimate) -> str:
    if row.se is None:
        return "The tally does not show how far off this may be."
    if not row.se:
        return ""
    if display.headline:
        return _of_ranges(display)
    return (
        f"Only a sample was measured, so the true figure may differ: it is likely to lie between "
        f"{_rounded(row, row.lower)} and {_rounded(row, row.upper)} ({_level(display)})."
    )


def _shares(display: Display, main: Estimate, rows: list[Estimate]) -> str:
    """The largest parts of the main figure, by the first grouping column whose parts add up to it."""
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
            largest = sorted(parts, key=parts.__getitem__, reverse=True)[:_MOST_SHARES]
            largest[2:] = [label for label in largest[2:] if parts[label] >= whole / 100]
            shares = join_and([f"{label} {100 * parts[label] / whole:.0f} %" for label in largest])
            return f"By {spoken(name)}, the largest parts of the {main_label(display, main).lower()} are: {shares}."
    return ""


def _card(display: Display, row: Estimate) -> Card:
    likely = f"likely {_range(row)}" if row.se else ""
    label = main_label(display, row)
    unit = "" if row.unit == label.lower() else visible(_in_words(row.unit))
    return Card(label, _rounded(row, row.estimate), unit, likely)


def _level(display: Display) -> str:
    return f"{display.confidence} confidence" if "%" in display.confidence else display.confidence


def _rounded(row: Estimate, value: float | None) -> str:
    """To two digits of the error, where the tables have three."""
    decimals = decimals_for(row.estimate, row.se)
    return figure(value, decimals - 1 if row.se else decimals)


def _range(row: Estimate) -> str:
    return BLANK if row.se is None else f"{_rounded(row, row.lower)} to {_rounded(row, row.upper)}"


def _in_words(unit: str) -> str:
    text = pretty_unit(unit)
    for sign, words in _PER.items():
        text = text.replace(sign, f" {words}")
    return text.replace("/", " per ").strip()
