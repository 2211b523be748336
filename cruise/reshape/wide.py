"""Find the columns of a wide sheet: those that --across names, or diameter classes and leaves."""

import math
import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats
from cruise.columns.headers import Claim, claim, column_reference, find_header, no_such_header
from cruise.columns.names import TOTALS
from cruise.columns.schema import Schema
from cruise.findings import CruiseError, join_and, quote_option
from cruise.options.common import Reading, ReshapeOptions
from cruise.options.option import Options
from cruise.options.parsers import ACROSS
from cruise.reading.numbers import parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import fold
from cruise.reshape.sheet import Sheet
from cruise.units import DIMENSIONS, unit_named

_FIGURE = r"\d+(?:[.,]\d+)?"
_UNIT = r"[^\d<>≤≥+]*?"
_UP_TO = r" ?(?:[-–—−~〜_/] ?<?|<|\.\.|to|bis|à|a| ) ?"
_CLASS = re.compile(
    rf"(?P<name>[^\d<>≤≥]*?) ?(?P<sign>[<>≤≥]=?)? ?(?P<low>{_FIGURE})"
    rf"(?:(?:{_UNIT}){_UP_TO}(?P<high>{_FIGURE}))? ?(?P<plus>\+)?(?P<unit>{_UNIT})(?P<late_plus>\+)?"
)
_CLASS_WORDS = re.compile(r"class|klasse|classe|clase|luokka|razred|径级|径阶|径級|[\W_]")
_TAG = re.compile(r"\d+|(?<=[\W_])(?:[a-f]|ns|ew|n-s|e-w|min|max)\b", re.IGNORECASE)
_TOTAL = re.compile(rf"{TOTALS}|sum|summa|soma|suma|somme|tot|all|計")
_WIDEST = 400  # no class of diameters starts higher, unless it is in mm
OF_SIZES = ("stem", "visit", "mean")  # their cells are diameters; the others' are counts
_MOSTLY = 0.8  # a sheet of counts may have a slip or two, which is then refused


class SizeClass(NamedTuple):
    """A diameter class. `low` and `high` are equal for a single diameter, and one is None if the class is open.

    A class is `named` if its header also says that it is one of diameters, as 'dbh 10-15' does.
    """

    low: float | None
    high: float | None
    unit: str | None
    named: bool
    girth: bool

    @property
    def is_range(self) -> bool:
        return self.low is not None and self.high is not None and self.low < self.high

    @property
    def middle(self) -> float:
        """The midpoint or, for a class that is open below, its upper end."""
        if self.high is None:
            return math.nan
        return self.high if self.low is None else (self.low + self.high) / 2


class Numbered(NamedTuple):
    """A header such as 'dbh2' or 'DBH 2010 (mm)': the column that it `means`, and the `tag` that tells it apart."""

    means: Claim
    tag: str

    @property
    def is_year(self) -> bool:
        return bool(re.fullmatch(r"(18|19|20)\d\d", self.tag))


def size_class(header: str, schema: Schema, *, stated: bool = False) -> SizeClass | None:
    """Return the class that a header such as '12', '10–15 cm', 'dbh_10_15' or '50+' stands for.

    A range may have any other word beside it if it has a unit too, or if the user `stated` that it is a class.
    """
    parts = _CLASS.fullmatch(fold(header)[:60])
    if not parts:
        return None
    name = _CLASS_WORDS.sub("", parts["name"])
    if name == "x" and "." in parts["low"]:  # R writes both 10-15 and 10.15 as X10.15
        return None
    meant = claim(name, schema) if name not in ("", "x", "n") else None
    other_word = name not in ("", "x", "n") and not (meant and meant.name in (schema.diameter, "girth"))
    written_unit = parts["unit"].replace("′′", '"').replace("''", '"').replace("”", '"').strip()
    unit = unit_named(written_unit) if written_unit else meant and meant.unit
    if written_unit and not unit:  # a word may follow the range, or its unit
        first, *words = written_unit.split()
        unit = unit_named(first)
        after = claim(" ".join(words if unit else [first, *words]), schema)
        other_word |= not (after and after.name in (schema.diameter, "girth"))
        meant = meant or after
    if other_word:
        says_another_measure = meant is not None and bool(schema.by_name[meant.name].dimension)
        is_range = parts["high"] or parts["sign"] or parts["plus"] or parts["late_plus"]
        if says_another_measure or not is_range or not (unit or stated):
            return None
        meant = None
    if unit and unit not in DIMENSIONS["diameter"].factors:
        return None
    low = float(parts["low"].replace(",", "."))
    high = float(parts["high"].replace(",", ".")) if parts["high"] else low
    if high < low or low > _WIDEST * (10 if unit == "mm" else 1):
        return None
    sign = parts["sign"] or ""
    under = sign.startswith(("<", "≤")) and low == high
    over = bool(parts["plus"] or parts["late_plus"] or sign.startswith((">", "≥"))) and low == high
    girth = meant is not None and meant.name == "girth"
    return SizeClass(None if under else low, None if over else high, unit, meant is not None, girth)


