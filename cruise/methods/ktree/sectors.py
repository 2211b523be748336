"""The sectors of k-tree plots, checked, with the rank of each tree in its sector."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, duplicated, group_ids, group_min_max, group_sums, mask_of
from cruise.checks.rows import warn_of_absent_trees, warn_of_empty_rows
from cruise.columns.headers import header_key
from cruise.findings import pluralize, quote_option
from cruise.methods.ktree import KTree
from cruise.methods.ktree.layouts import blank_rows, one_row_a_tree, sector_keys
from cruise.sampling.jackknife import Replicates
from cruise.sampling.sample import Sample, build_sample
from cruise.tally.model import Tally

_SECTORS_NAMED = {2: "half|side|halfte|moitie|mitad|metade|puolisko|polkrog|polovica", 4: "quarter|[cq]uadrante?|象限"}
_SEARCH_STOPPED = "If the search stopped at some distance, give --max-distance."
_SLACK = 1 + 1e-9  # for the rounding of a change of unit


@dataclass(frozen=True)
class Sectors:
    """Each plot has `per_plot` sectors, which the search took as far as `limit` (NaN if not given).

    For each sector: its `plot`, and the trees `found` in it, at most k.
    For each row: its sector `of_row`; its `rank`, 1 for the nearest tree; the `tie` that trees equally far share.
    """

    sample: Sample
    k: int
    per_plot: int
    limit: float
    from_trees: bool
    plot: Ints
    found: Ints
    of_row: Ints
    rank: Ints
    tie: Ints
    distance: Floats

    @cached_property
    def short(self) -> Bools:
        """The sectors with fewer than k trees; at k = 1, the vacant ones."""
        return self.found < self.k

    @cached_property
    def stratum(self) -> Ints:
        return self.sample.stratum_of_place[self.plot]

    @cached_property
    def reach(self) -> Floats:
        """How far each sector runs: to its k-th tree, else to the limit, else to the farthest tree of its stratum."""
        reach = self.distances(self.k)
        if not self.short.any():
            return reach
        farthest = group_min_max(self.stratum, reach, len(self.sample.strata))[1][self.stratum]
        return np.where(self.short, farthest if np.isnan(self.limit) else self.limit, reach)

    def distances(self, rank: int) -> Floats:
        """Each sector's distance to its tree of this rank, NaN where that was not taken."""
        taken, rows = np.full(len(self.plot), np.nan), np.flatnonzero(self.rank == rank)
        taken[self.of_row[rows]] = self.distance[rows]
        return np.where(self.short & (self.found < rank), np.nan, taken)

    def shares(self, boundary: float) -> Floats:
        """1 for an inner tree, `boundary` for the k-th and 0 beyond. Tied trees share, so row order does not count."""
        share = np.where(self.rank > self.found[self.of_row], 0.0, np.where(self.rank == self.k, boundary, 1.0))
        size = np.bincount(self.tie)
        return share if len(size) == len(share) else (group_sums(self.tie, share, len(size)) / size)[self.tie]

    def total(self, values: Floats | Ints | Bools) -> Replicates:
        """A value of each sector, summed over its stratum."""
        design = self.sample.design
        return design.total(group_sums(self.sample.unit_of_place[self.plot], values, design.units))


def find_sectors(tally: Tally, from_trees: bool) -> Sectors:
    tally, k, in_order = one_row_a_tree(_without_empty_rows(tally))
    limit = tally.in_metric(KTree.max_distance) or np.nan
    sample = build_sample(tally, items=~_vacant_rows(tally))
    tally = sample.tally
    of_row, first_row = sample.place, sample.first_row
    if "sector" in tally:
        of_row, first_row = group_ids(sample.place, tally.labels["sector"].codes)
    if "tree" in tally and not in_order:
        _check_numbers(tally, of_row)
    per_plot = _sectors_per_plot(sample, first_row, limit)
    size = np.bincount(of_row[sample.items], minlength=len(first_row))
    k = _check_sizes(sample, of_row, first_row, size, k, limit)
    _check_distances(sample, of_row, first_row, size, k, in_order)
    rank, tie, distance = _rank(sample, of_row, k, in_order)
    _refuse_zeros(tally, distance == 0, rank == k, from_trees)

    found = np.minimum(size - _beyond_limit(tally, of_row, rank <= k, limit, len(size)), k)
    plot, found = _with_unlisted(sample, sample.place[first_row], found, per_plot, k, limit)
    sectors = Sectors(sample, k, per_plot, limit, from_trees, plot, found, of_row, rank, tie, distance)
    inside = sectors.shares(1.0) > 0
    if passed := int((~inside & (rank > k)).sum()):
        tally.log.note(f"--k {k} passed over {pluralize(passed, 'tree')} beyond the nearest {k}.")
    return replace(sectors, sample=replace(sample, kept=sample.kept & inside))


