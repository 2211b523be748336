"""A file's cells, before anything is known of headers."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest
from typing import Any

import numpy as np

from cruise import limits
from cruise.arrays import Ints
from cruise.findings import Log
from cruise.reading.text import NUMERAL, CodedColumn

# How strongly a cell's text suggests a header; 0 for text that names no column. The stages below supply it.
Weigh = Callable[[str], int]
DATABASE_MARK = b"SQLite format 3\0"
HEAD_ROWS = limits.LINES_ABOVE_HEADER + 1  # the header is looked for among this many rows that are not blank
MEASUREMENT = 3  # the weight of a header such as dbh
TALLY_SCORE = 4  # an id and a measurement
_LATE_ROWS = 20_000  # a header is noticed this far beyond its limit
_SIZE_CLASS = re.compile(r"[<>≤≥]?=? ?(\d+(?:[.,]\d+)?)(?: ?[-–] ?\d+(?:[.,]\d+)?)? ?\+? ?(?:cm|mm|in|\")?\+?")


@dataclass(frozen=True)
class CellGrid:
    """Columns of cells. `typed` ones came as numbers, with a decimal point; `cells` counts ragged rows' cells."""

    columns: list[CodedColumn]
    lines: Ints
    separator: str = ""
    typed: bool = False
    cells: Ints | None = None

    @staticmethod
    def from_rows(rows: Sequence[Sequence[Any]], log: Log) -> "CellGrid":
        check_shape(len(rows), max(map(len, rows), default=0), log)
        columns = [CodedColumn.of(np.array(cells, dtype=object)) for cells in zip_longest(*rows, fillvalue="")]
        return CellGrid(columns, np.arange(1, len(rows) + 1))

    def rows(self, indices: Ints) -> list[list[str]]:
        return list(map(list, zip(*(column.values[column.codes[indices]] for column in self.columns), strict=True)))


def check_shape(rows: int, columns: int, log: Log, most_cells: int = limits.CELLS) -> None:
    if columns > limits.COLUMNS:
        raise log.error(
            f"The table has {columns:,} columns; the limit is {limits.COLUMNS:,}.",
            "Delete the columns that the tally does not need.",
        )
    if rows * columns > most_cells:
        raise log.error(
            f"The table spans {rows:,} rows by {columns:,} columns; the limit is {limits.CELLS:,} cells.",
            "Delete any stray cells that are far from the tally.",
        )


def check_size(size: int, log: Log, what: str = "The file") -> None:
    if size > limits.INPUT_BYTES:
        raise log.error(
            f"{what} is larger than the limit of 1 GB.", "Split it by stand, and use cruise batch on the parts."
        )


def header_score(cells: Sequence[str], weigh: Weigh) -> int:
    """Rate a row as a header. One with as many numbers as names is data, or a caption such as 'BAF, 4'."""
    words = [cell for cell in cells if not NUMERAL.fullmatch(cell.strip())]
    weights = [weight for weight in map(weigh, set(words)) if weight]
    if weights and has_size_classes(cells):
        return sum(weights) + MEASUREMENT
    return sum(weights) if len(weights) > min(len(cells) - len(words), 2) else 0


def has_size_classes(cells: Sequence[str]) -> bool:
    """Whether the row's figures are three or more rising sizes or ranges, side by side after its first cell."""
    filled = filter(None, map(str.strip, cells))
    sizes = {index: size[1] for index, cell in enumerate(filled) if (size := _SIZE_CLASS.fullmatch(cell))}
    if len(sizes) < 3 or 0 in sizes or max(sizes) - min(sizes) >= len(sizes):
        return False
    starts = [float(size.replace(",", ".")) for size in sizes.values()]
    return starts[0] <= starts[1] and all(a < b for a, b in pairwise(starts[1:]))  # '<10' may come before '10-20'


def check_header_in_reach(rows: Iterable[tuple[int, Sequence[str]]], weigh: Weigh, log: Log) -> None:
    """Refuse a file whose first clear header lies too far down. `rows` are those not blank, each with its line."""
    for count, (line, cells) in enumerate(islice(rows, HEAD_ROWS + _LATE_ROWS)):
        late = count >= HEAD_ROWS
        if late and any(map(NUMERAL.fullmatch, cells)):
            continue
        if header_score(cells, weigh) < TALLY_SCORE:
            continue
        if late:
            raise log.error(
                f"This looks like the header, but it has {count:,} lines above it; "
                f"the limit is {limits.LINES_ABOVE_HEADER}.",
                "Delete the lines above the header.",
                line=line,
            )
        return