def numbered(header: str, schema: Schema) -> Numbered | None:
    """Return the column that a header names once a number or a letter is taken out of it."""
    whole = claim(header, schema)
    if whole and not whole.aside and not whole.name[-1].isdigit():
        return None
    for tag in reversed(list(_TAG.finditer(header[:60]))):
        if meant := claim(f"{header[: tag.start()]} {header[tag.end() :]}", schema):
            return Numbered(meant, tag[0].casefold())
    return None


def pattern(header: str) -> str:
    """Return what the headers of one series have in common: it is the same for dbh, dbh2 and DBH_3."""
    return re.sub(r"[\W\d_]", "", fold(header))


def is_total(header: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(header).rstrip(".:")))


class Wide(NamedTuple):
    """The columns at `indices`, which are to be melted as by --across `name`."""

    name: str
    indices: list[int]

    def headers(self, table: Table) -> list[str]:
        return [table.headers[index] for index in self.indices]

    def option(self, table: Table) -> str:
        """Return the option that names these columns, to paste."""
        headers = self.headers(table)
        in_a_run = self.indices == list(range(self.indices[0], self.indices[-1] + 1))
        short = len(headers) < 3 and not any("," in header for header in headers)
        written = f"{headers[0]}..{headers[-1]}" if in_a_run and not short else ",".join(headers)
        return quote_option("--across", f"{self.name}={written}")


def suits(name: str, schema: Schema) -> bool:
    """Whether a kind of tally has the columns that --across NAME would make."""
    needs = {
        "species": ("species" if "species" in schema.by_name else "pest", "count"),
        "dbh": (schema.diameter, "count"),
        "leaf": ("leaf", "count"),
        "visit": (schema.diameter, "visit"),
        "stem": ("diameter" if schema.diameter == "diameter" else "dbh",),
        "mean": (schema.diameter,),
        "count": ("count", "baf"),
    }
    return all(column in schema.by_name for column in needs[name])


def with_lone_diameter(sheet: Sheet) -> Sheet:
    """Read a header such as dbh1 or DAP2019 as the dbh, if the sheet has no other diameter."""
    if sheet.size or "d1" in sheet.schema.by_name or ReshapeOptions(sheet.options).across:
        return sheet
    headings = {index: numbered(sheet.table.headers[index], sheet.schema) for index in sheet.unread}
    sizes = {index: own for index, own in headings.items() if own and own.means.name in sheet.size_names}
    sizes = {index: own for index, own in sizes.items() if not sheet.table.columns[index].is_empty}
    if len(sizes) != 1 or any(map(sheet.turned_off, sheet.size_names)):
        return sheet
    ((index, own),) = sizes.items()
    if own.means.weak or not (own.tag == "1" or own.is_year):  # d1 or dbh30 may be a diameter at another height
        return sheet
    sheet.log.note(f"{sheet.table.headers[index]} was read as the {own.means.name}.")
    name = "_".join(filter(None, (own.means.name, own.means.unit)))
    column = {**Reading(sheet.options).column, name: column_reference(sheet.table, index)}
    return replace(sheet, options=sheet.options.changed(column=column))


def may_be_wide(table: Table, schema: Schema, options: Options) -> bool:
    """Whether the options or the headers alone suggest a wide sheet."""
    return bool(ReshapeOptions(options).across) or _has_series(tuple(table.headers), schema)


@lru_cache(maxsize=1000)
def _has_series(headers: tuple[str, ...], schema: Schema) -> bool:
    return any(size_class(header, schema) or numbered(header, schema) for header in headers)


def find_wide(sheet: Sheet) -> Wide | None:
    for name, written in ReshapeOptions(sheet.options).across.items():
        try:
            return _named(sheet, name, written)
        except CruiseError as fault:
            if "across" not in sheet.options.shared:
                raise
            sheet.log.note(f"The setting across was ignored: {fault.finding.message}")
    found = _classes(sheet) or _leaves(sheet)
    return found if found and ("count" not in sheet or is_row_total(sheet, sheet.index("count"), found)) else None


def cell_numbers(table: Table, index: int) -> Floats:
    """Return a column's numbers as written: NaN for a blank, and infinity for other text."""
    parsed = parse_numbers(table.columns[index])
    return np.where(parsed.bad, np.inf, parsed.values)[table.columns[index].codes]


def holds_counts(table: Table, indices: list[int]) -> bool:
    """Whether these columns hold something, and nearly all of it is whole numbers, or halves for borderline trees."""
    counts = filled = 0
    for index in indices:
        values = cell_numbers(table, index)
        filled += int((np.nan_to_num(values) != 0).sum())
        counts += int((2 * values[np.isfinite(values) & (values > 0)] % 1 == 0).sum())
    return counts > 0 and counts >= _MOSTLY * filled


