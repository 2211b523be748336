"""Parse numbers as people write them: decimal commas, thousands marks, full-width digits, a unit after the figure."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cruise.arrays import Bools, Floats, Strings
from cruise.reading.text import MERGED, MISSING, CodedColumn, strings
from cruise.units import unit_named

_NO_NUMBER = MISSING | {"none", "n a", "k.a.", "n.d.", "nd", "n/d", "s/d"}  # as labels, these could be meant
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_CELL = re.compile(r"'?([-+]?[\d.,](?:[\d.,' ’]*\d)?\.?(?:e[-+]?\d+)?) ?(\D.*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 or 1.234
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_FRACTION = re.compile(r"(\d*?) ?(1/2|1/4|3/4|(?<=\d)1⁄2|1⁄2)")
_CLASS = re.compile(r"(\d{1,3}(?:[.,]\d+)?) ?[-–] ?<?(\d{1,3}(?:[.,]\d+)?)")
_DECIMALS = {
    mark: re.compile(rf"^-?(?![1-9]\d{{0,2}}[{mark}]\d{{3}}$)(?:[\d {other}]*)[{mark}]\d+$", re.MULTILINE)
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Numbers:
    """The number in each distinct value of a column. One with a `mark` is 1000 times larger if that marks thousands.

    The `merged` lie under a number that is merged downwards in a workbook, and have no value.
    """

    values: Floats
    bad: Bools
    marks: Strings
    units: Strings
    merged: Bools


def parse_numbers(text: CodedColumn) -> Numbers:
    count = len(text.values)
    values, bad = np.full(count, np.nan), np.zeros(count, bool)
    marks, units = np.full(count, "", object), np.full(count, "", object)
    plain = text.numerals.copy()
    try:
        values[plain] = text.values[plain].astype(float)
    except ValueError:
        plain[:] = False
    if plain.any() and re.search(r"\.\w{3}", " ".join(text.values)):
        digits = text.values[plain].astype(np.dtypes.StringDType())
        three_places = np.strings.str_len(digits) - np.strings.find(digits, ".") == 4
        three_places &= np.strings.find(digits, ".") > 0
        marks[np.flatnonzero(plain)[three_places & (values[plain] >= 1) & (values[plain] < 1000)]] = "."
    merged = np.zeros(count, bool)
    for index in np.flatnonzero(~plain):
        if text.values[index].endswith(MERGED):
            merged[index] = True
        elif text.keys[index] not in _NO_NUMBER:
            raised = re.search(r"\d[²³¹]", text.values[index])  # folding would turn a footnote into a digit
            values[index], marks[index], units[index] = (math.nan, "", "") if raised else _parse(text.keys[index])
            bad[index] = math.isnan(values[index])
    bad |= np.isinf(values)
    return Numbers(np.where(bad, np.nan, values), bad, marks, units, merged)


def _parse(cell: str) -> tuple[float, str, str]:
    """Return the number, its ambiguous mark and its unit."""
    if fraction := _FRACTION.fullmatch(cell):
        top, bottom = re.split("[/⁄]", fraction[2])
        if "⁄" in cell or not fraction[1] or " " in cell:
            return float(fraction[1] or 0) + int(top) / int(bottom), "", ""
    match = _CELL.fullmatch(cell.replace("−", "-").replace("′′", '"'))
    unit = unit_named(match[2]) if match and match[2] else ""
    if not match or unit is None:
        return math.nan, "", ""
    figure = match[1]
    either = _EITHER.fullmatch(figure)
    if not either and (grouped := _GROUPED.fullmatch(figure)):
        figure = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
    figure = figure.replace(",", ".")
    return float(figure) if re.fullmatch(_PLAIN, figure) else math.nan, either[1] if either else "", unit


def as_middles(text: CodedColumn) -> CodedColumn:
    """Replace classes such as 10-15 by their midpoints, if the column holds nothing else."""
    if text.numerals.any():
        return text
    classes = [_CLASS.fullmatch(key) for key in text.keys]
    ends = [[float(end.replace(",", ".")) for end in found.groups()] if found else [] for found in classes]
    if not any(ends) or not all(
        own[0] < own[1] if own else key in MISSING for own, key in zip(ends, text.keys, strict=True)
    ):
        return text
    return CodedColumn(text.codes, strings([f"{sum(own) / 2:.4f}" if own else "" for own in ends]))


def decimal_marks(columns: Iterable[CodedColumn]) -> set[str]:
    """Return the marks that these columns use where they can only be decimal marks."""
    text = "\n".join("\n".join(column.keys) for column in columns)
    return {mark for mark, pattern in _DECIMALS.items() if mark in text and pattern.search(text)}
