"""Decide which rows meet the conditions of --where or --rows on one column."""

import math
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats
from cruise.columns.dates import date_readings, day_of
from cruise.columns.headers import Match, claim
from cruise.columns.names import NOT_RECORDED
from cruise.columns.schema import Column, Schema
from cruise.columns.values import NumberReader
from cruise.findings import Log, did_you_mean, join_and, quote_option
from cruise.options.common import Reading
from cruise.options.option import Options
from cruise.options.parsers import DATE, Condition
from cruise.reading.numbers import decimal_marks, parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, fold, strings
from cruise.units import BOARD_FEET, DIMENSIONS

_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Verdict(NamedTuple):
    """Which rows pass a condition. A `blank` row fails; an `unreadable` one must not be dropped unseen."""

    passes: Bools
    blank: Bools
    unreadable: Bools


class _Silent(Table):
    def flag(self, *_: Any, **__: Any) -> None:
        """Nothing is reported."""


def quiet_numbers(table: Table, index: int, column: Column, unit: str | None, system: str) -> Floats:
    """Return a column's numbers in metric units, whether or not they are possible. Nothing is reported."""
    lenient = replace(column, signed=True, whole=False, most=math.inf, typical=(0, math.inf))
    if column.zero == "refused":
        lenient = replace(lenient, zero="value")
    quiet = _Silent(table.headers, table.columns, table.lines, Log(), table.separator, table.typed)
    return NumberReader(quiet, index, lenient, unit, system).read(list(range(len(table.columns))))


