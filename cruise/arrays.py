"""Array types, and the operations on integer-coded columns that every stage needs."""

from collections.abc import Callable, Iterator
from itertools import count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Strings = NDArray[np.object_]
Rows = Ints | slice
ALL = slice(None)
_TINY, _SMALL, _HUGE = 80, 1000, 500_000
BLOCK = 1 << 16


def factorize(values: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    """Return each row's code and the distinct values, numbered in order of first appearance.

    pandas takes longer to import than most tallies take to estimate, so it is used only where numpy would be slow.
    """
    integer = values.dtype.kind in "iu"
    if values.dtype == object or (integer and len(values) < _TINY):
        return _by_dictionary(values)
    if integer and len(values) < _SMALL:
        return _by_sorting(values)
    if integer and values.min() >= 0 and values.max() < 2 * len(values):
        return _by_rank(values, values.astype(np.intp, copy=False))
    if len(starts := run_starts(values)) < len(values) / 4:  # a plot's rows are mostly adjacent
        codes, distinct = factorize(values[starts])
        return codes.repeat(np.diff(starts, append=len(values))), distinct
    if len(values) > _HUGE:
        import pandas as pd

        return pd.factorize(values, use_na_sentinel=False)
    return _by_rank(values, _hashed(values) if integer else np.unique(values, return_inverse=True)[1])


def _hashed(values: NDArray[Any]) -> Ints:
    """Return a slot for each distinct integer, by Knuth's multiplicative hash. Collisions go beyond the table."""
    slot = (values.astype(np.uint64, copy=False) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(48)).astype(np.intp)
    owner = np.empty(1 << 16, values.dtype)
    owner[slot] = values
    clash = owner[slot] != values
    slot[clash] = len(owner) + np.unique(values[clash], return_inverse=True)[1]
    return slot


def _by_dictionary(values: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    listed = values.tolist()
    distinct = dict.fromkeys(listed)
    if len(distinct) == len(listed):
        return np.arange(len(listed)), values
    numbers = dict(zip(distinct, count(), strict=False))
    codes = np.fromiter(map(numbers.__getitem__, listed), np.intp, len(listed))
    return codes, np.fromiter(distinct, values.dtype, len(distinct))


def _by_sorting(values: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    order = values.argsort(kind="stable")
    ordered = values[order]
    new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    first = order[new]  # each value's first row
    appearance = first.argsort()
    codes = np.empty(len(values), np.intp)
    codes[order] = appearance.argsort()[new.cumsum() - 1]
    return codes, values[first[appearance]]


def _by_rank(values: NDArray[Any], rank: Ints) -> tuple[Ints, NDArray[Any]]:
    """Factorize by `rank`, a small integer for each row that is equal where the values are equal."""
    table = np.full(rank.max(initial=0) + 1, len(values))
    np.minimum.at(table, rank, np.arange(len(values)))
    first = np.sort(table[table < len(values)])
    table[rank[first]] = np.arange(len(first))
    return table[rank], values[first]


def cumcount(codes: Ints) -> Ints:
    """Return the number of earlier rows that have each row's code."""
    order = np.argsort(codes, kind="stable")
    found = np.empty(len(codes), np.intp)
    found[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return found


def group_ids(*keys: Ints) -> tuple[Ints, Ints]:
    """Return each row's group and each group's first row, numbering the combinations of `keys` as they appear."""
    combined = keys[0]
    for key in keys[1:]:
        combined = factorize(combined)[0] * (int(key.max(initial=0)) + 1) + key
    return first_seen(combined)


def first_seen(values: NDArray[Any]) -> tuple[Ints, Ints]:
    """Return each row's code, in order of first appearance, and each code's first row."""
    codes = factorize(values)[0]
    return codes, run_starts(np.maximum.accumulate(codes))


def run_starts(*keys: Ints) -> Ints:
    """Return the first row of each run of rows that agree in all `keys`."""
    new = np.zeros(len(keys[0]), bool)
    new[:1] = True
    for key in keys:
        new[1:] |= key[1:] != key[:-1]
    return new.nonzero()[0]


def split_by(codes: Ints, rows: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each code that occurs among `rows`, in ascending order, with its rows."""
    if len(rows):
        found = codes[rows]
        order = (found.astype(np.int16) if found.max() < 2**15 else found).argsort(kind="stable")  # a radix sort
        found, rows = found[order], rows[order]
        for start, end in pairwise([*run_starts(found).tolist(), len(rows)]):
            yield int(found[start]), rows[start:end]


def group_sums(codes: Ints, values: Floats | Ints | Bools, size: int) -> Floats:
    """Return the sum of `values` for each code below `size`."""
    return np.bincount(codes, values, size).astype(float, copy=False)


def median(values: Floats) -> float:
    """Return the median of a non-empty array without NaN. np.median is several times slower on a small tally."""
    middle = [(len(values) - 1) // 2, len(values) // 2]
    low, high = np.partition(values, middle)[middle]
    return float(low + high) / 2


def group_min_max(codes: Ints, values: Floats, size: int) -> tuple[Floats, Floats]:
    """Return the minimum and maximum for each code below `size`, ignoring NaN."""
    low, high = np.full(size, np.nan), np.full(size, np.nan)
    np.fmin.at(low, codes, values)
    np.fmax.at(high, codes, values)
    return low, high


def first_known(codes: Ints, values: Floats, size: int) -> Floats:
    """Return the first value that is not NaN for each code below `size`."""
    first, known = np.full(size, np.nan), np.flatnonzero(~np.isnan(values))[::-1]
    first[codes[known]] = values[known]
    return first


def ffill(codes: Ints, blank: Bools) -> Ints:
    """Return `codes` with the `blank` rows filled down."""
    return codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(codes))))]


def mask_of(rows: Ints | int, size: int) -> Bools:
    mask = np.zeros(size, bool)
    mask[rows] = True
    return mask


def blocks(rows: Ints) -> Iterator[Ints]:
    """Yield the rows in blocks, so that a formula's intermediate arrays fit the processor's cache."""
    return (rows[start : start + BLOCK] for start in range(0, len(rows), BLOCK))


def blockwise(formula: Callable[[Ints], Floats], rows: Ints) -> Floats:
    """Return `formula(rows)`, computed in blocks. The formula must treat each row independently."""
    if len(rows) <= BLOCK:
        return formula(rows)
    found = np.empty(len(rows))
    for number, block in enumerate(blocks(rows)):
        found[number * BLOCK : (number + 1) * BLOCK] = formula(block)
    return found


def among(mask: Bools, rows: Rows) -> Ints:
    """Return those of `rows` where `mask` is true."""
    return mask.nonzero()[0] if isinstance(rows, slice) else rows[mask[rows]]


def duplicated(*keys: Ints) -> Bools:
    """Mark the rows whose combination of `keys` has appeared before."""
    repeated = np.ones(len(keys[0]), bool)
    repeated[group_ids(*keys)[1]] = False
    return repeated


def differs_from_last(groups: Ints, codes: Ints) -> Bools:
    """Mark the rows whose code differs from that of their group's last row."""
    last = np.zeros(groups.max(initial=0) + 1, codes.dtype)
    last[groups] = codes
    return np.asarray(last[groups] != codes)


def fill_nan(values: Floats, fallback: Floats | float) -> Floats:
    """Return `values`, with `fallback` in place of NaN and infinity."""
    return np.where(np.isfinite(values), values, fallback)


def scaled(amount: Floats, rate: Floats) -> Floats:
    """Return amount × rate, which is zero for a zero amount even if the rate is NaN."""
    return np.where(amount == 0, 0.0, amount * rate)
