"""The sectors of k-tree plots, their validation, and the rank of each tree in its sector."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, cumcount, duplicated, group_ids, group_min_max, group_sums, mask_of
from cruise.checks.rows import warn_of_absent_trees, warn_of_empty_rows
from cruise.columns.headers import header_key
from cruise.findings import pluralize, quote_option
from cruise.methods.ktree import KTree
from cruise.methods.ktree.layouts import blank_rows, sector_keys, to_tree_rows
from cruise.reading.text import CodedColumn, strings
from cruise.sampling.jackknife import Replicates
from cruise.sampling.sample import Sample, build_sample
from cruise.tally.model import Tally

_SECTOR_HEADERS = {2: "half|side|halfte|moitie|mitad|metade|puolisko|polkrog|polovica", 4: "quarter|[cq]uadrante?|象限"}
_SEARCH_STOPPED = "If the search stopped at some distance, use --max-distance."
_MOSTLY_SINGLE = 0.8  # sectors for each row, where a sector is meant to have one tree
_TOLERANCE = 1 + 1e-9  # allows for rounding in unit conversion


@dataclass(frozen=True)
class Sectors:
    """The sectors of all plots, `per_plot` to a plot, each searched no further than `limit` (NaN if not given).

    For each sector: its `plot`, and the trees `found` in it, at most k.
    For each row: its sector (`of_row`), its `rank` (1 is the nearest tree), and a `tie` id shared by equidistant trees.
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
        """Return a mask of the sectors with fewer than k trees. At k = 1, those are the vacant ones."""
        return self.found < self.k

    @cached_property
    def stratum(self) -> Ints:
        return self.sample.stratum_of_plot[self.plot]

    @cached_property
    def radius(self) -> Floats:
        """Return each sector's radius: to its k-th tree, else the limit, else to its stratum's farthest k-th tree."""
        radius = self.distances(self.k)
        if not self.short.any():
            return radius
        farthest = group_min_max(self.stratum, radius, len(self.sample.strata))[1][self.stratum]
        return np.where(self.short, farthest if np.isnan(self.limit) else self.limit, radius)

    def distances(self, rank: int) -> Floats:
        """Return each sector's distance to its tree of this rank, or NaN if that was not measured."""
        taken, rows = np.full(len(self.plot), np.nan), np.flatnonzero(self.rank == rank)
        taken[self.of_row[rows]] = self.distance[rows]
        return np.where(self.short & (self.found < rank), np.nan, taken)

    def tree_weights(self, boundary: float) -> Floats:
        """Return 1 for an inner tree, `boundary` for the k-th and 0 beyond, averaged over ties to ignore row order."""
        share = np.where(self.rank > self.found[self.of_row], 0.0, np.where(self.rank == self.k, boundary, 1.0))
        size = np.bincount(self.tie)
        return share if len(size) == len(share) else (group_sums(self.tie, share, len(size)) / size)[self.tie]

    def total(self, values: Floats | Ints | Bools) -> Replicates:
        """Sum a value per sector over each stratum."""
        design = self.sample.design
        return design.total(group_sums(self.sample.unit_of_plot[self.plot], values, design.units))


