"""Detect the delimiter of a text file."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from cruise.findings import Log
from cruise.reading.grid import HEAD_ROWS, Weigh, check_header_in_reach, header_score
from cruise.reading.text import NUMERAL

NO_SEPARATOR = "\x1f"
_SEPARATORS = ("\t", ";", ",", "|", "，", " ")
_HEAD_BYTES = 1 << 20
_UNSPLIT = re.compile(r"\w[^;\t|]*[;\t|].*\w|,.*,")  # several cells, which the wrong separator leaves as one


class _Trial(NamedTuple):
    """The first lines, split at one separator. `even` counts those of the usual `width`, and `top` is the header."""

    rows: list[list[str]]
    width: int
    even: float
    score: int
    top: int


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r'"[^"]*"|\S+', line)
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def detect_separator(data: bytes, weigh: Weigh, log: Log) -> str:
    """Return the separator that yields the best header; among equals, the most even rows."""
    lines = data[:_HEAD_BYTES].decode("utf-8", "ignore").split("\n", 20 * HEAD_ROWS)[: 20 * HEAD_ROWS]
    head = [line[:100_000] for line in islice(filter(str.strip, lines), HEAD_ROWS)]
    text = "\n".join(head)
    candidates = [separator for separator in _SEPARATORS if separator in text]
    if candidates == [","] and "," in head[0] and not all(map(NUMERAL.fullmatch, head)):
        return ","
    trials = {separator: _trial(head, separator, weigh) for separator in [*candidates, NO_SEPARATOR]}
    if " " in trials and _spaces_are_in_cells(trials):
        del trials[" "]
    best = max(trials, key=lambda separator: (trials[separator].score, trials[separator].even))
    if len(head) == HEAD_ROWS and best in (" ", NO_SEPARATOR):
        check_header_in_reach(_loosely_split(data, weigh), weigh, log)
    return best


def _trial(head: list[str], separator: str, weigh: Weigh) -> _Trial:
    def weigh_cell(cell: str) -> int:
        return 0 if _UNSPLIT.search(cell[:100]) else weigh(cell)  # weighing is slow, and no two lines are alike

    rows = [split(line, separator) for line in head]
    width, even = Counter(map(len, rows)).most_common(1)[0] if rows else (1, 0)
    scores = [header_score(row, weigh_cell) if len(row) > 1 or separator == NO_SEPARATOR else -1 for row in rows]
    scores = scores or [-1]
    return _Trial(rows, width, even if width > 1 else 0.5, max(scores), scores.index(max(scores)))


def _spaces_are_in_cells(trials: dict[str, _Trial]) -> bool:
    """Whether the header that spaces would give is a regular row under another separator."""
    spaces = trials[" "]
    for separator, other in trials.items():
        row = other.rows[spaces.top]
        if separator != " " and len(row) == other.width and sum(map(bool, row)) > 1:
            # Tabs and spaces are often mixed, and a lone comma on each line may be a decimal comma.
            doubtful = separator == "\t" or (separator == "," and other.width == 2)
            if other.even > spaces.even or (other.even == spaces.even and not doubtful):
                return True
    return spaces.width == 1


def _loosely_split(data: bytes, weigh: Weigh) -> Iterator[tuple[int, list[str]]]:
    """Yield the lines that are not blank, split at any separator, or at spaces if that gives known headers."""
    for number, line in enumerate(data[:_HEAD_BYTES].decode("utf-8", "ignore").split("\n"), 1):
        if words := line.split():
            headed = not any(map(NUMERAL.fullmatch, words)) and sum(map(bool, map(weigh, words))) > len(words) / 2
            yield number, words if headed and len(words) > 1 else re.split(r"[\t;,|]", line)
