"""Which rows meet the conditions of --where or --rows on one column."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats
from cruise.findings import join_and, quote_option, suggestion
from cruise.options.parsers import Condition
from cruise.reading.text import CodedColumn, fold
from cruise.tallies.comparing import Comparer, Verdict
from cruise.tallies.names import NOT_RECORDED


class Filter(NamedTuple):
    """What is asked of the column that has this `name` in messages, and has a `position` unless it was worked out.

    `text` holds it as labels, and `numbers` as numbers if it has been read so.
    """

    name: str
    position: int | None
    text: CodedColumn
    numbers: Floats | None
    conditions: list[Condition]


def all_of(size: int, masks: Iterable[Bools]) -> Bools:
    passing = np.ones(size, bool)
    for mask in masks:
        passing &= mask
    return passing


def judge(comparer: Comparer, column: Filter) -> Verdict:
    """A row passes if it holds any of the values wanted and none of those unwanted, and meets every comparison.

    One that cannot be compared passes too, so that it is refused for its cell and not lost by it.
    """
    size = len(column.text)
    wanted = [_holding(comparer, column, test.value) for test in column.conditions if test.sign == "="]
    unwanted = [_holding(comparer, column, test.value) for test in column.conditions if test.sign == "!="]
    passes = all_of(size, (~rows for rows in unwanted))
    if wanted:
        passes &= np.logical_or.reduce(wanted)
    blank, unreadable = np.zeros((2, size), bool)
    for verdict in (_compared(comparer, column, test) for test in column.conditions if test.compares):
        passes &= verdict.passes | verdict.unreadable
        blank |= verdict.blank
        unreadable |= verdict.unreadable
    if any(test.drops_blanks for test in column.conditions):
        blank[:] = False
    return Verdict(passes, blank, unreadable & passes)


def refuse_unreadable(comparer: Comparer, column: Filter, rows: Bools) -> None:
    test = next((str(test) for test in column.conditions if test.compares), "")
    remedy = f"Correct it, or drop such rows too, with {comparer.option} and !=."
    message = f"{quote_option(comparer.option, test)} cannot be tried on this, which is no number and no date."
    comparer.table.flag("error", rows, column.position, message, remedy)


def _compared(comparer: Comparer, column: Filter, condition: Condition) -> Verdict:
    if column.position is None:
        diameter = quote_option(comparer.option, str(condition._replace(column=comparer.schema.diameter)))
        raise comparer.table.log.error(f"{column.name} holds labels, which cannot be compared.", f"Give {diameter}.")
    verdict = comparer.judge(condition, column.position, column.text, column.numbers)
    if not verdict.passes.any() and not verdict.unreadable.any():
        message = f"No row meets {quote_option(comparer.option, str(condition))}."
        comparer.table.log.warn(
            "filter-matches-nothing", message, f"Check the number and its unit. The column holds {_held(column.text)}."
        )
    return verdict


def _holding(comparer: Comparer, column: Filter, value: str) -> Bools:
    """The rows that hold `value`. In a column of numbers, 30 is also 30.0."""
    text = column.text
    same = text.keys == fold("" if value == NOT_RECORDED else value)
    if re.fullmatch(r"\d+([.,]\d+)?", value) and column.position is not None and comparer.measure_at(column.position):
        number = re.compile(rf"{re.escape(value.replace(',', '.'))}(\.0*)?")
        same |= np.array([number.fullmatch(key.replace(",", ".")) for key in text.keys], bool)
    rows: Bools = same[text.codes]
    if not rows.any():
        remedy = f"{suggestion(value, text.take(slice(None)).values[:1000])}The column holds {_held(text)}."
        comparer.table.log.warn(
            "filter-matches-nothing", f"{comparer.option}: no row has {column.name} '{value}'.", remedy
        )
    return rows


def _held(text: CodedColumn) -> str:
    return join_and(list(filter(None, text.take(slice(None)).values))) or "nothing"
