"""Parse text whose cells are separated by a delimiter.

Cells are told apart by their bytes, eight at a time as whole numbers, so only distinct cells ever become strings.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from cruise import limits
from cruise.arrays import Bools, Ints, factorize, group_ids
from cruise.findings import Log
from cruise.reading.aligned import read_aligned
from cruise.reading.grid import CellGrid, Weigh, check_shape
from cruise.reading.separators import NO_SEPARATOR, detect_separator, split
from cruise.reading.text import MISSING, NUMERAL, CodedColumn, fold, strings

_CHUNK_BYTES = 1 << 21
_BYTES_A_COLUMN = 1 << 12  # a very wide file takes larger chunks, as each column of each chunk has a fixed cost
_WORD = 8
_LONGEST = 8 * _WORD  # longer cells are quicker to compare as strings
_TINY_BYTES = 20_000  # read by the csv module in less time than numpy takes to set up
_SMALL_BYTES = 500_000  # read by the csv module in less time than pandas takes to load
_CHUNK_CELLS = 1_000_000
_QUOTE_REMEDY = 'Close the quotation mark ("), or remove it. If it is a ditto mark, enter the value itself.'


_KEEP_BYTES = np.array([(1 << 8 * count) - 1 for count in range(_WORD + 1)], np.uint64)


def unquoted_columns(data: bytes, separator: str, width: int) -> list[CodedColumn]:
    """Parse UTF-8 that has no quotes or zero bytes, and has `width` cells on each line."""
    parts: list[list[CodedColumn]] = [[] for _ in range(width)]
    for chunk in _chunks(data, max(_CHUNK_BYTES, width * _BYTES_A_COLUMN)):
        letters = np.frombuffer(chunk, np.uint8)
        ends = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))
        starts = np.concatenate([[0], ends[:-1] + 1])
        for index, part in enumerate(parts):
            part.append(_column(chunk, starts[index::width], ends[index::width]))
    return list(map(CodedColumn.joined, parts))


def _chunks(data: bytes, size: int) -> Iterator[bytes]:
    """Yield whole lines, padded with zeros so that a word can be read from anywhere in any cell."""
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + size) + 1 or len(data)
        yield data[start:end].removesuffix(b"\n") + b"\n" + bytes(_LONGEST)
        start = end


def _column(chunk: bytes, starts: Ints, ends: Ints) -> CodedColumn:
    lengths = ends - starts
    longest = int(lengths.max())
    if longest > _LONGEST:
        codes, values = factorize(strings(_cells(chunk, starts, ends)))
        return CodedColumn(codes.astype(np.int32), values)
    word_at = np.ndarray(len(chunk) - _WORD + 1, "<u8", chunk, strides=(1,))
    if longest <= _WORD:
        codes, words = factorize(word_at[starts] & _KEEP_BYTES[lengths])
        cells = b"\n".join(words.astype("<u8").view("S8").tolist())
        return CodedColumn(codes.astype(np.int32), strings(cells.decode().split("\n")))
    keys = [
        factorize(word_at[starts + offset] & _KEEP_BYTES[np.clip(lengths - offset, 0, _WORD)])[0]
        for offset in range(0, longest, _WORD)
    ]
    numbers, first = group_ids(*keys)
    return CodedColumn(numbers.astype(np.int32), strings(_cells(chunk, starts[first], ends[first])))


def _cells(chunk: bytes, starts: Ints, ends: Ints) -> list[str]:
    return [chunk[start:end].decode() for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


def read_text(data: bytes, separator: str | None, weigh: Weigh, log: Log) -> CellGrid:
    """Return the cells of UTF-8 text with \\n line ends."""
    if declared := re.match(rb'"?sep=([^\w\n"])"?[,;\t]* *\n', data, re.IGNORECASE):
        separator = separator or declared[1].decode("ascii", "ignore") or ","
        data = data[declared.end() - 1 :]
    separator = separator or detect_separator(data, weigh, log)
    if start := re.match(rb'("[^\n]{0,20000})\n("\d+"[^\n]{0,20000})', data):
        header, row = (split(line.decode("utf-8", "ignore"), separator) for line in start.groups())
        if len(row) == len(header) + 1:  # R's write.table leaves out the header over its row names
            data = b'""' + separator.encode() + data
    if separator == " ":
        return read_aligned(data.decode(), weigh, log)
    if not separator.isascii():  # pandas splits cells at one byte
        stand_in = "," if separator == "，" else NO_SEPARATOR
        return _parse(data.replace(separator.encode(), stand_in.encode()), stand_in, log)
    return _parse(data, separator, log)


def _parse(data: bytes, separator: str, log: Log) -> CellGrid:
    """Parse with the quickest of three parsers. Each numbers a column's values in order of first appearance."""
    loose = _cell_counts(data, separator)
    width = int(loose.max())
    even = loose.min() == width
    quoted = b'"' in data
    if quoted and (not even or width > limits.COLUMNS):  # quotes may hold separators, and line ends too
        width = _widest_row(data, separator) or width
    check_shape(len(loose), width, log, max(limits.CELLS, len(data)))
    parser = unquoted_columns if even and not quoted and len(data) > _TINY_BYTES else _columns
    columns = parser(data, separator, width)
    if columns is None:
        raise log.error("A quotation mark is never closed.", _QUOTE_REMEDY, line=_odd_quote_line(data))
    lines: Ints = np.arange(1, len(columns[0]) + 1, dtype=np.int32)
    if quoted and len(lines) != len(loose):
        lines = _lines_with_breaks(columns, loose, data, separator, log)
    cells = None
    if not even:
        cells = (_cell_counts(re.sub(rb'"[^"\n]*"', b"_", data), separator) if quoted else loose)[lines - 1]
    columns = [column.stripped() for column in columns]
    return CellGrid(columns, lines, separator, cells=cells)