def _without_empty_rows(tally: Tally) -> Tally:
    """Drop the rows that hold no tree, such as stumps, but for one in each sector that has no others."""
    empty = ~tally.is_item & blank_rows(tally)
    if not empty.any():
        return tally
    sector, first = group_ids(*sector_keys(tally))
    empty[first[group_sums(sector, ~empty, 0) == 0]] = False
    if not empty.any():
        return tally
    warn_of_empty_rows(tally, empty)
    warn_of_absent_trees(tally)
    return tally.take(np.flatnonzero(~empty))


def _vacant_rows(tally: Tally) -> Bools:
    """A sector's only row, if it has no distance and no measure. Where k is above 1, a species makes it a tree."""
    vacant = blank_rows(tally)
    if not vacant.any():
        return vacant
    of_row = group_ids(*sector_keys(tally))[0]
    rows = np.bincount(of_row)
    vacant &= (rows == 1)[of_row]
    named = vacant & (tally.label("species").codes > 0) & ~tally.absent
    if (KTree(tally.options).k or rows.max()) > 1:
        return vacant & ~named
    message = "This row has a species and no distance, and was taken as vacant."
    tally.warn("vacant-sectors", named, "species", message, "If a tree stands there, give its distance.")
    return vacant


def _check_numbers(tally: Tally, of_row: Ints) -> None:
    """A tree's number may come again only on another stem of it, or on the rows that one count unfolds to."""
    tree = tally.labels["tree"].codes
    again = duplicated(of_row, tree, tally.label("stem").codes) & (tree > 0)
    again &= np.diff(tally.table.lines, prepend=0) != 0
    tally.flag("error", again, "tree", "This tree is listed twice on its plot.", "Delete one row, or renumber.")


def _refuse_zeros(tally: Tally, zero: Bools, boundary: Bools, from_trees: bool) -> None:
    remedy = "Correct it. If no tree was found, leave it blank."
    tally.refuse(zero & boundary, "distance", "The distance to the k-th tree is 0.", remedy)
    if from_trees:
        tally.refuse(zero, "distance", "The tree at the centre is no neighbour.", "Delete its row.")


def _beyond_limit(tally: Tally, of_row: Ints, wanted: Bools, limit: float, sectors: int) -> Ints:
    """How many trees of each sector lie beyond --max-distance. A search that stopped there would not have them."""
    distance = tally.numbers["distance"]
    beyond = distance > limit * _SLACK
    if (beyond & wanted).any():
        message = f"This is beyond --max-distance, {tally.show(limit, 'length')}"
        remedy = "Correct it, or give the distance to which every search went."
        unsure = (group_sums(of_row, np.isnan(distance), sectors) > 0)[of_row]
        tally.refuse(beyond & wanted & unsure, "distance", f"{message}.", remedy)
        tally.warn(
            "beyond-limiting-distance", beyond & wanted, "distance", f"{message}, so the tree was left out.", remedy
        )
    return np.bincount(of_row[beyond], minlength=sectors)


def _with_unlisted(sample: Sample, plot: Ints, found: Ints, per_plot: int, k: int, limit: float) -> tuple[Ints, Ints]:
    """Each sector's plot and trees, followed by those of the vacant sectors that have no row."""
    unlisted = np.repeat(np.arange(sample.places), per_plot - np.bincount(plot, minlength=sample.places))
    if len(unlisted) and k > 1 and np.isnan(limit):
        raise sample.tally.log.error("Some plots have no tree.", _SEARCH_STOPPED)
    return np.concatenate([plot, unlisted]), np.concatenate([found, np.zeros(len(unlisted), int)])


def _commonest(counts: Ints) -> int:
    """Of counts that are equally common, the greatest."""
    times = np.bincount(counts)
    return int(np.flatnonzero(times == times.max())[-1])


def _sectors_per_plot(sample: Sample, first_row: Ints, limit: float) -> int:
    tally = sample.tally
    if "sector" not in tally:
        return 1
    found = np.bincount(sample.place[first_row])
    named = [count for count, names in _SECTORS_NAMED.items() if re.search(names, header_key(tally.header("sector")))]
    usual = _commonest(found)
    expected = named[0] if named and usual <= named[0] else max(usual, 2)

    def fault(row: int) -> str:
        count = int(found[sample.place[row]])
        there = f"There {'is' if count == 1 else 'are'} {pluralize(count, 'sector')}"
        return f"{there} on {sample.place_name(row)}, not {expected}."

    lacking = (found < expected) & np.isfinite(limit)
    tally.refuse(
        mask_of(sample.first_row[(found != expected) & ~lacking], len(tally)),
        "sector",
        fault,
        "Add the missing half or quarter, with a blank distance if it is vacant, or correct the label. "
        "For whole circles, leave the column blank.",
    )
    tally.warn(
        "vacant-sectors",
        mask_of(sample.first_row[lacking], len(tally)),
        "sector",
        lambda row: f"{fault(row)} A sector with no row was taken as vacant.",
        "If it is, give it a row with a blank distance.",
    )
    return expected