def is_row_total(sheet: Sheet, index: int, wide: Wide) -> bool:
    """Whether a column sums the wide ones, on all but a slip or two of its rows."""
    total = sum(np.nan_to_num(cell_numbers(sheet.table, own), posinf=0) for own in wide.indices)
    written = cell_numbers(sheet.table, index)
    known = np.isfinite(written)
    return bool(known.any() and np.isclose(written, total)[known].mean() >= _MOSTLY)


def class_columns(sheet: Sheet) -> dict[int, SizeClass]:
    found = {index: size_class(sheet.table.headers[index], sheet.schema) for index in sheet.unread}
    return {index: own for index, own in found.items() if own and own.unit not in ("m", "dm", "ft")}


def _classes(sheet: Sheet) -> Wide | None:
    """Detect diameter classes across: two ranges, or three rising bare numbers (d10 may be the dbh of 2010)."""
    has_diameters = any(sheet.schema.by_name[name].dimension == "diameter" and name in sheet for name in sheet.matches)
    if has_diameters or not suits("dbh", sheet.schema):
        return None
    classes = class_columns(sheet)
    singles = [own.low for own in classes.values() if own.low is not None and own.low == own.high]
    bare = not any(own.named for own in classes.values())
    rising = len(singles) >= 3 and singles[0] > 0 and all(low < high for low, high in pairwise(singles))
    ranges = sum(own.is_range for own in classes.values())
    if (rising and bare) or (ranges and len(classes) > 1 and not singles):
        return Wide("dbh", list(classes)) if holds_counts(sheet.table, list(classes)) else None
    return None


def _leaves(sheet: Sheet) -> Wide | None:
    if not suits("leaf", sheet.schema) or "leaf" in sheet or "frequency" in sheet:
        return None
    headings = {index: numbered(sheet.table.headers[index], sheet.schema) for index in sheet.unread}
    leaves = [index for index, own in headings.items() if own and own.means.name == "leaf"]
    return Wide("leaf", leaves) if len(leaves) > 1 else None


def _named(sheet: Sheet, name: str, written: str | tuple[str, ...]) -> Wide:
    table = sheet.table
    if not suits(name, sheet.schema):
        others = [other for other in ACROSS if suits(other, sheet.schema)]
        remedy = f"Here NAME can be {join_and(others).replace(' and ', ' or ')}." if others else "Leave it out."
        raise sheet.log.error(f"--across {name} cannot be used with {sheet.schema.name}.", remedy)
    items = _items(table, written) if isinstance(written, str) else list(written)
    indices = [index for item in items for index in _columns(sheet, name, item)]
    if not indices:
        raise sheet.log.error(
            "--across names only columns of totals.",
            "Name the columns that make up the totals.",
            line=table.header_line,
        )
    for own in sheet.ids:
        if sheet.index(own) in indices:
            message = f"--across includes the column that is read as {own}."
            remedy = f"Leave that column out, or use {quote_option('--column', f'{own}=')} if it is not the {own}."
            raise sheet.log.error(message, remedy, line=table.header_line, column=sheet.header(own))
    return Wide(name, list(dict.fromkeys(indices)))


def _items(table: Table, written: str) -> list[str]:
    """Split a list into its headers and ranges. A header may itself hold a comma, as 12,5 does."""
    pieces = written.split(",")
    items = []
    while pieces:
        joined = (",".join(pieces[:count]).strip() for count in range(min(len(pieces), 4), 1, -1))
        item = next((item for item in joined if _is_exact(table, item)), pieces[0].strip())
        items.append(item)
        del pieces[: item.count(",") + 1]
    return list(filter(None, items))


def _is_exact(table: Table, item: str) -> bool:
    headers = {header.casefold() for header in table.headers}
    return all(part.strip().casefold() in headers for part in item.split(".."))


def _columns(sheet: Sheet, name: str, item: str) -> list[int]:
    """Return the column that has this header, or those of a range first..last."""
    table = sheet.table
    if ".." not in item or item in table.headers:
        return [] if name in ("species", "count") and is_total(item) else [_column(table, item)]
    first, _, last = item.rpartition("..")
    start, end = sorted((_column(table, first.strip()), _column(table, last.strip())))
    inside = [index for index in range(start, end + 1) if not is_total(table.headers[index])]
    series = pattern(table.headers[start])
    if name in (*OF_SIZES, "leaf") and series and series == pattern(table.headers[end]):
        return [index for index in inside if pattern(table.headers[index]) == series]
    for known, match in sheet.matches.items():
        if start < match.indices[-1] < end and not match.optional and known not in (sheet.size, "tree"):
            message = f"--across {item} includes a column that means {known}."
            remedy = "List the columns one by one, separated by commas."
            raise sheet.log.error(message, remedy, line=table.header_line, column=sheet.header(known))
    return inside


def _column(table: Table, header: str) -> int:
    index = find_header(table, header)
    if index is None:
        raise no_such_header(table, header, "--across")
    return index
