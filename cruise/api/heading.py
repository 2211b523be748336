"""State the assumptions that a result rests on, and the unread columns that could contradict them."""

import numpy as np

from cruise.checks.remedies import is_named_by
from cruise.checks.unread import unread_columns
from cruise.columns.headers import find_header
from cruise.columns.status import Fate
from cruise.findings import join_and, pluralize, shorten
from cruise.options.common import DesignOptions, ReshapeOptions
from cruise.report import Display
from cruise.tally.filters import keeps_only_live
from cruise.tally.model import Tally

_LINE = 76  # characters that fit a line of a terminal, allowing for where words break


def add_heading(display: Display, tally: Tally) -> None:
    """Set the display's `assumptions`, and add them to the notes, which is where CSV and JSON have them."""
    design = display.design or _lines(tally)
    sizes = "" if design.startswith("Nested") else _size_range(tally)
    opening = f"{design} ({sizes})" if design and sizes else design or sizes[:1].upper() + sizes[1:]
    text = " ".join(
        f"{sentence}." for sentence in (tally.table.export, opening, _plots(tally), *_rows(tally)) if sentence
    )
    display.design = design
    display.assumptions = list(filter(None, [text, _not_read(tally, spare_line=len(text) <= _LINE)]))
    for note in display.assumptions[tally.log.thorough :]:  # the notes of `check` are its doubts
        tally.log.note(note)


def _size_range(tally: Tally) -> str:
    name = next((name for name in (tally.schema.diameter, "crown_area") if name in tally), "")
    if not name:
        return ""
    values = tally.numbers[name] if tally.kept.all() else tally.numbers[name][tally.kept]
    shown = tally.show_range(values, str(tally.schema.by_name[name].dimension))
    return shown and f"{name.replace('_', ' ')} {shown}"


def _lines(tally: Tally) -> str:
    """Describe the size of lines or plots, for a method that gives no design of its own."""
    for name, words in (("length", "Lines of"), ("plot_area", "Plots of"), ("baf", "A BAF of")):
        if name in tally.schema.by_name and tally.has(name):
            values = tally.quiet().setting(name)
            return f"{words} {tally.show_range(values, str(tally.schema.by_name[name].dimension))}"
    return ""


def _plots(tally: Tally) -> str:
    """Say which rows are one plot, unless they are just those with one id under a usual header."""
    noun = tally.schema.plot_id
    if not noun or tally.schema.revisited:
        return ""
    if noun not in tally:
        return f"Each row is one {noun}" if tally.rows_are_plots else ""
    names = [name for name in reversed(tally.ids) if name != "visit" and name in tally.sources]
    own, *wider = (
        " + ".join(shorten(tally.table.column_name(index), 20) for index in tally.sources[name]) for name in names
    )
    if not wider and tally.matches[noun].claim and not tally.matches[noun].optional:
        return ""
    return f"Each {noun} is identified by {own}{f' and {join_and(wider)}' if wider else ''}"


def _rows(tally: Tally) -> list[str]:
    """Say what a row was counted as, whether dead trees are in the figures, and whether there is one visit."""
    item, state, dead = tally.schema.item, "", ""
    if tally.schema.revisited:
        leaves = (
            f"the number of leaves in the {shorten(tally.header('frequency'), 20)} column"
            if "frequency" in tally
            else "one leaf"
        )
        by_kind = tally.labels.keys() & {"pest", "stage"}
        return [
            f"Counts of animals were read from the {shorten(tally.header('count'), 20)} column",
            "" if by_kind else f"Each row is {leaves}",
        ]
    if "status" in tally.schema.by_name:
        marked = bool(tally.fate.any())
        if marked and (keeps_only_live(tally) or tally.schema.follows_trees):
            columns = tally.status.column[tally.fate > Fate.LIVE] if tally.status else np.zeros(0, int)
            sources = np.flatnonzero(np.bincount(columns))
            by = join_and([shorten(tally.table.column_name(int(index)), 20) for index in sources], 2)
            how = "count as losses" if tally.schema.follows_trees else "were left out"
            dead = f"Trees marked dead in {by} {how}" if by else "No tree is marked as dead"
        elif marked and (lost := int(np.count_nonzero(tally.included & (tally.fate > Fate.LIVE)))):
            dead = f"{pluralize(lost, 'row')} marked dead or gone {'is' if lost == 1 else 'are'} included"
        else:
            state = "live "
    rows = f"Each row was counted as one {state}{item}"
    if "count" in tally and "count" in tally.index:
        rows = f"The {shorten(tally.header('count'), 20)} column gives the number of {state}{item}s in each row"
    return [rows + ("" if tally.visit.any() else ", at one visit"), dead]


def _not_read(tally: Tally, *, spare_line: bool) -> str:
    """List the unread columns in one line; or in two if there is room, or if the doubtful ones need it."""
    table = tally.table
    names = (
        tally.options.values.get("ratio_by", ""),
        *tally.options.values.get("sum", ()),
        *(test.column for test in ReshapeOptions(tally.options).rows),
    )
    nests = [trees.partition(":")[0] for trees, _ in DesignOptions(tally.options).nest if isinstance(trees, str)]
    asked = {find_header(table, name) for name in (*names, *nests) if name}
    asked |= (
        set(np.unique(tally.status.column).tolist())
        if tally.status and (keeps_only_live(tally) or tally.schema.follows_trees)
        else set()
    )
    unread = [
        own
        for own in unread_columns(tally)
        if own.position not in asked and not any(is_named_by(tally, option, own.position) for option in ("by", "where"))
    ]
    entries = [
        shorten(table.column_name(own.position), 24) + (f" ({own.holds})" if own.holds else "") for own in unread
    ]
    ends = np.cumsum([len(entry) + 2 for entry in entries]) + len("Not read: and 10 more.")
    in_one, in_two = (int(np.searchsorted(ends, lines * _LINE, "right")) for lines in (1, 2))
    shown = max(1, in_two if spare_line else min(in_two, max(in_one, sum(bool(own.holds) for own in unread))))
    rest = f" and {len(entries) - shown:,} more" if len(entries) > shown else ""
    return f"Not read: {', '.join(entries[:shown])}{rest}." if entries else ""
