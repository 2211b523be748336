"""k-tree tallies in every layout, brought to one row for each tree."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, duplicated, first_known, group_ids, group_sums
from cruise.columns.headers import claim, header_key
from cruise.columns.ids import fill_down
from cruise.methods.ktree import SHEET_TREES, KTree
from cruise.tally.model import Tally

_OF_WHOLE_ROW = ("area", "form_factor", "form_height", "height")  # on a field sheet, these serve each of its trees


class Origins(NamedTuple):
    """The `main` rows give the estimate. Where there are distances from both points and trees, those are `second`."""

    main: Tally
    from_trees: bool = False
    second: Tally | None = None


class Listing(NamedTuple):
    """A tally with a row for each tree and a `distance` column; k, if it is known; whether nearer trees come first."""

    tally: Tally
    k: int | None
    in_order: bool = False


def part_origins(tally: Tally) -> Origins:
    for name in ("sector", "origin"):
        if name in tally:
            tally = replace(tally, labels=tally.labels | {name: fill_down(tally.table, tally.index[name], name, None)})
    if "origin" not in tally:
        return Origins(tally)
    origin = tally.labels["origin"]
    claims = [claim(label, tally.schema) for label in origin.values]
    kinds = np.array(
        [found.name if found else header_key(label) for found, label in zip(claims, origin.values, strict=True)]
    )
    tree, point = (np.isin(kinds, names)[origin.codes] for names in (["tree", "t"], ["plot", "p"]))
    tally.refuse(~tree & ~point, "origin", "This is not an origin.", "Write point or tree.")
    if tree.any() and point.any():
        return Origins(tally.take(np.flatnonzero(point)), second=tally.take(np.flatnonzero(tree)))
    return Origins(tally, from_trees=bool(tree.any()))


def sector_keys(tally: Tally) -> list[Ints]:
    tally.require("plot")
    return [tally.plot_visit, *([tally.labels["sector"].codes] if "sector" in tally else [])]


def sheet_ranks(tally: Tally, prefix: str) -> list[int]:
    """The trees for which a field sheet fills the column d, h, r or azimuth."""
    return [rank for rank in range(1, SHEET_TREES + 1) if f"{prefix}{rank}" in tally]


def one_row_a_tree(tally: Tally) -> Listing:
    if sheet_ranks(tally, "d") or sheet_ranks(tally, "r"):
        return _unfold_sheet(tally)
    k = KTree(tally.options).k
    if "distance" in tally:
        if "radius" in tally:
            tally.log.note(f"The distances were used, and not the column {tally.header('radius')}.")
        return Listing(_unfold_counts(tally), k)
    if "radius" in tally:
        return Listing(_place_radius(_unfold_counts(tally)), k)
    raise tally.missing_column_error("distance", "radius", "r6")


def blank_rows(tally: Tally) -> Bools:
    """The rows with no distance and no measure of a tree."""
    measures = ("distance", "radius", "dbh", "height", "volume", "form_height")
    return np.asarray(np.logical_and.reduce([np.isnan(tally.number(name)) for name in measures]))


def _one_row_each(tally: Tally) -> None:
    again = duplicated(*sector_keys(tally))
    tally.refuse(again, "plot", "This plot has a row already.", "Delete one, or tell halves apart in a sector column.")


def _unfold_sheet(tally: Tally) -> Listing:
    """d1…d6 and r6 on one row become six rows."""
    _one_row_each(tally)
    diameters = max(sheet_ranks(tally, "d"), default=0)
    radii = _sheet_radii(tally, diameters)
    k = _sheet_size(tally, diameters, radii)
    short = _short_rows(tally, k, diameters, radii)
    _check_sheet(tally, k, diameters, radii, short)
    width = max(k, *radii)
    long = tally.take(np.repeat(np.arange(len(tally)), width))
    numbers = {name: values for name, values in long.numbers.items() if name in _OF_WHOLE_ROW}
    blank, ranks = np.full(len(tally), np.nan), range(1, width + 1)
    for prefix, name in (("d", "dbh"), ("h", "height"), ("azimuth", "azimuth")):
        if sheet_ranks(tally, prefix):
            numbers[name] = np.column_stack([tally.number(f"{prefix}{rank}") for rank in ranks]).ravel()
    numbers["distance"] = np.column_stack([radii.get(rank, blank) for rank in ranks]).ravel()
    if ignored := sorted(tally.numbers.keys() & {"dbh", "volume", "count", "azimuth"}):
        tally.log.note(f"A field sheet does not use the column {tally.header(ignored[0])}.")
    long = replace(long, numbers=numbers)
    if short.any():  # its absent trees get no row, but an empty plot keeps one
        present = ~np.isnan(long.number("dbh")) | ~np.isnan(numbers["distance"])
        present[::width] = True
        long = long.take(np.flatnonzero(present | np.repeat(~short, width)))
    return Listing(long, k, in_order=True)


def _sheet_radii(tally: Tally, diameters: int) -> dict[int, Floats]:
    """The distances by rank. A plain radius is that of the last tree with a diameter."""
    if ranks := sheet_ranks(tally, "r"):
        return {rank: tally.numbers[f"r{rank}"] for rank in ranks}
    for name in ("radius", "distance"):
        if name in tally:
            return {diameters: tally.numbers[name]}
    raise tally.missing_column_error(f"r{diameters}", "radius")


def _sheet_size(tally: Tally, diameters: int, radii: dict[int, Floats]) -> int:
    """k: as given, or the rank of the sheet's last tree."""
    asked = KTree(tally.options).k
    k = asked or (diameters if diameters in radii else max(radii))
    if k not in radii or (diameters > k and not asked):
        remedy = "Give the distance to the last tree, or another --k."
        raise tally.log.error(f"The sheet has no distance r{diameters if k in radii else k}.", remedy)
    return k


