"""The opening of the HTML page: the result in plain words, for a reader who is not a forester."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cruise.findings import join_and
from cruise.rendering.blocks import Block, Paragraph, TextTable
from cruise.rendering.layout import main_estimates, main_label
from cruise.rendering.tables import column_title, difference_table, lead_quantities
from cruise.rendering.text import swap_marks, visible
from cruise.report import VERSUS, Chart, Display, Distribution, Estimate, Report, Scatter, SummaryTable
from cruise.rounding import BLANK, format_like, format_number, shared_decimals
from cruise.tally.groups import CLASS_COLUMNS
from cruise.trees.volume.rule import species_key
from cruise.units import DIMENSIONS, pretty_unit

SALE_SUMMARY = "Sale summary"
_MAX_CARDS = 8
_MAX_PRODUCTS = 4
_OPTION = re.compile(r"(?<![\w-])--[a-z]")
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

    def with_decimal_comma(self) -> "Cards":
        return Cards([own._replace(value=swap_marks(own.value), range=swap_marks(own.range)) for own in self.cards])


def with_species_names(report: Report) -> Report:
    """Return the report for people to read, with the names that --species gives in place of their codes."""
    given: dict[str, str] = {
        species_key(code): name
        for code, name in report.settings.get("species", {}).items()
        if code and any(map(str.isalpha, name))  # a model's number for a species is no name
    }
    if not given:
        return report
    codes = {row.groups["species"] for row in report.results if "species" in row.groups}
    for display in report._displays:
        codes |= {str(row[0]) for table in sale_tables(display) for row in table.rows}
        codes |= {
            code for chart in display.extras if isinstance(chart, Distribution | Scatter) for code in chart.series
        }
    names = {code: given.get(species_key(code), code) for code in codes}
    uses = Counter(names.values())
    names |= {code: f"{name} ({code})" for code, name in names.items() if uses[name] > 1 and name != code}

    def name_of(code: str) -> str:
        return names.get(code, code)

    results = [
        row._replace(groups=row.groups | {"species": name_of(row.groups["species"])})
        if "species" in row.groups
        else row
        for row in report.results
    ]
    displays = []
    for display in report._displays:
        footnote = display.footnote
        if footnote and footnote.column == "species":
            footnote = footnote._replace(labels=tuple(map(name_of, footnote.labels)))
        displays.append(
            replace(display, footnote=footnote, extras=[_named(extra, name_of) for extra in display.extras])
        )
    return replace(report, results=results, _displays=displays)


def _named(extra: Chart | SummaryTable, name_of: Callable[[str], str]) -> Chart | SummaryTable:
    if isinstance(extra, Distribution) and extra.stacked:
        bars = {name_of(code): values for code, values in extra.series.items()}
        return replace(extra, series=bars, palette=tuple(map(name_of, extra.palette)))
    if isinstance(extra, Scatter):
        series, curves = ({name_of(code): xy for code, xy in part.items()} for part in (extra.series, extra.curves))
        return replace(extra, series=series, curves=curves, palette=tuple(map(name_of, extra.palette)))
    if isinstance(extra, SummaryTable) and extra.title == SALE_SUMMARY:
        rows = [[name_of(str(row[0])), *row[1:]] for row in extra.rows]
        return replace(extra, rows=sorted(rows, key=lambda row: str(row[0]).casefold()))
    return extra


def sale_tables(display: Display) -> list[SummaryTable]:
    return [extra for extra in display.extras if isinstance(extra, SummaryTable) and extra.title == SALE_SUMMARY]


def without_advice(text: str) -> str:
    """Drop the sentences that name a command-line option. The first stays, since it says what is the matter."""
    first, *rest = re.split(r"(?<=[.?]) (?=[A-Z-])", text)
    return " ".join([first, *(sentence for sentence in rest if not _OPTION.search(sentence))])


def plain_warnings(report: Report) -> list[str]:
    """Return where and what each warning is, without its remedy or its code."""
    only = report._displays[0].source if len(report._displays) == 1 and report.command != "batch" else None
    texts = []
    for note in report.notes:
        if note.level != "note":
            file = None if note.file == only else note.file
            text = str(replace(note, message=without_advice(note.message), remedy="", code="", file=file))
            texts.append(visible(text if file else text[:1].upper() + text[1:]))
    return list(dict.fromkeys(texts))


def summary(report: Report) -> Iterator[Block | Cards]:
    """Yield the opening of a report on one file."""
    (display,) = report._displays
    yield from (Paragraph(visible(sentence), "headline") for sentence in display.headline)
    stands = main_estimates(report) if display.compared and display.tabulated else []
    if len(stands) == 1 and stands[0].estimate is not None:
        yield from _summarize_stand(display, stands[0], list(map(display.in_sale_units, report.results)))
    elif 1 < len(stands) <= _MAX_STANDS:
        yield from _summarize_stands(display, stands)
    if differences := main_differences(report):
        yield from difference_table(display, tuple(differences[0].groups), differences)
    if stands and (sentence := _area_sentence(display, report.results)):
        yield Paragraph(sentence)
    if stands and (sentence := filter_sentence(report)):
        yield Paragraph(sentence)


def main_differences(report: Report) -> list[Estimate]:
    """Return the rows of --compare for the leading figures of the whole, in a report on one file."""
    (display,) = report._displays
    rows = [row for row in report.results if VERSUS in row.groups and display.main_group.items() <= row.groups.items()]
    whole = [display.in_sale_units(row) for row in rows if row.groups.keys() == rows[0].groups.keys()]
    lead = lead_quantities(display, whole)
    return [row for row in whole if row.quantity in lead]


def _area_sentence(display: Display, rows: Sequence[Estimate]) -> str:
    if not display.area:
        return ""
    if any(row.unit.endswith("/ac") for row in rows):
        return f"The totals are for {display.area / DIMENSIONS['area'].factor('us'):,.6g} acres."
    return f"The totals are for {display.area:,.6g} ha."


def filter_sentence(report: Report) -> str:
    """State the filters, if there are any, or a reader would take part of the stand for the whole."""
    conditions = [*report.settings.get("rows", ()), *report.settings.get("where", ())]
    if min_dbh := report.settings.get("min_dbh"):
        conditions.append(f"diameter>={min_dbh:g}")
    return visible(f"These figures include only the rows that meet {join_and(conditions)}.") if conditions else ""


def _summarize_stand(display: Display, main: Estimate, rows: list[Estimate]) -> Iterator[Paragraph | Cards]:
    sentences = [*_estimate_sentences(display, main), _shares(display, main, rows)]
    if text := " ".join(filter(None, sentences)):
        yield Paragraph(visible(text))
    known = {row.quantity: row for row in rows if row.groups == main.groups and row.n and row.estimate is not None}
    with_totals = [name for name in known if display.quantities[name].total]
    lead = [name for name in (main.quantity, *display.lead, *with_totals) if name in known]
    ordered = dict.fromkeys([*lead[:1], *(display.quantities[name].total for name in lead), *lead[1:]])
    chosen = [name for name in ordered if name in known and name not in display.detail]
    worth = [name for name in chosen if display.quantities[name].money]
    cards = [_card(display, known[name]) for name in worth]
    cards += _product_cards(main, rows)
    cards += [_card(display, known[name]) for name in chosen if name not in worth]
    if cards:
        yield Cards(cards[:_MAX_CARDS])


def _product_cards(main: Estimate, rows: list[Estimate]) -> list[Card]:
    """Return the amount of each product in the unit that it is sold in, if the products are few."""
    rows = [
        row
        for row in rows
        if "product" in row.groups and row.groups == main.groups | {"product": row.groups["product"]}
    ]
    scales = [row for row in rows if row.quantity == "scale_total"] or [row for row in rows if row.quantity == "scale"]
    cards = []
    for row in scales:
        if row.estimate:
            decimals = shared_decimals([other for other in scales if other.unit == row.unit])  # as in their table
            value, lower, upper = (format_number(x, decimals) for x in (row.estimate, row.lower, row.upper))
            product, likely = row.groups["product"], f"likely {lower} to {upper}" if row.se else ""
            cards.append(Card(visible(product[:1].upper() + product[1:]), value, visible(_in_words(row.unit)), likely))
    return cards if len(cards) <= _MAX_PRODUCTS else []


def _summarize_stands(display: Display, stands: list[Estimate]) -> Iterator[Paragraph | TextTable]:
    names = dict.fromkeys(name for row in stands for name in row.groups)
    parts = [name for name in names if len({row.groups.get(name) for row in stands}) > 1]
    lines = [
        [
            *(visible(row.groups.get(name) or "all together") for name in parts),
            format_like(row, row.estimate),
            _range(row),
        ]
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
    return f"Only a sample was measured. Each range shows where the true figure is likely to lie ({_level(display)})."


def _estimate_sentences(display: Display, row: Estimate) -> Iterator[str]:
    """Yield the estimate, unless a headline gives it, and then its uncertainty."""
    if not display.headline:
        amount = f"{format_like(row, row.estimate)} {_in_words(row.unit)}".strip()
        yield f"{display.subject or main_label(display, row)}: the estimate is {amount}."
    if row.se is None:
        yield "The error of this figure cannot be estimated from the tally."
    elif row.se and display.headline:
        yield _range_caveat(display)
    elif row.se:
        yield (
            f"Only a sample was measured, so the true figure may differ: it is likely to lie between "
            f"{format_like(row, row.lower)} and {format_like(row, row.upper)} ({_level(display)})."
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
    return Card(label, format_like(row, row.estimate), unit, likely)


def _level(display: Display) -> str:
    return f"{display.confidence} confidence" if "%" in display.confidence else display.confidence


def _range(row: Estimate) -> str:
    return BLANK if row.se is None else f"{format_like(row, row.lower)} to {format_like(row, row.upper)}"


def _in_words(unit: str) -> str:
    text = pretty_unit(unit)
    for sign, words in _PER.items():
        text = text.replace(sign, f" {words}")
    return text.replace("/", " per ").strip()
