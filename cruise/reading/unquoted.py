"""The quick way through the commonest text: no quotes, and the same number of cells on every line.

Cells are told apart by their bytes, eight at a time as whole numbers, so only distinct cells ever become strings.
"""

from collections.abc import Iterator

import numpy as np

from cruise.arrays import Ints, factorize, group_ids
from cruise.reading.text import CodedColumn, strings

_CHUNK_BYTES = 1 << 21
_BYTES_A_COLUMN = 1 << 12  # a very wide file takes larger chunks, as each column of each chunk has a fixed cost
_WORD = 8
_LONGEST = 8 * _WORD  # longer cells are quicker to compare as strings
_KEEP_BYTES = np.array([(1 << 8 * count) - 1 for count in range(_WORD + 1)], np.uint64)


def unquoted_columns(data: bytes, separator: str, width: int) -> list[CodedColumn]:
    """`data` is UTF-8 with no zero bytes, and has `width` cells on each line."""
    parts: list[list[CodedColumn]] = [[] for _ in range(width)]
    for chunk in _chunks(data, max(_CHUNK_BYTES, width * _BYTES_A_COLUMN)):
        letters = np.frombuffer(chunk, np.uint8)
        ends = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))
        starts = np.concatenate([[0], ends[:-1] + 1])
        for index, part in enumerate(parts):
            part.append(_column(chunk, starts[index::width], ends[index::width]))
    return list(map(CodedColumn.joined, parts))


def _chunks(data: bytes, size: int) -> Iterator[bytes]:
    """Whole lines, each with its end, and then zeros so that a word can be read from anywhere in any cell."""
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