def _columns(data: bytes, separator: str, width: int) -> list[CodedColumn] | None:
    """Return the columns, or None if a quote stays open."""
    if max(len(data), width * data.count(b"\n")) < _SMALL_BYTES:
        text = io.StringIO(data.decode())
        with suppress(csv.Error):  # pandas is more lenient with stray quotes
            rows = csv.reader(text, delimiter=separator, skipinitialspace=separator != "\t", strict=True)
            return [CodedColumn.of_strings(cells[1:]) for cells in zip_longest([""] * width, *rows, fillvalue="")]
    return _columns_by_pandas(data, separator, width)


def _columns_by_pandas(data: bytes, separator: str, width: int) -> list[CodedColumn] | None:
    import pandas as pd

    parts: list[list[CodedColumn]] = [[] for _ in range(width)]
    # A header and a first row of our own set the width for pandas, which otherwise guesses it from the first lines.
    ruler = separator.join(map(str, range(width))).encode() + b"\n"
    try:
        with pd.read_csv(
            io.BytesIO(ruler + ruler + data),
            sep=separator,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
            chunksize=max(5000, _CHUNK_CELLS // width),
            low_memory=False,
        ) as chunks:
            for number, chunk in enumerate(chunks):
                for part, (_, cells) in zip(parts, chunk.items(), strict=True):
                    codes, values = pd.factorize(cells.to_numpy()[0 if number else 1 :])
                    part.append(CodedColumn(codes.astype(np.int32), values))
    except pd.errors.ParserError as fault:
        if "out of memory" in str(fault):
            raise MemoryError from None
        return None
    return list(map(CodedColumn.joined, parts))


def _cell_counts(data: bytes, separator: str) -> Ints:
    """Return the number of cells on each line, ignoring quotes."""
    marks = data.translate(None, bytes(set(range(256)) - {ord(separator), ord("\n")}))
    ends = np.frombuffer(marks if data.endswith(b"\n") else marks + b"\n", np.uint8) == ord("\n")
    return np.diff(np.flatnonzero(ends), prepend=-1).astype(np.int32)


def _widest_row(data: bytes, separator: str) -> int | None:
    rows = csv.reader(io.TextIOWrapper(io.BytesIO(data), "utf-8"), delimiter=separator, skipinitialspace=True)
    try:
        return max(map(len, rows))
    except csv.Error:  # a cell longer than the csv module takes
        return None


def _odd_quote_line(data: bytes) -> int | None:
    return next((number for number, line in enumerate(io.BytesIO(data), 1) if line.count(b'"') % 2), None)


def _lines_with_breaks(columns: list[CodedColumn], cells: Ints, data: bytes, separator: str, log: Log) -> Ints:
    """Return line numbers where quoted cells hold line ends. Refuse a cell that has swallowed whole rows."""
    breaks = np.zeros(len(columns[0]), int)
    for column in columns:
        breaks += np.array([value.count("\n") for value in column.values])[column.codes]
    lines = np.arange(1, len(breaks) + 1) + np.cumsum(breaks) - breaks
    whole_rows = cells[lines[breaks == 0] - 1]
    full = cells >= max(2, int(np.bincount(whole_rows[whole_rows > 1], minlength=1).argmax()))
    seen = np.concatenate([[0], np.cumsum(full)])
    suspects = (breaks > 0) & (seen[np.minimum(lines + breaks, len(full))] - seen[lines - 1] > 1)
    if suspects.any():
        written = data.decode().split("\n")
        numeric = np.array([_is_numeric(column) for column in columns])
        for line, count in zip(lines[suspects].tolist(), breaks[suspects].tolist(), strict=True):
            below = [written[index] for index in range(line, line + count) if full[index : index + 1].any()]
            is_ditto = '"' in map(str.strip, written[line - 1].split(separator))
            if is_ditto or any(_is_row(text.split(separator), numeric) for text in below):
                raise log.error(
                    "A quotation mark opens here, and the quoted text runs on through the rows below.",
                    _QUOTE_REMEDY,
                    line=line,
                )
    return np.asarray(lines)


def _is_numeric(column: CodedColumn) -> bool:
    """Whether half of the filled cells are numbers, a header among the rest."""
    numbers = int(column.numerals[column.codes].sum())
    return numbers > 0 and 2 * numbers >= (~column.missing()).sum()


def _is_row(cells: list[str], numeric: Bools) -> bool:
    """Whether a line is a row of data. A remark may have as many commas, but has words where rows have numbers."""
    due = [fold(cell.strip('" ')) for cell, number in zip(cells, numeric, strict=False) if number]
    return 2 * sum(cell in MISSING or bool(NUMERAL.fullmatch(cell)) for cell in due) >= len(due)