def _short_rows(tally: Tally, k: int, diameters: int, radii: dict[int, Floats]) -> Bools:
    """The rows that end before tree k. That needs --max-distance, or k of 1, and a cell for each tree before it."""
    countable = all(rank <= diameters or rank in radii for rank in range(1, k))
    allowed = k == 1 or (bool(KTree(tally.options).max_distance) and countable)
    return np.isnan(radii[k]) & np.isnan(tally.number(f"d{k}")) & allowed


def _check_sheet(tally: Tally, k: int, diameters: int, radii: dict[int, Floats], short: Bools) -> None:
    remedy = f"Fill it in. If the search stopped short of tree {k}, list the trees found and give --max-distance."
    tally.refuse(np.isnan(radii[k]) & ~short, f"r{k}", f"The distance to tree {k} is missing.", remedy)
    tally.refuse(radii[k] == 0, f"r{k}", "The distance to the k-th tree is 0.", "Correct it.")
    for rank in range(1, min(k, diameters + 1)):
        missing = np.isnan(tally.number(f"d{rank}")) & ~short
        tally.refuse(missing, f"d{rank}", f"Tree {rank} is missing.", f"Each plot needs its {k} trees.")
    for near, far in pairwise(radii):
        tally.refuse(radii[far] < radii[near], f"r{far}", f"This is less than r{near}.", "List trees by distance.")


def _unfold_counts(tally: Tally) -> Tally:
    if "count" not in tally:
        return tally
    count = np.nan_to_num(tally.numbers["count"], nan=1)
    count[(count == 0) & blank_rows(tally)] = 1
    odd = (count % 1 > 0) | (count < 1) | (count > 100)
    tally.refuse(
        odd, "count", "A k-tree plot counts whole trees.", "Count the boundary tree as 1: the estimator weighs it."
    )
    long = tally.take(np.repeat(np.arange(len(tally)), count.astype(int)))
    return replace(long, numbers={name: values for name, values in long.numbers.items() if name != "count"})


def _place_radius(tally: Tally) -> Tally:
    """Turn a radius into the distance of the boundary tree."""
    tally = replace(tally, index=tally.index | {"distance": tally.index["radius"]})
    of_row, first_row = group_ids(*sector_keys(tally))
    described = tally.numbers.keys() & {"dbh", "height", "volume", "form_height"} or "species" in tally
    if not described and len(first_row) > len(tally) / 2:
        return _unfold_radii(tally)
    radius = tally.numbers["radius"]
    own = first_known(of_row, radius, len(first_row))[of_row]
    tally.refuse(np.abs(radius - own) > 0, "radius", "This plot has another radius on an earlier row.", "Give it one.")
    boundary = _boundary_trees(tally, of_row, first_row)
    return replace(tally, numbers=tally.numbers | {"distance": np.where(boundary, own, np.nan)})


def _unfold_radii(tally: Tally) -> Tally:
    """A row that stands for a whole sector becomes k rows."""
    k = KTree(tally.options).k
    if k is None:
        raise tally.log.error("The tally does not say to which tree each radius runs.", "Give --k, as in --k 6.")
    _one_row_each(tally)
    long = tally.take(np.repeat(np.arange(len(tally)), k))
    distance = np.where(np.arange(len(long)) % k == k - 1, long.numbers["radius"], np.nan)
    return replace(long, numbers=long.numbers | {"distance": distance})


def _boundary_trees(tally: Tally, of_row: Ints, first_row: Ints) -> Bools:
    """A radius written once marks the boundary tree, unless it only heads the plot's rows. Else the last tree is it."""
    written = ~np.isnan(tally.numbers["radius"])
    heads_plots = bool(written[first_row].all()) and len(first_row) < len(tally)
    marked = (group_sums(of_row, written, len(first_row)) == 1) & (not heads_plots)
    if marked.all():
        return written
    tree, rows = tally.label("tree"), np.arange(len(tally))
    numbered = "tree" in tally and tree.numerals[1:].all() and "".join(tree.values).isdecimal()
    order = np.argsort(np.array(["0", *tree.values[1:]], float)[tree.codes], kind="stable") if numbered else rows
    last = np.zeros(len(first_row), int)
    last[of_row[order]] = order
    tally.log.warn(
        "boundary-tree",
        f"The {'highest-numbered tree' if numbered else 'last tree listed'} of each plot was taken as "
        "its boundary tree.",
        "If it is not, write the distance on the boundary tree only.",
    )
    return np.where(marked[of_row], written, last[of_row] == rows)