def find_sectors(tally: Tally, from_trees: bool) -> Sectors:
    tally, k, in_order = to_tree_rows(_without_empty_rows(tally))
    tally, k = _mend_quarters(_with_stated_sectors(tally, k, in_order), k)
    limit = tally.in_metric(KTree.max_distance) or np.nan
    sample = build_sample(tally, items=~_vacant_rows(tally))
    tally = sample.tally
    of_row, first_row = sample.plot, sample.first_row
    if "sector" in tally:
        of_row, first_row = group_ids(sample.plot, tally.labels["sector"].codes)
    if "tree" in tally and not in_order:
        _check_tree_numbers(tally, of_row)
    size = np.bincount(of_row[sample.items], minlength=len(first_row))
    per_plot = _sectors_per_plot(sample, first_row, may_be_vacant=bool(np.isfinite(limit) or (k or size.max()) == 1))
    k = _check_tree_counts(sample, of_row, first_row, size, k, limit)
    _check_distances(sample, of_row, first_row, size, k, in_order)
    rank, tie, distance = _rank_trees(sample, of_row, k, in_order)
    remedy = "Correct it. If no tree was found, leave it blank."
    tally.refuse((distance == 0) & (rank == k), "distance", "The distance to the k-th tree is 0.", remedy)
    if from_trees:
        tally.refuse(
            distance == 0, "distance", "The tree at the centre does not count as a neighbour.", "Delete its row."
        )

    found = np.minimum(size - _count_beyond_limit(tally, of_row, rank <= k, limit, len(size)), k)
    plot, found = _add_unlisted(sample, sample.plot[first_row], found, per_plot, k, limit)
    sectors = Sectors(sample, k, per_plot, limit, from_trees, plot, found, of_row, rank, tie, distance)
    inside = sectors.tree_weights(1.0) > 0
    if ignored := int((~inside & (rank > k)).sum()):
        tally.log.note(f"With --k {k}, the estimate ignores {pluralize(ignored, 'tree')} beyond the nearest {k}.")
    return replace(sectors, sample=replace(sample, kept=sample.kept & inside))


