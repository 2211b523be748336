"""Whether the rows under two values of a column look like the same trees, measured twice.

If the column were a property of the tree, its values would fall on a plot's trees much as by chance. The same trees
twice are more alike than that: on every plot both values get nearly the same number of each species, and nearly the
same mean size. The sign is the lower tail of a chi-square for the numbers, and of an F for the sizes.
The test is our own.
"""

import numpy as np
from scipy.special import chdtr, fdtr

from cruise.arrays import Bools, Floats, Ints, group_ids, group_sums

_UNLIKELY, _VERY_UNLIKELY = 1e-2, 3e-5
_MOST_GROWTH = 1.6  # of the mean diameter, between visits


def _commonest_two(codes: Ints) -> tuple[int, int]:
    values, rows = np.unique(codes, return_counts=True)
    first, second = values[np.argsort(-rows, kind="stable")[:2]]
    return int(first), int(second)


def sizes_differ(codes: Ints, size: Floats) -> bool:
    """Whether the two commonest values go with trees of quite another size, as storeys and products do."""
    means = [size[(codes == code) & (size > 0)] for code in _commonest_two(codes)]
    if not all(len(part) > 2 for part in means):
        return False
    low, high = sorted(float(part.mean()) for part in means)
    return high > _MOST_GROWTH * low


def look_like_copies(place: Ints, codes: Ints, species: Ints, size: Floats) -> int:
    """0 for no, 1 for perhaps and 2 for surely."""
    places = int(place.max()) + 1
    one, other = (codes == code for code in _commonest_two(codes))
    first, second = group_sums(place, one, places), group_sums(place, other, places)
    both = (first > 0) & (second > 0)
    if both.sum() < max(2, places / 4) or sizes_differ(codes, size):
        return 0
    # Values that are dealt out in turn also give even numbers, so numbers alone never make it sure.
    kind = group_ids(place, species)[0]
    even = _chance_of_so_even(*(group_sums(kind, rows & both[place], kind.max() + 1) for rows in (one, other)))
    alike = _chance_of_so_alike(place, one & (size > 0), other & (size > 0), size)
    if alike < 10 * _UNLIKELY and alike * even < _VERY_UNLIKELY:
        return 2
    return int(min(even, alike) < _UNLIKELY)


def _chance_of_so_even(first: Floats, second: Floats) -> float:
    share = first.sum() / (first + second).sum()
    several = first + second > 1
    if several.sum() < 2:
        return 1.0
    first, rows = first[several], (first + second)[several]
    statistic = (((first - share * rows) ** 2 + 0.1) / (rows * share * (1 - share))).sum()  # counts are whole
    return float(chdtr(len(rows) - 1, statistic))


def _chance_of_so_alike(place: Ints, one: Bools, other: Bools, size: Floats) -> float:
    """The difference of mean size between the values, plot by plot, against the spread of sizes within a block."""
    places = int(place.max()) + 1
    counts, means, squares = [], [], np.zeros(places)
    for rows in (one, other):
        count = np.bincount(place[rows], minlength=places)
        mean = group_sums(place[rows], size[rows], places) / np.maximum(count, 1)
        squares += group_sums(place[rows], (size[rows] - mean[place[rows]]) ** 2, places)
        counts.append(count)
        means.append(mean)
    both = (counts[0] > 0) & (counts[1] > 0)
    freedom = (counts[0] + counts[1] - 2)[both].sum()
    if both.sum() < 2 or not freedom or not squares[both].sum():
        return 1.0
    weight = 1 / (1 / counts[0][both] + 1 / counts[1][both])
    difference = (means[1] - means[0])[both]
    between = (weight * (difference - np.average(difference, weights=weight)) ** 2).sum()
    return float(fdtr(both.sum() - 1, freedom, between / (both.sum() - 1) / (squares[both].sum() / freedom)))