def _check_sizes(sample: Sample, of_row: Ints, first_row: Ints, size: Ints, k: int | None, limit: float) -> int:
    """k: as given, or the number of trees that each sector lists."""
    tally = sample.tally
    wanted = k or _commonest(size[size > 0])
    may_be_short = wanted == 1 or np.isfinite(limit)
    wrong = (size < wanted) & (not may_be_short)
    if k and size.max() == 1:
        remedy = f"If each row gives the distance to tree {k}, give "
        remedy += f"{quote_option('--column', 'radius=' + tally.header('distance'))}."
    elif k:
        remedy = f"Add the missing trees, or give a smaller --k. {_SEARCH_STOPPED}"
    else:
        wrong |= size > wanted
        remedy = "Add the missing tree, or delete the one too many. To take the nearest few, give --k."
        remedy = "Give --k, or delete the tree too many." if np.isfinite(limit) else f"{remedy} {_SEARCH_STOPPED}"
    if k and k > 1 and (size == 1).all():  # not a tally of short plots, but of radii
        wrong = size < k
    subject = "A sector of this plot" if "sector" in tally else "This plot"
    tally.refuse(
        mask_of(first_row[wrong], len(tally)),
        "plot",
        lambda row: f"{subject} lists {pluralize(int(size[of_row[row]]), 'tree')}, not {wanted}.",
        remedy,
    )
    return wanted


def _check_distances(sample: Sample, of_row: Ints, first_row: Ints, size: Ints, k: int, in_order: bool) -> None:
    """A sector that holds its k trees needs the distance to the last."""
    tally = sample.tally
    unknown = np.isnan(tally.numbers["distance"]) & (size >= k)[of_row]
    known = size - group_sums(of_row, unknown, len(size))
    remedy = "Give it. If the sector is vacant, leave the tree's measures blank too."
    tally.refuse(
        mask_of(first_row[(known == 0) & (size >= k)], len(tally)),
        "distance",
        "This tree has no distance." if k == 1 else "This plot has no distance.",
        remedy if k == 1 else "Give that of its last tree.",
    )
    if in_order:
        return
    message = f"The nearest {k} cannot be told without this distance."
    tally.refuse(unknown & (size > k)[of_row], "distance", message, "Fill it in.")
    if (known[size >= k] > 1).any():
        tally.warn(
            "boundary-tree", unknown, "distance", "This tree has no distance, and was taken to be an inner tree."
        )


def _rank(sample: Sample, of_row: Ints, k: int, in_order: bool) -> tuple[Ints, Ints, Floats]:
    """Each tree's rank, its tie, and its distance where the rank is sure."""
    tally = sample.tally
    distance, rows = tally.numbers["distance"], np.arange(len(of_row))
    order = (
        rows if in_order else np.argsort(of_row + np.nan_to_num(distance / (2 * np.nanmax(distance) + 1), nan=-0.25))
    )
    size = np.bincount(of_row)
    rank, tie = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
    rank[order] = rows - np.repeat(np.cumsum(size) - size, size) + 1
    tie[order] = np.cumsum((np.diff(distance[order], prepend=np.nan) != 0) | (rank[order] == 1)) - 1
    if in_order:
        return rank, rows, distance
    if "dbh" in tally and "tree" not in tally and KTree(tally.options).k and tie.max() + 1 < len(tie):
        tied = np.flatnonzero(np.bincount(tie)[tie] > 1)
        twins = tied[duplicated(tie[tied], np.unique(tally.numbers["dbh"][tied], return_inverse=True)[1])]
        twins = twins[(rank[twins] <= k) & (np.diff(tally.table.lines, prepend=0)[twins] != 0)]
        tally.warn(
            "repeated-tree-numbers",
            mask_of(twins, len(rows)),
            "distance",
            "Another tree of this plot has this distance and dbh.",
            "If it is the same tree, delete one row.",
        )
    partial = (group_sums(of_row, np.isnan(distance), len(size)) > 0)[of_row]
    return rank, tie, np.where(partial & (rank < k), np.nan, distance)