@dataclass(frozen=True)
class Comparer:
    """An evaluator of the comparisons in an `option`, which is --where or --rows."""

    table: Table
    schema: Schema
    matches: dict[str, Match]
    options: Options
    system: str
    option: str

    def measure_at(self, index: int) -> str | None:
        """Return the name of the known column of numbers at `index`."""
        names = (name for name, match in self.matches.items() if match.indices == (index,))
        return next((name for name in names if self.schema.by_name[name].dimension is not None), None)

    def evaluate(self, condition: Condition, index: int, text: CodedColumn, known: Floats | None = None) -> Verdict:
        """Evaluate a comparison on the column at `index`, given as labels and, if they are `known`, as numbers."""
        name = self.measure_at(index)
        if name and not DATE.fullmatch(condition.value):
            return self._compare_measures(condition, name, known)
        if DATE.fullmatch(condition.value) or self._holds_dates(index, text):
            return self._compare_dates(condition, index, text, _dates(text, Reading(self.options).dates))
        bound = parse_numbers(_one_cell(condition.value)).values[0]
        readings = self._plain_numbers(text)
        return self._agreed(condition, index, text, readings, bound, "Write the number without a thousands separator.")

    def under(self, index: int, least: float) -> Bools:
        """Return the rows whose size is written as less than something, as '<3' is, and so is under `least`."""
        name = self.measure_at(index)
        return self._ceilings(name, as_dbh=True) <= least * (1 + 1e-12) if name else np.zeros(len(self.table), bool)

    def _compare_measures(self, condition: Condition, name: str, known: Floats | None) -> Verdict:
        match = self.matches[name]
        asked = claim(condition.column, self.schema)
        as_dbh = name == "girth" and asked is not None and asked.name == "dbh"
        values = quiet_numbers(self.table, match.indices[0], self.schema.by_name[name], match.unit, self.system)
        if as_dbh:
            values = values / np.pi
        if known is not None and (as_dbh or name != "girth"):
            values = np.where(np.isnan(known), values, known)
        bound = self._bound(condition, name)
        passes = _meets(values, condition.sign, bound)
        below = self._ceilings(name, as_dbh=as_dbh) <= bound * (1 + 1e-12)
        if condition.sign in ("<", "<="):
            passes |= below
        text = self.table.columns[match.indices[0]]
        parsed = parse_numbers(text)
        written = (parsed.bad | (np.abs(parsed.values) > 0))[text.codes]
        return Verdict(passes, np.isnan(values) & ~written, np.isnan(values) & written & ~below)

    def _bound(self, condition: Condition, name: str) -> float:
        """Return the condition's number in metric units.

        It is in the unit written with it or with the column's name; else in the column's own, if the condition quotes
        its header; else in that of any option, as --min-dbh is.
        """
        column = self.schema.by_name[name]
        match = self.matches[name]
        header = self.table.headers[match.indices[0]] if self.table.headers else name
        asked = claim(condition.column, self.schema)
        unit = asked.unit if asked else None
        cell = _one_cell(condition.value)
        if column.dimension and not unit:
            usual = DIMENSIONS[column.dimension].unit(self.system)
            quotes_header = condition.column == header and header != name
            unit = match.unit if match.unit and (quotes_header or match.unit in BOARD_FEET) else usual
            if match.unit not in (None, usual) and not parse_numbers(cell).units[0]:
                self.table.log.note(f"{quote_option(self.option, str(condition))} was read in {unit}.")
        alone = Table([name], [cell], np.ones(1, int), self.table.log)
        bound = math.nan
        if not unit or (column.dimension and unit in DIMENSIONS[column.dimension].factors):
            bound = float(quiet_numbers(alone, 0, replace(column, zero="value"), unit, self.system)[0])
        if math.isnan(bound):
            message = f"{quote_option(self.option, str(condition))} has a unit that does not apply to {name}."
            raise self.table.log.error(
                message, "Write the number without a unit.", line=self.table.header_line, column=header
            )
        return bound

    def _ceilings(self, name: str, *, as_dbh: bool) -> Floats:
        """Return, for each cell such as '<3', the number that it is under; else NaN."""
        match = self.matches[name]
        text = self.table.columns[match.indices[0]]
        if not text.matches(lambda cell: cell.startswith("<")).any():
            return np.broadcast_to(np.nan, len(text))
        figures = CodedColumn(
            text.codes, strings([key[1:].strip() if key.startswith("<") else "" for key in text.keys])
        )
        alone = Table([name], [figures], self.table.lines, self.table.log, self.table.separator)
        ceilings = quiet_numbers(alone, 0, self.schema.by_name[name], match.unit, self.system)
        return ceilings / np.pi if as_dbh and name == "girth" else ceilings

    def _holds_dates(self, index: int, text: CodedColumn) -> bool:
        if "date" in self.matches and index in self.matches["date"].indices:
            return True
        words = text.values[parse_numbers(text).bad][:100]
        return (
            2 * len(words) >= min(len(text.values) - 1, 100) > 0
            and not np.isnan(_dates(CodedColumn.of(words), None)[0]).all()
        )

    def _compare_dates(self, condition: Condition, index: int, text: CodedColumn, readings: list[Floats]) -> Verdict:
        """Compare dates. A year or a month stands for all its days, so date<=2020 includes December."""
        if date := DATE.fullmatch(condition.value):
            parts = [int(part) for part in date.groups() if part]
        elif re.fullmatch(r"\d{4}", condition.value):
            parts = [int(condition.value)]
        else:
            message = (
                f"{quote_option(self.option, str(condition))} compares a column of dates with a value that is not a "
                "date."
            )
            remedy = "Use a year, or a date written as 2024-06-30."
            raise self.table.log.error(message, remedy, line=self.table.header_line, column=self.table.headers[index])
        bound = float("".join(f"{part:02}" for part in parts))
        readings = [days // 100 ** (3 - len(parts)) for days in readings]
        return self._agreed(condition, index, text, readings, bound, "Use --dates dmy or --dates mdy.")

    def _plain_numbers(self, text: CodedColumn) -> list[Floats]:
        """Return the readings of an unknown column's distinct values: 1,234 may have two."""
        parsed = parse_numbers(text)
        seen = decimal_marks([text]) or {"," if self.table.separator == ";" else "."}
        if self.table.typed:
            seen.add(".")
        doubtful = (parsed.marks != "") & ~np.isin(parsed.marks, list(seen))
        thousands = np.where(doubtful, parsed.values * 1000, parsed.values)
        return [thousands] if decimal_marks([text]) else [thousands, parsed.values]

    def _agreed(
        self, condition: Condition, index: int, text: CodedColumn, readings: list[Floats], bound: float, remedy: str
    ) -> Verdict:
        """Return the verdict on which all `readings` of the distinct values agree, and refuse any other cell."""
        first, last = (_meets(values, condition.sign, bound)[text.codes] for values in (readings[0], readings[-1]))
        message = (
            "This value can be read in two ways, and only one of them meets "
            f"{quote_option(self.option, str(condition))}."
        )
        self.table.flag("error", first != last, index, message, remedy)
        blank = text.codes == 0
        return Verdict(first, blank, np.isnan(readings[0])[text.codes] & ~blank)


def _one_cell(value: str) -> CodedColumn:
    return CodedColumn(np.zeros(1, int), strings([value.replace(",", ".")]))


def _meets(values: Floats, sign: str, bound: float) -> Bools:
    """Compare values with a bound. One that differs by no more than a conversion's rounding equals it."""
    values = np.where(np.abs(values - bound) <= 1e-12 * abs(bound), bound, values)
    return np.asarray(_TESTS[sign](values, bound))


def _dates(text: CodedColumn, order: str | None) -> list[Floats]:
    """Return the distinct values as numbers such as 20240630, under each order of day and month that fits them."""
    found = []
    for times in date_readings(CodedColumn(np.arange(len(text.values)), text.values), order).values():
        days = [day_of(time) if 1 <= time < 9999 else None for time in times]
        found.append(np.array([day.year * 10_000 + day.month * 100 + day.day if day else np.nan for day in days]))
    return found


class Filter(NamedTuple):
    """The conditions on one column, which has this `name` in messages, and a `position` unless it was derived.

    `text` holds it as labels, and `numbers` as numbers if it has been parsed.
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


def evaluate(comparer: Comparer, column: Filter) -> Verdict:
    """Return the rows that hold any wanted value and no unwanted one, and meet every comparison.

    A row that cannot be compared passes too, so that it is refused for its cell and not lost by it.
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
    remedy = f"Correct it, or exclude such rows with another {comparer.option} condition that uses !=."
    message = (
        f"{quote_option(comparer.option, test)} cannot be tested on this value, which is neither a number nor a date."
    )
    comparer.table.flag("error", rows, column.position, message, remedy)


def _compared(comparer: Comparer, column: Filter, condition: Condition) -> Verdict:
    if column.position is None:
        diameter = quote_option(comparer.option, str(condition._replace(column=comparer.schema.diameter)))
        raise comparer.table.log.error(
            f"{column.name} holds labels, so it cannot be compared with < or >.", f"Use {diameter}."
        )
    verdict = comparer.evaluate(condition, column.position, column.text, column.numbers)
    if not verdict.passes.any() and not verdict.unreadable.any():
        message = f"No row meets {quote_option(comparer.option, str(condition))}."
        comparer.table.log.warn(
            "filter-matches-nothing", message, f"Check the number and its unit. The column holds {_held(column.text)}."
        )
    return verdict


def _holding(comparer: Comparer, column: Filter, value: str) -> Bools:
    """Return the rows that hold `value`. In a column of numbers, 30 is also 30.0."""
    text = column.text
    same = text.keys == fold("" if value == NOT_RECORDED else value)
    if re.fullmatch(r"\d+([.,]\d+)?", value) and column.position is not None and comparer.measure_at(column.position):
        number = re.compile(rf"{re.escape(value.replace(',', '.'))}(\.0*)?")
        same |= np.array([number.fullmatch(key.replace(",", ".")) for key in text.keys], bool)
    rows: Bools = same[text.codes]
    if not rows.any():
        remedy = f"{did_you_mean(value, text.take(slice(None)).values[:1000])}The column holds {_held(text)}."
        comparer.table.log.warn(
            "filter-matches-nothing", f"{comparer.option}: no row has {column.name} '{value}'.", remedy
        )
    return rows


def _held(text: CodedColumn) -> str:
    return join_and(list(filter(None, text.take(slice(None)).values))) or "nothing"
