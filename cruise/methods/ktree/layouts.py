"""Conversion of each layout of k-tree tally to one row per tree."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from cruise.arrays import Bools, Floats, Ints, duplicated, first_known, group_ids, group_sums
from cruise.columns.headers import claim, header_key
from cruise.columns.ids import fill_down
from cruise.methods.ktree import SHEET_TREES, KTree
from cruise.tally.model import Tally

_ROW_COLUMNS = ("area", "form_factor", "form_height", "height")  # on a field sheet, these apply to each tree of the row


def split_by_origin(tally: Tally) -> tuple[Tally, bool, Tally | None]:
    """Return the rows to estimate from, whether they were measured from trees, and any other rows.

    If there are distances from both points and trees, those from points give the estimate.
    """
    for name in ("sector", "origin"):
        if name in tally:
            tally = replace(tally, labels=tally.labels | {name: fill_down(tally.table, tally.index[name], name, None)})
    if "origin" not in tally:
        return tally, False, None
    origin = tally.labels["origin"]
    claims = [claim(label, tally.schema) for label in origin.values]
    kinds = np.array(
        [found.name if found else header_key(label) for found, label in zip(claims, origin.values, strict=True)]
    )
    tree, point = (np.isin(kinds, names)[origin.codes] for names in (["tree", "t"], ["plot", "p"]))
    tally.refuse(~tree & ~point, "origin", "The origin must be point or tree.", "Correct it.")
    if tree.any() and point.any():
        return tally.take(np.flatnonzero(point)), False, tally.take(np.flatnonzero(tree))
    return tally, bool(tree.any()), None


def sector_keys(tally: Tally) -> list[Ints]:
    tally.require("plot")
    return [tally.plot_visit, *([tally.labels["sector"].codes] if "sector" in tally else [])]


def sheet_ranks(tally: Tally, prefix: str) -> list[int]:
    """Return the tree ranks for which a field sheet has values in a d, h, r or azimuth column."""
    return [rank for rank in range(1, SHEET_TREES + 1) if f"{prefix}{rank}" in tally]


def to_tree_rows(tally: Tally) -> tuple[Tally, int | None, bool]:
    """Return the tally with a row and a `distance` per tree, k if it is known, and whether nearer trees come first."""
    if sheet_ranks(tally, "d") or sheet_ranks(tally, "r"):
        return *_melt_sheet(tally), True
    k = KTree(tally.options).k
    if "distance" in tally:
        if "radius" in tally:
            tally.log.note(f"The distances were used in preference to the column {tally.header('radius')}.")
        return _repeat_by_count(tally), k, False
    if "radius" in tally:
        return _radius_to_distance(_repeat_by_count(tally)), k, False
    raise tally.missing_column_error("distance", "radius", "r6")


def blank_rows(tally: Tally) -> Bools:
    """Return a mask of the rows with no distance and no tree measurement."""
    measures = ("distance", "radius", "dbh", "height", "volume", "form_height")
    return np.asarray(np.logical_and.reduce([np.isnan(tally.number(name)) for name in measures]))


def _require_one_row_per_sector(tally: Tally) -> None:
    remedy = "Delete one row, or identify the halves in a column headed sector."
    tally.refuse(duplicated(*sector_keys(tally)), "plot", "This plot already has a row.", remedy)


def _melt_sheet(tally: Tally) -> tuple[Tally, int]:
    """Turn each row of d1…d6 and r6 into six rows. Return that tally and k."""
    _require_one_row_per_sector(tally)
    diameters = max(sheet_ranks(tally, "d"), default=0)
    radii = _sheet_radii(tally, diameters)
    k = _sheet_k(tally, diameters, radii)
    # A row may end before tree k if k is 1, or if there is --max-distance and a column for each nearer tree.
    countable = all(rank <= diameters or rank in radii for rank in range(1, k))
    may_be_short = k == 1 or (bool(KTree(tally.options).max_distance) and countable)
    short = np.isnan(radii[k]) & np.isnan(tally.number(f"d{k}")) & may_be_short
    _check_sheet(tally, k, diameters, radii, short)
    width = max(k, *radii)
    long = tally.take(np.repeat(np.arange(len(tally)), width))
    numbers = {name: values for name, values in long.numbers.items() if name in _ROW_COLUMNS}
    blank, ranks = np.full(len(tally), np.nan), range(1, width + 1)
    for prefix, name in (("d", "dbh"), ("h", "height"), ("azimuth", "azimuth")):
        if sheet_ranks(tally, prefix):
            numbers[name] = np.column_stack([tally.number(f"{prefix}{rank}") for rank in ranks]).ravel()
    numbers["distance"] = np.column_stack([radii.get(rank, blank) for rank in ranks]).ravel()
    if ignored := sorted(tally.numbers.keys() & {"dbh", "volume", "count", "azimuth"}):
        tally.log.note(f"The column {tally.header(ignored[0])} is not used on a sheet with one row per plot.")
    long = replace(long, numbers=numbers)
    if short.any():  # trees that were not found get no row, but an empty plot keeps one
        present = ~np.isnan(long.number("dbh")) | ~np.isnan(numbers["distance"])
        present[::width] = True
        long = long.take(np.flatnonzero(present | np.repeat(~short, width)))
    return long, k


def _sheet_radii(tally: Tally, diameters: int) -> dict[int, Floats]:
    """Return the distances by rank. A plain radius belongs to the last tree with a diameter."""
    if ranks := sheet_ranks(tally, "r"):
        return {rank: tally.numbers[f"r{rank}"] for rank in ranks}
    for name in ("radius", "distance"):
        if name in tally:
            return {diameters: tally.numbers[name]}
    raise tally.missing_column_error(f"r{diameters}", "radius")


def _sheet_k(tally: Tally, diameters: int, radii: dict[int, Floats]) -> int:
    """Return --k, or else the rank of the sheet's last tree."""
    given = KTree(tally.options).k
    k = given or (diameters if diameters in radii else max(radii))
    if k not in radii or (diameters > k and not given):
        remedy = "Enter the distance to the last tree, or change --k."
        raise tally.log.error(f"The sheet has no distance r{diameters if k in radii else k}.", remedy)
    return k


