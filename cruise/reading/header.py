"""Find the header in a grid of cells, and with it the table."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from cruise.arrays import Bools, Ints
from cruise.findings import CruiseError, Finding, Log, pluralize
from cruise.reading.grid import (
    HEAD_ROWS,
    TALLY_SCORE,
    CellGrid,
    Weigh,
    check_header_in_reach,
    has_size_classes,
    header_score,
)
from cruise.reading.table import Table
from cruise.reading.text import MISSING, NUMERAL, fold
from cruise.units import unit_named

_RULE = re.compile(r"(:?[-=_+]{3,}[-=_+ ]*:?|```\w*)?")  # blank, or a line ruled across the page
_DATA_RUN = 50


class NoRowsError(CruiseError):
    def __init__(self, finding: Finding, headers: Sequence[str] = ()) -> None:
        super().__init__(finding)
        self.headers = list(headers)


def find_table(grid: CellGrid, weigh: Weigh, log: Log) -> Table:
    """Find the header, any row of units below it, and the rows that follow. Drop blank rows and columns."""
    filled = [~column.matches(_RULE.fullmatch) for column in grid.columns]
    rows = np.flatnonzero(np.logical_or.reduce(filled)) if filled else np.zeros(0, int)
    if not len(rows):
        raise log.error("The file is empty.", "Check that this is the right file, and that it was saved.")
    head = grid.rows(rows[: _head_length(grid, rows[:HEAD_ROWS])])
    headers, top, end = _headers(head, _header_row(head, weigh), weigh)
    above = head[top:end]
    if len(rows) > HEAD_ROWS and header_score(headers, weigh) < TALLY_SCORE:
        check_header_in_reach(_wordy_rows(grid, rows), weigh, log)
    if top:
        skipped = pluralize(top, "line")
        log.note(f"Skipped {skipped} above the header.", line=int(grid.lines[rows[0]]), value=max(head[0], key=len))
    if len(above) > 1:
        log.note("This row was read as part of the header.", line=int(grid.lines[rows[top + 1]]))
    header_row = rows[top]
    body = rows[end:]
    if not len(body):
        finding = Finding(
            "error", "There are no rows below the header.", "Fill in the tally.", log.file, int(grid.lines[header_row])
        )
        raise NoRowsError(finding, headers)
    kept = [index for index, used in enumerate(filled) if headers[index] or used[body].any()]
    span = slice(body[0], body[-1] + 1) if body[-1] - body[0] + 1 == len(body) else body
    table = Table(
        [headers[index] for index in kept] if above else [],
        [grid.columns[index].take(span) for index in kept],
        grid.lines[span],
        log,
        grid.separator,
        grid.typed,
        tuple([row[index] for index in kept] for row in above),
        int(grid.lines[header_row]) if above else None,
    )
    if len(kept) == 1 and table.lines[-1] - table.lines[0] >= len(table):
        gap = int(table.lines[np.argmax(np.diff(table.lines) > 1)]) + 1
        log.warn(
            "blank-lines",
            "Blank lines were skipped in this file of one column.",
            "If they mean that nothing was found, enter 0.",
            line=gap,
        )
    if grid.cells is not None and above:
        _check_long_rows(table, grid.cells[span] > grid.cells[header_row])
    return table


def _head_length(grid: CellGrid, rows: Ints) -> int:
    """Return how many rows to search for the header, which never lies below a long run of rows with numbers."""
    numeric = np.logical_or.reduce([column.numerals[column.codes[rows]] for column in grid.columns])
    run = numeric.tobytes().find(b"\1" * _DATA_RUN)
    return len(rows) if run <= 0 else run + _DATA_RUN


def _wordy_rows(grid: CellGrid, rows: Ints) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its line. Those that hold a number are given as empty, which saves rating them."""
    numeric = np.logical_or.reduce([column.numerals[column.codes[rows]] for column in grid.columns])
    if not numeric[HEAD_ROWS:].all():
        for row, skip in zip(rows, numeric, strict=True):
            yield int(grid.lines[row]), [] if skip else [column[row] for column in grid.columns]


def _is_number(cell: str) -> bool:
    return cell.replace(".", "", 1).isdecimal() or bool(NUMERAL.fullmatch(cell))


def _is_bare(cells: list[str]) -> bool:
    return list(map(_is_number, filter(None, cells))) == [True]


def _is_comment(cells: list[str]) -> bool:
    return any(cell.startswith("#") and ":" in cell for cell in cells)


