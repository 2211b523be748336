"""Circular crowns in stands that wrap at their edges: which are visible from above, and how much they cover.

A `stand` argument gives each crown's stand number, so that many stands of one size can be computed at once.
"""

import numpy as np
from scipy.spatial import cKDTree

from cruise.arrays import Bools, Floats, Ints, group_sums


def visible_from_above(
    positions: Floats, radius: Floats, size: tuple[float, float], stand: Ints | None = None
) -> Bools:
    """Return which trees are visible from above. A tree is hidden if its centre lies under a larger crown."""
    reach = float(radius.max())
    if stand is None:
        index = cKDTree(positions, boxsize=np.array(size))
    else:  # stack the stands along a third axis, too far apart to touch; a side of 0 does not wrap
        layered = np.column_stack([positions, stand * 2 * max(reach, *size)])
        index = cKDTree(layered, boxsize=np.array([*size, 0]), balanced_tree=False)
    first, second = index.query_pairs(reach, output_type="ndarray").T.copy()
    squared = np.zeros(len(first))
    for along, side in zip(positions.T.copy(), size, strict=True):
        apart = np.abs(along[first] - along[second])
        squared += np.minimum(apart, side - apart) ** 2
    one, other = radius[first], radius[second]
    covered = (squared < np.maximum(one, other) ** 2) & (one != other)
    visible = np.ones(len(radius), bool)
    visible[np.where(one < other, first, second)[covered]] = False
    return visible


def _chords(positions: Floats, radius: Floats, spacing: float) -> tuple[Ints, Ints, Floats]:
    """Return the tree, row and half length of each chord that a crown cuts from the lines y = (row + 0.5) · spacing."""
    top = np.ceil((positions[:, 1] - radius) / spacing - 0.5).astype(int)
    spans = np.floor((positions[:, 1] + radius) / spacing - 0.5).astype(int) - top + 1
    tree = np.repeat(np.arange(len(radius)), spans)
    row = top[tree] + np.arange(len(tree)) - np.repeat(np.cumsum(spans) - spans, spans)
    return tree, row, np.sqrt(np.maximum(radius[tree] ** 2 - ((row + 0.5) * spacing - positions[tree, 1]) ** 2, 0))


def canopy_raster(positions: Floats, radius: Floats, size: tuple[float, float], most_cells: float) -> Bools:
    """Return a [y, x] raster of the cells whose centre is under a crown. Crowns are painted as runs along rows."""
    cell = max(float(radius.mean()) / 6, np.sqrt(size[0] * size[1] / most_cells))
    across, down = (max(1, round(side / cell)) for side in size)
    width = size[0] / across
    tree, row, half = _chords(positions, radius, size[1] / down)
    start = np.ceil((positions[tree, 0] - half) / width - 0.5).astype(int)
    length = np.minimum(np.floor((positions[tree, 0] + half) / width - 0.5).astype(int) - start + 1, across)
    start = row % down * 2 * across + start % across  # each row is doubled, so that a run may pass its end
    steps = np.bincount(start, minlength=2 * across * down) - np.bincount(start + length, minlength=2 * across * down)
    return np.asarray((np.cumsum(steps) > 0).reshape(down, 2, across).any(axis=1))


def cover_fractions(positions: Floats, radius: Floats, side: float, stand: Ints) -> Floats:
    """Return the fraction of each square stand that is under crowns, measured along lines about half a radius apart."""
    lines = int(np.ceil(2 * side / radius.mean()))
    tree, row, half = _chords(positions, radius, side / lines)
    line = stand[tree] * lines + row % lines
    start = (positions[tree, 0] - half) / side % 1
    end = start + np.minimum(2 * half / side, 1)
    wraps = end > 1
    # All lines are laid end to end, each of length 1. Sorted separately, starts and ends still bound the same union.
    starts = np.sort(np.concatenate([line + start, line[wraps]]))
    ends = np.sort(np.concatenate([line + np.minimum(end, 1), (line + end - 1)[wraps]]))
    added = ends - np.maximum(starts, np.concatenate([[0], ends[:-1]]))
    return group_sums((starts / lines).astype(int), added, int(stand.max()) + 1) / lines
