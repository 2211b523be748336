"""Parse text whose cells are separated by spaces, or set in columns."""

import re
import unicodedata
from itertools import islice, pairwise

import numpy as np

from cruise.findings import Log
from cruise.reading.grid import HEAD_ROWS, CellGrid, Weigh, check_shape, header_score
from cruise.reading.text import NUMERAL

_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')  # a unit in brackets belongs to the word before it
_ASIDE = re.compile(r"\s*(#(?!N/A|\d)|```|[-=_ +]{3,}$|$)")


def read_aligned(text: str, weigh: Weigh, log: Log) -> CellGrid:
    lines = text.expandtabs().split("\n")
    head = islice((index for index, line in enumerate(lines) if line.strip()), HEAD_ROWS)
    top = max(head, key=lambda index: header_score(_words(lines[index]), weigh))
    rows = [[line] if index < top else _words(line) for index, line in enumerate(lines)]
    body = [top]
    for index in range(top + 1, len(lines)):
        if _ASIDE.match(lines[index]):
            rows[index] = [lines[index]]
        else:
            body.append(index)
    check_shape(len(rows), len(rows[top]), log)
    odd = [index for index in body if len(rows[index]) != len(rows[top])]
    if odd or re.search(r"\S  +\S.*\w \w|\w \w.*\S  +\S", lines[top]):  # a header of two words may match by chance
        prose = {index for index in odd if _is_prose(lines[index], len(rows[top]))}
        table = [index for index in body if index not in prose]
        cut = _by_position([lines[index] for index in table]) or _by_wide_gaps([lines[index] for index in table])
        unclear = [index for index in odd if index not in prose and len(rows[index]) > 1]
        if unclear and not cut:
            raise log.error(
                f"This row has {len(rows[unclear[0]])} cells, but the header has {len(rows[top])}. The cells are "
                "separated only by spaces, so it is unclear which column each belongs to.",
                "Write NA in each empty cell and put labels with spaces in quotes, or save the file as CSV.",
                line=unclear[0] + 1,
                value=lines[unclear[0]].strip(),
            )
        for index, cells in [*zip(table, cut, strict=False), *((index, [lines[index]]) for index in prose)]:
            rows[index] = cells
    return CellGrid.from_rows(rows, log)


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in _WORD.findall(line)] if re.search(r'["(\[]', line) else line.split()


def _is_prose(line: str, width: int) -> bool:
    words = line.split()
    wordy = len(words) > 2 and sum(bool(NUMERAL.fullmatch(word)) for word in words) <= len(words) // 4
    return wordy and width > 1 and "  " not in line.strip() and not words[0][-1].isdigit() and not words[-1].isdigit()


def _by_wide_gaps(lines: list[str]) -> list[list[str]]:
    rows = [re.split(r" {2,}", line.strip()) for line in lines]
    return rows if len(rows[0]) > 1 and len(set(map(len, rows))) == 1 else []


def _by_position(lines: list[str]) -> list[list[str]]:
    """Cut cells at the gaps that run down the whole table. Return nothing if the lines are not set in columns."""
    if not all(map(str.isascii, lines)):  # a wide character fills two places on the screen
        wide = ["".join(c + "\0" if unicodedata.east_asian_width(c) in "WF" else c for c in line) for line in lines]
        if wide != lines and (rows := _cut(wide)):
            return [[cell.replace("\0", "") for cell in row] for row in rows]
    return _cut(lines)


def _cut(lines: list[str]) -> list[list[str]]:
    width = max(map(len, lines))
    if width > 2000 or not any("  " in line for line in lines):
        return []
    ink = np.frombuffer("".join(line.ljust(width) for line in lines).encode("ascii", "replace"), np.uint8)
    marked = ink.reshape(len(lines), width) != ord(" ")
    edges = np.flatnonzero(np.diff(marked.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    starts: list[int] = []
    for start, end in edges:
        # Two words of one header stand a space apart, and only one of them has values below it.
        paired = bool(starts) and marked[1:, start:end].any() and marked[1:, starts[-1] : start].any()
        second_word = start > 1 and marked[0, start - 2] and marked[0, start] and not paired
        if not starts or (marked[0, start:end].any() and not second_word):
            starts.append(start)
    rows = [[line[start:end].strip() for start, end in pairwise([*starts, width])] for line in lines]
    crowded = any(re.search(r"\d +[-\d]|\S  +\S", cell) for row in rows for cell in row)
    return rows if len(starts) > 1 and not crowded else []
