"""Decide which rows are marked as dead, cut or gone, in whichever column, and which of those hold no tree."""

import re

import numpy as np

from cruise.arrays import Bools, Ints
from cruise.options.reading import Reading
from cruise.reading.text import fold
from cruise.tallies.names import NO_TREES
from cruise.tallies.status import Fate, fates_of_values, says_alive, stumps
from cruise.tallies.tally import Status, Tally

_NO_TREES = re.compile(NO_TREES)


def read_status(tally: Tally) -> Tally:
    """Set each row's status: from the status column or, where that is silent, from the species or an unread column."""
    if "status" not in tally.schema.by_name:
        return tally
    fate, source = np.zeros(len(tally), np.int8), np.full(len(tally), -1, np.int16)
    absent = np.zeros(len(tally), bool)
    for index in _columns_to_search(tally):
        said = _fates_in(tally, index)
        if said is not None:
            taken = (fate == Fate.UNKNOWN) & (said != Fate.UNKNOWN)
            fate[taken], source[taken] = said[taken], index
            absent |= taken & (said > Fate.LIVE) & _holds_no_tree(tally, index, said)
    if "species" in tally.index and not tally.described.all():
        absent |= tally.table.columns[tally.index["species"]].matches(_NO_TREES.fullmatch) & ~tally.described
    return tally.updated(status=Status(fate, source, absent))


def _columns_to_search(tally: Tally) -> list[int]:
    if tally.schema.follows_trees and Reading(tally.options).column.get("status") == "":
        return []
    return [*(tally.index[name] for name in ("status", "species") if name in tally), *tally.unexplained]


def status_meanings(tally: Tally) -> Ints:
    """The `Fate` that each distinct value of the status column means, with the codes of --status."""
    column = tally.table.columns[tally.index["status"]]
    plainly_status = "status" not in tally.optional or tally.schema.follows_trees
    meaning = fates_of_values(column, tally.header("status"), is_status=plainly_status)
    for code, fate in tally.options.values.get("status", {}).items():
        meaning[column.keys == fold(code)] = Fate[fate.upper()]
    return meaning


def _fates_in(tally: Tally, index: int) -> Ints | None:
    """What a column says of each row, or None if it says nothing.

    Outside the status column, a tree is called alive only to explain why it has no dbh.
    """
    column = tally.table.columns[index]
    if index == tally.index.get("status"):
        return status_meanings(tally)[column.codes]
    is_species = index == tally.index.get("species")
    meaning = fates_of_values(column, tally.table.column_name(index), is_species=is_species)
    alive = says_alive(column)
    if not (meaning > Fate.LIVE).any() and not alive.any():
        return None
    lost = np.where(meaning > Fate.LIVE, meaning, Fate.UNKNOWN)[column.codes]
    if not is_species and _describes_plots(tally, lost):
        return None
    return np.where(alive & np.isnan(tally.number("dbh")), Fate.LIVE, lost)


def _describes_plots(tally: Tally, fate: Ints) -> bool:
    """Whether a word such as 'thinned' is on all the trees of some plots and none of the rest, as a treatment is."""
    if (fate == Fate.DEAD).any():
        return False
    marked, rows = fate > Fate.LIVE, np.bincount(tally.plot)
    marks = np.bincount(tally.plot[marked], minlength=len(rows))
    whole = bool(((marks == 0) | (marks == rows)).all())
    return whole and (marks.max() > 1 or rows.max() == 1) and bool((marked & _has_size_or_count(tally)).any())


def _has_size_or_count(tally: Tally) -> Bools:
    return np.asarray(np.logical_or.reduce([tally.number(name) > 0 for name in ("dbh", "count", "volume")]))


def _holds_no_tree(tally: Tally, index: int, fate: Ints) -> Bools:
    """The rows with no dbh and no count. But a gauge counts a dead tree, or one to be cut, at the first visit."""
    if "dbh" not in tally or not (tally.schema.has_count_trees or tally.schema.bare_rows):
        return np.zeros(len(tally), bool)
    standing = (fate != Fate.GONE) & ~stumps(tally.table.columns[index])
    tallied: Bools = tally.in_angle_count & standing & (tally.visit <= 1)
    if not tally.schema.has_count_trees:  # on a k-tree plot, a tree with a distance has its place among the k
        tallied |= tally.number("distance") > 0
    return ~_has_size_or_count(tally) & ~tallied