def _with_stated_sectors(tally: Tally, k: int | None, in_order: bool) -> Tally:
    """Apply --sectors to a tally that does not name them: a point's rows are those of one sector after another."""
    stated = KTree(tally.options).sectors or 1
    if stated == 1 or "sector" in tally:
        return tally
    rows = np.bincount(tally.plot_visit)
    each = (k if not in_order else None) or _mode(rows) // stated
    if not each or (each > 1 and (rows != each * stated).any()) or (rows > each * stated).any():
        tally.refuse(
            mask_of(group_ids(tally.plot_visit)[1][rows != (each or 1) * stated], len(tally)),
            "plot",
            lambda row: (
                f"This point has {pluralize(int(rows[tally.plot_visit[row]]), 'tree')}, but should have {each or 1} "
                f"from each of {stated} sectors."
            ),
            "Correct its rows or --sectors, or name each tree's sector in a column.",
        )
    if in_order:
        remedy = "Enter a row for each sector, and name it in a column headed sector."
        raise tally.log.error("--sectors cannot be used on a sheet with one row per plot.", remedy)
    return _with_sectors(tally, cumcount(tally.plot_visit) // each)


def _with_sectors(tally: Tally, sector: Ints) -> Tally:
    names = CodedColumn(sector + 1, strings(["", *map(str, range(1, sector.max() + 2))]))
    return tally.updated(labels=tally.labels | {"sector": names})


def _mend_quarters(tally: Tally, k: int | None) -> tuple[Tally, int | None]:
    """Where each sector has one tree, put up with a point that names a sector twice. Return the tally and k."""
    if "sector" not in tally or k not in (None, 1):
        return tally, k
    sector, first = group_ids(*sector_keys(tally))
    plot, doubled = tally.plot_visit, duplicated(sector)
    expected = _expected_sectors(tally, np.bincount(plot[first]))
    if not doubled.any() or expected < 3 or len(first) < _MOSTLY_SINGLE * len(tally):
        return tally, k
    mislabelled = ((np.bincount(plot) <= expected) & (group_sums(plot, doubled, 0) > 0))[plot]
    message = (
        "This point has one quarter twice and lacks another. Each of its trees was assumed to be in a different "
        "quarter."
    )
    tally.warn("doubled-sector", doubled & mislabelled, "sector", message, "Correct the label.")
    if not k:
        message = "This quarter has two trees, and only the nearer was used."
        tally.warn("doubled-sector", doubled & ~mislabelled, "sector", message, "Delete one row, or correct its point.")
    mended = _with_sectors(tally, np.where(mislabelled, cumcount(plot), tally.labels["sector"].codes))
    return mended, 1 if (doubled & ~mislabelled).any() else k


def _without_empty_rows(tally: Tally) -> Tally:
    """Drop the rows that hold no tree, such as stumps, but keep one in each sector that has no other row."""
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
    """Mark each sector's only row if it has no distance or measurement. If k is above 1, a species makes it a tree."""
    vacant = blank_rows(tally)
    if not vacant.any():
        return vacant
    of_row = group_ids(*sector_keys(tally))[0]
    rows = np.bincount(of_row)
    vacant &= (rows == 1)[of_row]
    named = vacant & (tally.label("species").codes > 0) & ~tally.absent
    if (KTree(tally.options).k or rows.max()) > 1:
        return vacant & ~named
    message = "This row has a species but no distance, and was treated as vacant."
    tally.warn("vacant-sectors", named, "species", message, "If there is a tree, enter its distance.")
    return vacant


def _check_tree_numbers(tally: Tally, of_row: Ints) -> None:
    """Report repeated tree numbers, except on another stem of the tree or on rows repeated from one count."""
    tree = tally.labels["tree"].codes
    repeated = duplicated(of_row, tree, tally.label("stem").codes) & (tree > 0)
    repeated &= np.diff(tally.table.lines, prepend=0) != 0
    tally.flag(
        "error", repeated, "tree", "This tree is listed twice on its plot.", "Delete one row, or renumber the tree."
    )


def _count_beyond_limit(tally: Tally, of_row: Ints, wanted: Bools, limit: float, sectors: int) -> Ints:
    """Count each sector's trees beyond --max-distance, which a search that stopped there would not have found."""
    distance = tally.numbers["distance"]
    beyond = distance > limit * _TOLERANCE
    if (dropped := beyond & wanted).any():
        message = f"This is beyond --max-distance, {tally.show(limit, 'length')}"
        remedy = "Correct it, or set --max-distance to the distance that every search reached."
        incomplete = (group_sums(of_row, np.isnan(distance), sectors) > 0)[of_row]
        tally.refuse(dropped & incomplete, "distance", f"{message}.", remedy)
        tally.warn("beyond-limiting-distance", dropped, "distance", f"{message}, so the tree was left out.", remedy)
    return np.bincount(of_row[beyond], minlength=sectors)


def _add_unlisted(sample: Sample, plot: Ints, found: Ints, per_plot: int, k: int, limit: float) -> tuple[Ints, Ints]:
    """Append the vacant sectors that have no row to `plot` and `found`."""
    unlisted = np.repeat(np.arange(sample.plots), per_plot - np.bincount(plot, minlength=sample.plots))
    if len(unlisted) and k > 1 and np.isnan(limit):
        raise sample.tally.log.error("Some plots have no tree.", _SEARCH_STOPPED)
    return np.concatenate([plot, unlisted]), np.concatenate([found, np.zeros(len(unlisted), int)])


def _mode(counts: Ints) -> int:
    """Return the most frequent count, or the greatest of those that tie."""
    frequency = np.bincount(counts)
    return int(np.flatnonzero(frequency == frequency.max())[-1])


def _expected_sectors(tally: Tally, found: Ints) -> int:
    """Return the sectors on a plot: as stated, or as the header says, or else the commonest of the numbers `found`."""
    named = [count for count, names in _SECTOR_HEADERS.items() if re.search(names, header_key(tally.header("sector")))]
    usual = _mode(found)
    return KTree(tally.options).sectors or (named[0] if named and usual <= named[0] else max(usual, 2))


def _sectors_per_plot(sample: Sample, first_row: Ints, *, may_be_vacant: bool) -> int:
    tally = sample.tally
    if "sector" not in tally:
        return 1
    found = np.bincount(sample.plot[first_row])
    expected = _expected_sectors(tally, found)

    def fault(row: int) -> str:
        count = int(found[sample.plot[row]])
        there = f"There {'is' if count == 1 else 'are'} {pluralize(count, 'sector')}"
        return f"{there} on {sample.plot_name(row)}, not {expected}."

    too_few = (found < expected) & may_be_vacant
    tally.refuse(
        mask_of(sample.first_row[(found != expected) & ~too_few], len(tally)),
        "sector",
        fault,
        "Add the missing half or quarter, with a blank distance if it is vacant, or correct the label. "
        "For whole circles, leave the column blank.",
    )
    tally.warn(
        "vacant-sectors",
        mask_of(sample.first_row[too_few], len(tally)),
        "sector",
        lambda row: f"{fault(row)} A sector with no row was treated as vacant.",
        "If it is vacant, add a row with a blank distance.",
    )
    return expected


def _check_tree_counts(sample: Sample, of_row: Ints, first_row: Ints, size: Ints, k: int | None, limit: float) -> int:
    """Check the number of trees in each sector, and return k: as given, or else the most frequent number."""
    tally = sample.tally
    wanted = k or _mode(size[size > 0])
    may_be_short = wanted == 1 or np.isfinite(limit)
    wrong = (size < wanted) & (not may_be_short)
    if k and size.max() == 1:
        remedy = f"If each row gives the distance to tree {k}, use "
        remedy += f"{quote_option('--column', 'radius=' + tally.header('distance'))}."
    elif k:
        remedy = f"Add the missing trees, or use a smaller --k. {_SEARCH_STOPPED}"
    else:
        wrong |= size > wanted
        remedy = "Add the missing tree, or delete the extra one. To use only the nearest trees, set --k."
        remedy = "Set --k, or delete the extra tree." if np.isfinite(limit) else f"{remedy} {_SEARCH_STOPPED}"
    if k and k > 1 and (size == 1).all():  # each row is a plot's radius, and not a short plot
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
    """Check that each sector with k trees has the distance to the last one."""
    tally = sample.tally
    unknown = np.isnan(tally.numbers["distance"]) & (size >= k)[of_row]
    known = size - group_sums(of_row, unknown, len(size))
    remedy = "Enter it. If the sector is vacant, leave the tree's measurements blank too."
    tally.refuse(
        mask_of(first_row[(known == 0) & (size >= k)], len(tally)),
        "distance",
        "This tree has no distance." if k == 1 else "This plot has no distance.",
        remedy if k == 1 else "Enter the distance to its last tree.",
    )
    if in_order:
        return
    message = f"The nearest {k} trees cannot be identified without this distance."
    tally.refuse(unknown & (size > k)[of_row], "distance", message, "Fill it in.")
    if (known[size >= k] > 1).any():
        message = "This tree has no distance, and was assumed to be inside the plot's boundary."
        tally.warn("boundary-tree", unknown, "distance", message)


def _rank_trees(sample: Sample, of_row: Ints, k: int, in_order: bool) -> tuple[Ints, Ints, Floats]:
    """Return each tree's rank, its tie id, and its distance (NaN if the rank is uncertain)."""
    tally = sample.tally
    distance, rows = tally.numbers["distance"], np.arange(len(of_row))
    order = rows
    if not in_order:  # sort by sector, then by distance, with missing distances first
        order = np.argsort(of_row + np.nan_to_num(distance / (2 * np.nanmax(distance) + 1), nan=-0.25))
    size = np.bincount(of_row)
    rank, tie = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
    rank[order] = rows - np.repeat(np.cumsum(size) - size, size) + 1
    tie[order] = np.cumsum((np.diff(distance[order], prepend=np.nan) != 0) | (rank[order] == 1)) - 1
    if in_order:
        return rank, rows, distance
    if "dbh" in tally and "tree" not in tally and KTree(tally.options).k and tie.max() + 1 < len(tie):
        tied = np.flatnonzero(np.bincount(tie)[tie] > 1)
        duplicates = tied[duplicated(tie[tied], np.unique(tally.numbers["dbh"][tied], return_inverse=True)[1])]
        duplicates = duplicates[(rank[duplicates] <= k) & (np.diff(tally.table.lines, prepend=0)[duplicates] != 0)]
        message = "Another tree on this plot has the same distance and dbh."
        remedy = "If it is the same tree, delete one row."
        tally.warn("repeated-tree-numbers", mask_of(duplicates, len(rows)), "distance", message, remedy)
    partial = (group_sums(of_row, np.isnan(distance), len(size)) > 0)[of_row]
    return rank, tie, np.where(partial & (rank < k), np.nan, distance)
