"""Round crowns on stands that wrap at their edges: which are seen from above, and what they cover.

Where a function takes `stand`, that numbers each crown's stand among many of one size, which are worked out together.
"""

import numpy as np
from scipy.spatial import cKDTree

from cruise.arrays import Bools, Floats, Ints, group_sums


def seen(places: Floats, radius: Floats, size: tuple[float, float], stand: Ints | None = None) -> Bools:
    """A tree is hidden when its centre lies under a larger crown."""
    reach = float(radius.max())
    if stand is None:
        index = cKDTree(places, boxsize=np.array(size))
    else:  # the stands lie one above another, out of each other's reach; a side of 0 does not wrap
        layered = np.column_stack([places, stand * 2 * max(reach, *size)])
        index = cKDTree(layered, boxsize=np.array([*size, 0]), balanced_tree=False)
    first, second = index.query_pairs(reach, output_type="ndarray").T.copy()
    squared = np.zeros(len(first))
    for along, side in zip(places.T.copy(), size, strict=True):
        apart = np.abs(along[first] - along[second])
        squared += np.minimum(apart, side - apart) ** 2
    one, other = radius[first], radius[second]
    covered = (squared < np.maximum(one, other) ** 2) & (one != other)
    visible = np.ones(len(radius), bool)
    visible[np.where(one < other, first, second)[covered]] = False
    return visible


def _chords(places: Floats, radius: Floats, spacing: float) -> tuple[Ints, Ints, Floats]:
    """Where crowns cross the level lines y = (row + 0.5) · spacing: each chord's tree, row and half length."""
    top = np.ceil((places[:, 1] - radius) / spacing - 0.5).astype(int)
    spans = np.floor((places[:, 1] + radius) / spacing - 0.5).astype(int) - top + 1
    tree = np.repeat(np.arange(len(radius)), spans)
    row = top[tree] + np.arange(len(tree)) - np.repeat(np.cumsum(spans) - spans, spans)
    return tree, row, np.sqrt(np.maximum(radius[tree] ** 2 - ((row + 0.5) * spacing - places[tree, 1]) ** 2, 0))


def canopy(places: Floats, radius: Floats, size: tuple[float, float], most_cells: float) -> Bools:
    """A raster, indexed [y, x], of the cells whose middle is under a crown. Crowns are painted as runs along rows."""
    cell = max(float(radius.mean()) / 6, np.sqrt(size[0] * size[1] / most_cells))
    across, down = (max(1, round(side / cell)) for side in size)
    width = size[0] / across
    tree, row, half = _chords(places, radius, size[1] / down)
    start = np.ceil((places[tree, 0] - half) / width - 0.5).astype(int)
    length = np.minimum(np.floor((places[tree, 0] + half) / width - 0.5).astype(int) - start + 1, across)
    start = row % down * 2 * across + start % across  # each row is doubled, so that a run may pass its end
    steps = np.bincount(start, minlength=2 * across * down) - np.bincount(start + length, minlength=2 * across * down)
    return np.asarray((np.cumsum(steps) > 0).reshape(down, 2, across).any(axis=1))


def covers(places: Floats, radius: Floats, side: float, stand: Ints) -> Floats:
    """The share of each square stand that lies under crowns, measured along lines about half a radius apart."""
    lines = int(np.ceil(2 * side / radius.mean()))
    tree, row, half = _chords(places, radius, side / lines)
    line = stand[tree] * lines + row % lines
    start = (places[tree, 0] - half) / side % 1
    end = start + np.minimum(2 * half / side, 1)
    wraps = end > 1
    # All lines are laid end to end, each of length 1. Sorted apart, starts and ends still bound the same union.
    starts = np.sort(np.concatenate([line + start, line[wraps]]))
    ends = np.sort(np.concatenate([line + np.minimum(end, 1), (line + end - 1)[wraps]]))
    added = ends - np.maximum(starts, np.concatenate([[0], ends[:-1]]))
    return group_sums((starts / lines).astype(int), added, int(stand.max()) + 1) / lines
