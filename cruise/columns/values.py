"""Parse a column of text as numbers, check them, and convert them to metric units."""

import re

import numpy as np

from cruise.arrays import Bools, Floats
from cruise.columns.headers import Match, column_reference
from cruise.columns.schema import Column, Schema
from cruise.findings import CruiseError, Severity, quote_option
from cruise.reading.numbers import Numbers, as_middles, decimal_marks, parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, strings
from cruise.units import BOARD_FEET, DIMENSIONS, NEUTRAL_UNITS, US_UNITS

# The units that a column with implausible sizes may really be in, the likeliest first.
_SUSPECTS = {
    "diameter": ("mm", "m", "cm"),
    "length": ("dm", "cm", "m"),
    "form_height": ("bf", "dm"),
    "plot_area": ("ha", "ft2", "m2"),
    "density": ("kg/m3",),
}
_NOT_MEASURED = (-99, -999, -9999, -99999)  # as data repositories write it
_MOST_CODES = 4  # that a remedy lists
_NOT_NUMBERS = (
    (
        r"^\d{4}-\d\d-\d\d|^\d\d?[-. ]+[^\W\d]{3}$",
        "A spreadsheet may have turned it into a date. Type the number again.",
    ),
    (r"^=", "Open the workbook and save it again, so that the formula has a value."),
    (
        r"^[<>≥≤]|\+$|^\d+ ?[-–] ?\d+$",
        "Enter the measured value. A range cannot be used, and leaving the cell blank would bias the estimate.",
    ),
    (r"", "Correct it, or leave the cell blank."),
)
CURRENCY = re.compile(r"(?:US|R|CA?|AU?|NZ)?\$|[€£¥￥円元]|(?<![^\W\d])(?:[A-Z]{3}|kr\.?|Fr\.?)(?![^\W\d])")


def _without_currency(text: CodedColumn) -> CodedColumn:
    """Strip the currency from each cell. If the column names several, its cells are left to be refused."""
    priced = {value for value in text.values if re.search(r"\d", value)}
    if len({sign for value in priced for sign in CURRENCY.findall(value)}) != 1:
        return text
    cells = [CURRENCY.sub("", cell).strip() if cell in priced else cell for cell in text.values]
    return CodedColumn(text.codes, strings(cells))