def _check_sheet(tally: Tally, k: int, diameters: int, radii: dict[int, Floats], short: Bools) -> None:
    remedy = (
        f"Fill it in. If the search stopped before tree {k} was found, list the trees that were found and use "
        "--max-distance."
    )
    tally.refuse(np.isnan(radii[k]) & ~short, f"r{k}", f"The distance to tree {k} is missing.", remedy)
    tally.refuse(radii[k] == 0, f"r{k}", "The distance to the k-th tree is 0.", "Correct it.")
    for rank in range(1, min(k, diameters + 1)):
        missing = np.isnan(tally.number(f"d{rank}")) & ~short
        tally.refuse(missing, f"d{rank}", f"Tree {rank} is missing.", f"Each plot needs its {k} trees.")
    for near, far in pairwise(radii):
        tally.refuse(
            radii[far] < radii[near],
            f"r{far}",
            f"This is less than r{near}, the distance to tree {near}.",
            "List the trees in order of distance.",
        )


def _repeat_by_count(tally: Tally) -> Tally:
    if "count" not in tally:
        return tally
    count = np.nan_to_num(tally.numbers["count"], nan=1)
    count[(count == 0) & blank_rows(tally)] = 1
    invalid = (count % 1 > 0) | (count < 1) | (count > 100)
    remedy = "Count the boundary tree as 1. The estimator gives it the right weight."
    tally.refuse(invalid, "count", "The count on a k-tree plot must be a whole number.", remedy)
    long = tally.take(np.repeat(np.arange(len(tally)), count.astype(int)))
    return replace(long, numbers={name: values for name, values in long.numbers.items() if name != "count"})


def _radius_to_distance(tally: Tally) -> Tally:
    """Turn a radius into the distance of the boundary tree."""
    tally = replace(tally, index=tally.index | {"distance": tally.index["radius"]})
    of_row, first_row = group_ids(*sector_keys(tally))
    described = tally.numbers.keys() & {"dbh", "height", "volume", "form_height"} or "species" in tally
    if not described and len(first_row) > len(tally) / 2:
        return _repeat_k_times(tally)
    radius = tally.numbers["radius"]
    plot_radius = first_known(of_row, radius, len(first_row))[of_row]
    differs = np.abs(radius - plot_radius) > 0
    tally.refuse(
        differs,
        "radius",
        f"This {'sector' if 'sector' in tally else 'plot'} has a different radius on an earlier row.",
        "Correct one of them.",
    )
    boundary = _boundary_trees(tally, of_row, first_row)
    return replace(tally, numbers=tally.numbers | {"distance": np.where(boundary, plot_radius, np.nan)})


def _repeat_k_times(tally: Tally) -> Tally:
    """Turn each row, which represents a whole sector, into k rows."""
    k = KTree(tally.options).k
    if k is None:
        raise tally.log.error("The tally does not say which tree each radius was measured to.", "Use --k, as in --k 6.")
    _require_one_row_per_sector(tally)
    long = tally.take(np.repeat(np.arange(len(tally)), k))
    distance = np.where(np.arange(len(long)) % k == k - 1, long.numbers["radius"], np.nan)
    return replace(long, numbers=long.numbers | {"distance": distance})


def _boundary_trees(tally: Tally, of_row: Ints, first_row: Ints) -> Bools:
    """Mark the tree with its plot's only radius, unless all radii are on first rows; otherwise mark the last tree."""
    written = ~np.isnan(tally.numbers["radius"])
    on_first_rows = bool(written[first_row].all()) and len(first_row) < len(tally)
    marked = (group_sums(of_row, written, len(first_row)) == 1) & (not on_first_rows)
    if marked.all():
        return written
    tree, rows = tally.label("tree"), np.arange(len(tally))
    numbered = "tree" in tally and tree.numerals[1:].all() and "".join(tree.values).isdecimal()
    order = np.argsort(np.array(["0", *tree.values[1:]], float)[tree.codes], kind="stable") if numbered else rows
    last = np.zeros(len(first_row), int)
    last[of_row[order]] = order
    tally.log.warn(
        "boundary-tree",
        f"The {'highest-numbered tree' if numbered else 'last tree listed'} of each plot was assumed to be its "
        "boundary tree.",
        "If it is not, enter the distance on the boundary tree only.",
    )
    return np.where(marked[of_row], written, last[of_row] == rows)
