"""A column of text, held as codes into its distinct values so that each is cleaned and parsed once."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, repeat
from typing import Any

import numpy as np

from cruise.arrays import Bools, Ints, Rows, Strings, factorize, first_seen

NUMERAL = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
MISSING = frozenset("|-|--|–|—|−|.|?|na|n/a|n.a.|nan|null|#n/a|#nv|#n/d|#puuttuu!|ー|<na>".split("|"))  # noqa: SIM905
# Ends the copies of a number that is merged downwards in a workbook. As a label it holds for each row, and folding
# drops the mark. As an amount it may be the rows' sum, so the copies are no numbers.
MERGED = "\u2063"
_SPACE = re.compile(r"\s")
_INVISIBLE = re.compile(f"[\u200b\u2060\ufeff\u00ad\u200e\u200f{MERGED}]")


def strings(values: Sequence[str]) -> Strings:
    return np.array(values, dtype=object)


def fold(text: str) -> str:
    """Normalise a label so that letter case, spacing and the width of characters do not count."""
    plain = text if text.isascii() else unicodedata.normalize("NFKC", _INVISIBLE.sub("", text))
    return " ".join(plain.casefold().split())


def as_text(value: Any) -> str:
    """Format a typed cell as a person would type it: 3.0 is '3', and midnight is left off a date."""
    if isinstance(value, float | np.floating):
        whole = value.is_integer() and math.fabs(value) < 1e15
        return "" if math.isnan(value) else f"{value:.0f}" if whole else str(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):  # the missing values of pandas
        return ""
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime.datetime) else str(value)


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """A column of text whose row i holds `values[codes[i]]`."""

    codes: Ints
    values: Strings

    @staticmethod
    def of(cells: Any) -> "CodedColumn":
        """Make a column from an array or series of any type."""
        codes, distinct = factorize(cells) if isinstance(cells, np.ndarray) else cells.factorize(use_na_sentinel=False)
        if cells.dtype == object and {0, 1} & set(distinct) and {bool, np.bool_} & set(map(type, cells)):
            return CodedColumn.of(strings(list(map(as_text, cells))))  # True equals 1, and would take its code
        typed = np.asarray(distinct) if distinct.dtype == np.float32 else distinct.tolist()
        return CodedColumn(codes, strings(list(map(str.strip, map(as_text, typed)))))

    @staticmethod
    def of_strings(cells: Sequence[str]) -> "CodedColumn":
        codes = dict(zip(dict.fromkeys(cells), count(), strict=False))
        return CodedColumn(np.fromiter(map(codes.__getitem__, cells), np.int32, len(cells)), strings(list(codes)))

    @staticmethod
    def joined(parts: Sequence["CodedColumn"]) -> "CodedColumn":
        """Concatenate columns."""
        if len(parts) == 1:
            return parts[0]
        merged, values = factorize(np.concatenate([part.values for part in parts]))
        maps = np.split(merged.astype(np.int32), np.cumsum([len(part.values) for part in parts[:-1]]))
        return CodedColumn(np.concatenate([new[part.codes] for new, part in zip(maps, parts, strict=True)]), values)

    @staticmethod
    def blanks(rows: int) -> "CodedColumn":
        return CodedColumn(np.broadcast_to(np.int32(0), rows), strings([""]))  # which takes no memory

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int | np.integer[Any]) -> str:
        return str(self.values[self.codes[row]])

    def take(self, rows: Rows) -> "CodedColumn":
        """Return these rows, with only the values that they use."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), bool)
        used[codes] = True
        kept = used.nonzero()[0]
        if len(kept) == 1:
            codes = np.zeros(len(codes), np.int32)  # which takes no memory until it is written to
        elif len(kept) < len(used):
            codes = (used.cumsum(dtype=np.int32) - 1)[codes]
        taken = CodedColumn(codes, self.values[kept])
        for name in vars(self).keys() & {"numerals", "keys"}:  # what is known of each value still holds
            vars(taken)[name] = vars(self)[name][kept]
        return taken

    @cached_property
    def numerals(self) -> Bools:
        """Which distinct values are plain numbers."""
        values = self.values.tolist()
        found = np.fromiter(
            map(str.isdecimal, map(str.replace, values, repeat("."), repeat(""), repeat(1))), bool, len(values)
        )
        for code in (~found).nonzero()[0].tolist():
            found[code] = NUMERAL.fullmatch(values[code]) is not None
        return found

    @cached_property
    def keys(self) -> Strings:
        """The distinct values, folded."""
        keys = self.values.copy()
        wordy = slice(None) if not "".join(self.values).isascii() else ~self.numerals
        keys[wordy] = strings(list(map(fold, self.values[wordy])))
        return keys

    def matches(self, test: Callable[[str], Any]) -> Bools:
        """Return the rows whose folded text passes `test`; plain numbers never do."""
        passing = [code for code, key in self._words if test(key)]
        if not passing:
            return np.zeros(len(self.codes), bool)
        found = np.zeros(len(self.values), bool)
        found[passing] = True
        return found[self.codes]

    @cached_property
    def _words(self) -> list[tuple[int, str]]:
        codes = (~self.numerals).nonzero()[0]
        return list(zip(codes.tolist(), map(fold, self.values[codes]), strict=True))

    @cached_property
    def is_empty(self) -> bool:
        """Whether every cell is blank or says that it is missing."""
        return len(self.values) <= 2 * len(MISSING) and not self.numerals.any() and bool(self.missing().all())

    def stripped(self) -> "CodedColumn":
        """Strip the spaces around each cell. Values that then agree get one code."""
        if not _SPACE.search("".join(self.values)):
            return self
        values = list(map(str.strip, self.values))
        if len(set(values)) == len(values):
            return CodedColumn(self.codes, strings(values))
        codes, distinct = factorize(strings(values))
        return CodedColumn(codes.astype(np.int32)[self.codes], distinct)

    def blank(self) -> Bools:
        return self.matches("".__eq__)

    def missing(self) -> Bools:
        return self.matches(MISSING.__contains__)

    def labels(self, absent: Bools | None = None) -> "CodedColumn":
        """Give each label one code, spelt as it first appears. Code 0 is '': the `absent` or else the missing."""
        merged, first = first_seen(np.concatenate([strings([""]), self.keys]))
        codes = merged[1:].astype(np.int32)[self.codes]
        codes[self.missing() if absent is None else absent] = 0
        return CodedColumn(codes, np.concatenate([strings([""]), self.values])[first])

    def codes_in(self, other: "CodedColumn") -> Ints:
        """Return each row's code among `other`'s labels, or -1."""
        code_of = {key: code for code, key in enumerate(other.keys)}
        return np.array([code_of.get(key, -1) for key in self.keys], np.intp)[self.codes]


def from_codes(codes: Ints, values: list[str]) -> CodedColumn:
    """Return the column whose rows hold `values[codes]`, with a blank for -1. The values may repeat."""
    distinct = CodedColumn.of(strings([*values, ""]))
    return CodedColumn(distinct.codes[codes], distinct.values).take(slice(None))


def take_or_blank(text: CodedColumn, rows: Ints) -> CodedColumn:
    """Return these rows of a column, with a blank for -1."""
    return from_codes(np.where(rows < 0, -1, text.codes[rows]), list(text.values))


def overlay_rows(text: CodedColumn, rows: Bools, other: CodedColumn) -> CodedColumn:
    """Return `text` with the cells of `other` on these rows."""
    return from_codes(np.where(rows, other.codes + len(text.values), text.codes), [*text.values, *other.values])


def take_from_columns(columns: list[CodedColumn], rows: Ints, which: Ints) -> CodedColumn:
    """Return the cell of `columns[which]` on each of `rows`, with a blank where `which` is -1."""
    starts = np.cumsum([0, *(len(column.values) for column in columns)])
    codes = np.stack([column.codes.astype(np.int32) for column in columns])[which, rows] + starts[which]
    return from_codes(np.where(which < 0, -1, codes), [value for column in columns for value in column.values])