class NumberReader:
    """A reader of one column. Every check runs on its distinct values."""

    def __init__(self, table: Table, index: int, column: Column, unit: str | None, system: str) -> None:
        self.table = table
        self.index = index
        self.column = column
        self.system = system
        self.text = _without_currency(table.columns[index]) if column.money else table.columns[index]
        unit = None if column.money else unit
        self.named = unit is not None
        self.factors = DIMENSIONS[column.dimension].factors if column.dimension else {"": 1.0}
        self.unit = unit or (DIMENSIONS[column.dimension].unit(system) if column.dimension else "")
        self.unusable = np.zeros(len(table), bool)  # the rows with an entry that gives no value

    def read(self, neighbours: list[int]) -> Floats:
        """Return the value on each row. The `neighbours`, other columns of numbers, show how decimals are written."""
        if self.column.dimension == "diameter" and (middles := as_middles(self.text)) is not self.text:
            self.table.log.note("Each diameter class was read as its midpoint.", column=self.table.headers[self.index])
            self.text = middles
        parsed = parse_numbers(self.text)
        if self.column.size and not self.column.signed and (parsed.values < 0).any():
            coded = np.isin(parsed.values, _NOT_MEASURED)
            self._flag("note", coded, "This code was read as not measured.")
            parsed.values[coded] = np.nan
        if parsed.bad.any():
            self._reject(parsed.bad, "This is not a number.", self._remedy(str(self.text.values[parsed.bad][0])))
        if self.column.item:
            message = "This cell is merged over several rows, and its number was read for the first row only."
            self._warn("merged-number", parsed.merged, message, "Unmerge the cell, and enter a number on each row.")
        values = self._convert(self._thousands(parsed, neighbours), parsed)
        if self.unit not in BOARD_FEET:
            self._check_median(values)
        values = self._check_range(values)
        if (void := np.isnan(values) & (parsed.bad | ~np.isnan(parsed.values))).any():
            self.unusable = void[self.text.codes]
        return np.broadcast_to(values, len(self.text)) if len(values) == 1 else values[self.text.codes]

    def _remedy(self, cell: str) -> str:
        """Return what to do about a cell that is not a number."""
        if self.column.name == "distance" and self.column.item and cell.startswith((">", "≥")):
            return "If the search stopped there, leave the cell blank and use --max-distance."
        remedy = next(remedy for pattern, remedy in _NOT_NUMBERS if re.search(pattern, cell))
        if self.column.dimension == "diameter" and (under := re.fullmatch(r"< ?(\d+(?:\.\d+)?)", cell)):
            return f"{remedy} Or leave such small ones out with --min-dbh {under[1]}."
        if self.column.name in ("dbh", "girth") and re.fullmatch(r"[\d.]+(?: ?[,;/&] ?[\d.]+)+", cell):
            return "If these are the stems of one tree, write + between them."
        if self.column.item and not self.column.dispensable and cell.isalpha() and self.table.headers:
            option = quote_option("--where", f"{column_reference(self.table, self.index)}!={cell}")
            missing = quote_option("--missing", cell)
            return f"{remedy} If it means not measured, use {missing}. If such rows should not count, use {option}."
        return remedy

    def _reject(self, distinct: Bools, message: str, remedy: str) -> None:
        """Refuse these values or, where the figures can do without them, warn that they were left out."""
        if not self.column.dispensable:
            return self._flag("error", distinct, message, remedy)
        cells = self.text.values[distinct].tolist()
        if any(cell.startswith("=") for cell in cells):
            advice = remedy
        else:
            options = " ".join(quote_option("--missing", cell) for cell in cells[:_MOST_CODES])
            advice = f"Correct it, or confirm that it was not measured with {options}."
        return self._warn("unreadable-cell", distinct, f"{message} It was treated as not measured.", advice)

    def _flag(self, level: Severity, distinct: Bools, message: str, remedy: str = "") -> None:
        if distinct.any():
            self.table.flag(level, distinct[self.text.codes], self.index, message, remedy)

    def _warn(self, code: str, distinct: Bools, message: str, remedy: str) -> None:
        if distinct.any():
            self.table.warn(code, distinct[self.text.codes], self.index, message, remedy)

    def _thousands(self, parsed: Numbers, neighbours: list[int]) -> Floats:
        """Read 1,234 and 1.234 by the column's other numbers, then by the table's, then by what is possible."""
        values = parsed.values.copy()
        for mark, other in (".,", ",."):
            doubtful = parsed.marks == mark
            if not doubtful.any() or (mark == "." and self.table.typed):
                continue
            columns = [self.table.columns[index] for index in neighbours]
            if mark == "." and self.table.separator != ";" and not any("," in "".join(c.values) for c in columns):
                continue
            seen = decimal_marks([self.text]) or decimal_marks(columns)
            as_decimal = values[doubtful] * self.factors[self.unit]
            low, high = self.column.usual[0] * 2, min(self.column.usual[1], self.column.most)
            small, large = bool((as_decimal < low).all()), bool((as_decimal * 1000 > high).any())
            if self.column.whole or self.column.name == "plot_area":
                small = small or (self.unit in ("", "m2") and (values[doubtful] < 10).all() and mark == ",")
            if mark in seen or (not seen and not small and (large or mark == "." or self.table.separator == ";")):
                if not seen and mark == "," and not large:
                    self._flag("note", doubtful, "The comma was read as a decimal comma.")
            elif (other in seen and not (large and mark == ".")) or (small and not large):
                values[doubtful] *= 1000
                self._flag("note", doubtful, f"The '{mark}' was read as a thousands separator.")
            elif mark == ",":
                remedy = "Write the number with a decimal point and no thousands separator."
                self._flag("error", doubtful, "The comma could be a decimal comma or a thousands separator.", remedy)
        return values

    def _convert(self, values: Floats, parsed: Numbers) -> Floats:
        written = set(parsed.units[parsed.units != ""])
        if written and written <= BOARD_FEET and not self.named and self.column.dimension == "volume":
            self.unit = "bf"
        converted = self._in_unit(values, self.unit)
        for unit in sorted(written):
            cells = parsed.units == unit
            if unit == "%" and unit not in self.factors and self.table.typed:  # a cell shown as 45% holds 0.45
                converted[cells] = self._in_unit(values[cells] / 100, self.unit)
                continue
            fits = unit in self.factors and (unit in BOARD_FEET) == (self.unit in BOARD_FEET)
            if not fits:
                remedy = f"Write it in {self.unit}." if self.unit else "Write the number without a unit."
                self._reject(cells, f"The unit {unit} does not apply to this column.", remedy)
            elif unit != self.unit and self.column.dimension != "slope":
                self._report_conversion(cells, unit)
            converted[cells] = self._in_unit(values[cells], unit) if fits else np.nan
        if self.column.dimension == "percent" and self.table.typed | (not self.named):
            fraction = (parsed.units == "") & (values < 1) & (np.nanmax(values, initial=0) <= 1)
            converted[fraction | ((values == 1) & fraction.any())] *= 100
        return converted

    def _report_conversion(self, cells: Bools, unit: str) -> None:
        message = f"This value was converted from {unit}. Numbers without a unit were read as {self.unit}."
        if (unit in US_UNITS) == (self.system == "us"):
            self._flag("note", cells, message)
        else:
            system = "US" if self.system == "us" else "metric"
            self._warn(
                "mixed-units", cells, message, f"Options and results are in {system} units. Use --units to change that."
            )

    def _in_unit(self, values: Floats, unit: str) -> Floats:
        if self.column.dimension == "slope" and unit == "deg":
            return np.where(np.abs(values) >= 90, np.inf, 100 * np.tan(np.radians(values)))
        return values * self.factors[unit]

    def _check_median(self, values: Floats) -> None:
        low, high = self.column.typical
        if self.named and self.column.dimension == "diameter":
            high *= 1.5  # groves of giants exist
        known = np.flatnonzero(values > 0)
        if not len(known) or (low <= values[known].min() and values[known].max() <= high):
            return
        known = known[np.argsort(values[known])]
        passed = np.cumsum(np.bincount(self.text.codes, minlength=len(values))[known])
        # Of two middle values, the more plausible: one slip in a short file is no proof of a wrong unit.
        middle = known[np.searchsorted(passed, [passed[-1] / 2, passed[-1] // 2 + 1])]
        if ((low <= values[middle]) & (values[middle] <= high)).any():
            return
        written = values[middle[0]] / self.factors[self.unit]
        suspects = _SUSPECTS.get(self.column.dimension or "", ())
        unit = next((u for u in suspects if u == "bf" or low <= written * self.factors[u] <= high), None)
        name = self.column.name
        remedy = "Check the column and its unit."
        if unit:
            option = quote_option("--column", f"{name}_{unit}={column_reference(self.table, self.index)}")
            remedy = f"If the values are in {unit}, use {option} or put the unit in the header."
        message = f"The median {name} would be {written:g} {self.unit}, which is not plausible."
        row = int(np.argmax(self.text.codes == middle[0]))
        raise CruiseError(self.table.finding("error", row, self.index, message, remedy))

    def _check_range(self, values: Floats) -> Floats:
        column, name = self.column, self.column.name
        size = np.abs(values) if column.signed else values
        least, greatest = np.fmin.reduce(size, initial=np.inf), np.fmax.reduce(size, initial=0)
        ordinary = max(column.usual[0], 1e-9) <= least and greatest <= min(column.usual[1], column.most)
        if ordinary and not column.whole and column.dimension != "slope":
            return values
        most = f"at most {column.most / self.factors[self.unit]:,.4g} {self.unit}"
        if self.unit == "deg" and (column.dimension == "slope" or column.most <= 90):
            most = "under 90°"
        elif "gon" in self.factors and not self.named and np.nanmax(size, initial=0) <= 400:
            option = quote_option("--column", f"{name}_gon={self.table.headers[self.index]}")
            self._flag("error", size > column.most, f"The {name} must be {most}.", f"If these are gons, use {option}.")
        faults = [
            (size < 0, f"The {name} cannot be negative."),
            (size > column.most, f"The {name} must be {most.strip()}."),
            ((size == 0) & (column.zero == "refused"), f"The {name} must be above 0."),
            ((size > 0) & (size < 1e-9), f"The {name} is too small to be real."),
            ((size % 1 > 0) & column.whole, f"The {name} must be a whole number."),
        ]
        for cells, message in faults:
            if cells.any():
                self._reject(cells, message, "Correct it, or leave the cell blank.")
                values = np.where(cells, np.nan, values)
        if column.zero == "missing" and (zero := values == 0).any():
            self._flag("note", zero, f"A {name} of 0 was treated as not measured.")
            values = np.where(zero, np.nan, values)
        if self.unit not in BOARD_FEET and not (column.signed and column.dimension == "length"):
            small, large = np.abs(values) < column.usual[0], np.abs(values) > column.usual[1]
            among_small = column.size and bool((~small & (values < 4 * column.usual[0])).any())  # saplings
            odd = large if among_small else small | large
            self._warn("unusual-value", odd, f"This {name} is unusual.", "Check its unit and decimal point.")
        if column.dimension == "slope" and 0 < np.nanmax(size, initial=0) < 1:
            self._warn("unusual-value", size > 0, "Every slope is under 1 %.", "Write 25 for 25 %, not 0.25.")
        return values


def system_of(table: Table, schema: Schema, matches: dict[str, Match]) -> str:
    """Return 'us' or 'metric', by the units in the headers. A name such as TPA counts if no other gives a unit."""
    units = {match.unit for match in matches.values() if match.unit and not match.optional} - NEUTRAL_UNITS - {"g/cm3"}
    if not units:
        if table.export:
            return "us"
        per_acre = (match for match in matches.values() if match.unit == "stems/ac" and not match.fault)
        return "us" if any(_holds_numbers(table.columns[match.indices[-1]]) for match in per_acre) else "metric"
    units = {"ac" if unit == "stems/ac" else unit for unit in units}
    if not units & US_UNITS:
        return "metric"
    if units - US_UNITS:
        table.log.warn(
            "mixed-units",
            "The headers have both US and metric units. US units were assumed for the results, the options and the "
            "columns without a unit.",
            "Choose the system with --units.",
        )
    return "us"


def _holds_numbers(text: CodedColumn) -> bool:
    """Whether its cells are mostly numbers, and not all 0. A total or a note may still stand among them."""
    parsed = parse_numbers(text)
    return bool((parsed.values > 0)[text.codes].sum() > parsed.bad[text.codes].sum())