def _header_row(head: list[list[str]], weigh: Weigh) -> int:
    known = {cell for cell in set().union(*head) if not _is_number(cell) and weigh(cell)}
    scores = [0 if known.isdisjoint(row) or _is_comment(row) else header_score(row, weigh) for row in head]
    best = max(scores)
    if not best:
        if (first := next((i for i, row in enumerate(head) if _is_bare(row)), 1)) != 1 and _is_bare(head[-1]):
            return first if first == 0 or head[first - 1][0].startswith("#") else first - 1
        widths = [sum(map(bool, row)) for row in head]
        return next(index for index, width in enumerate(widths) if width > max(widths) / 2)
    # An earlier table with fewer columns must not pass for a title, so the first good header counts, not the best.
    top = scores.index(best)
    for index, row in enumerate(head[:top]):
        if sum(map(bool, row)) < 2 or any(map(_is_number, row)) or not any(map(_is_number, head[index + 1])):
            continue
        if scores[index] > best / 2 and not scores[index + 1]:
            return index
        if scores[index] and has_size_classes(head[top]) and sum(map(bool, row)) >= sum(map(bool, head[top])):
            return index  # rising numbers under a full row of names are data
    return top


def _headers(head: list[list[str]], top: int, weigh: Weigh) -> tuple[list[str], int, int]:
    """Return the headers, which may be spread over several rows, and the range of those rows."""
    headers = head[top]
    if _is_bare(headers):
        return headers, top, top
    first, end = top, top + 1
    if top and _begins_header(head[top - 1], headers, head[end:], weigh):
        headers = [lower or upper for upper, lower in zip(head[top - 1], headers, strict=True)]
        first -= 1
    if _continues_header(head[end : end + 6], weigh):
        pairs = zip(headers, head[end], strict=True)
        headers = [lower if not upper or weigh(lower) > weigh(upper) else upper for upper, lower in pairs]
        end += 1
    if _is_units(head[end : end + 6]):
        pairs = zip(headers, head[end], strict=True)
        headers = [f"{name} ({unit.strip('()[]')})" if unit_named(unit) else name for name, unit in pairs]
        end += 1
    return headers, first, end


def _is_names(row: list[str]) -> bool:
    return not any(cell[:1].isdigit() for cell in row) and sum(map(bool, row)) > 1


def _begins_header(upper: list[str], headers: list[str], body: list[list[str]], weigh: Weigh) -> bool:
    """Whether the row above belongs to the header, as cells merged downwards or a line in another language do."""
    if not _is_names(upper):
        return False
    pairs = list(zip(upper, headers, strict=True))
    fills_gap = any(weigh(a) and not b and any(row[index] for row in body) for index, (a, b) in enumerate(pairs))
    return fills_gap or all(weigh(a) and weigh(b) for a, b in pairs if a or b)


def _continues_header(rows: list[list[str]], weigh: Weigh) -> bool:
    """Whether the first of `rows` is mostly known headers."""
    if len(rows) < 2 or not _is_names(rows[0]) or _is_units(rows):
        return False
    return sum(weigh(cell) > 0 for cell in rows[0]) > max(1, sum(map(bool, rows[0])) / 2)


def _is_units(rows: list[list[str]]) -> bool:
    """Whether the first of `rows` has no number and names a unit above numbers, or has only dashes or R's types."""
    if len(rows) < 2 or any(cell[:1].isdigit() for cell in rows[0]):
        return False
    return all(re.fullmatch(r"[(\[]?[-–]?[)\]]?|<\w+>", cell) for cell in rows[0]) or any(
        unit_named(cell) and all(row[index][:1].isdigit() or fold(row[index]) in MISSING for row in rows[1:])
        for index, cell in enumerate(rows[0])
    )


def _check_long_rows(table: Table, long: Bools) -> None:
    """Check rows with more cells than the header, whose values may have shifted into the wrong columns."""
    if not long.any():
        return
    remedy = "Give every column a header."
    if table.separator == ",":
        remedy = (
            'If a number has a decimal comma, write it with a point or in quotes ("30,5"), or save the file with '
            "semicolons."
        )
    named = max((index for index, header in enumerate(table.headers) if header), default=0)
    spilled = np.zeros(len(table), bool)
    for index in range(named + 1, len(table.columns)):
        column = table.columns[index]
        spilled |= ~column.blank()
        shifted = long & column.numerals[column.codes]
        if long.all() and spilled.all() and len(table) > 2:
            shifted = long
        table.flag("error", shifted, index, "This row has more cells than the header.", remedy)
    if table.separator == "," and not long.all():
        last = table.columns[named]
        suspect = long & ~spilled & last.numerals[last.codes]
        table.warn(
            "extra-cell",
            suspect,
            named,
            "This row has one more comma than other rows, so its values may be in the wrong columns.",
            remedy,
        )
