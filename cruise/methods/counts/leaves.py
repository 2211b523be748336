"""Split a tally of leaf counts into samples by stratum, filters and --by."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_ids, group_sums, split_by
from cruise.findings import Log, pluralize
from cruise.methods.counts import Orchard
from cruise.methods.counts.numbering import LeafRows, check_layout, find_leaf_rows, find_trees, means_no_pest
from cruise.options.common import DesignOptions
from cruise.reading.text import CodedColumn
from cruise.sampling.results import Results
from cruise.tally.filters import apply_filters
from cruise.tally.groups import Labels, by_columns, find_groups
from cruise.tally.model import Tally
from cruise.tally.strata import Strata, by_stratum, describe, find_strata


@dataclass(frozen=True)
class LeafSelection:
    """The leaves and animals that the filters and --by select. `entries` marks the rows that have a count.

    A column that describes leaves, such as a date, selects among them. One that describes animals, such as a stage,
    keeps every leaf, with a zero where it holds no such animal.
    """

    tally: Tally
    entries: Bools
    leaf_rows: LeafRows | None

    @cached_property
    def _columns(self) -> dict[str, CodedColumn]:
        return by_columns(self.tally)

    def _describes_animals(self, column: CodedColumn) -> bool:
        if self.leaf_rows is None:
            return False
        leaf = self.leaf_rows.leaf[self.entries]
        varies = len(group_ids(leaf, column.codes[self.entries])[1]) > len(group_ids(leaf)[1])
        return varies or any(column is self.tally.labels[kind] for kind in self.leaf_rows.kinds)

    @cached_property
    def leaf_columns(self) -> dict[str, CodedColumn]:
        return {name: column for name, column in self._columns.items() if not self._describes_animals(column)}

    @cached_property
    def leaf_filters(self) -> list[Bools]:
        """The mask of each filter on a column that describes leaves."""
        labels = self.tally.filters.labels if self.tally.filters else {}
        return [rows for name, rows in self.tally.passing.items() if not self._describes_animals(labels[name])]

    @cached_property
    def rows(self) -> Ints:
        """All rows of the leaves that pass the filters."""
        return np.flatnonzero(np.logical_and.reduce([self.entries, *self.leaf_filters]))

    def groups(self, strata: int) -> Iterator[tuple[Labels, Ints, Floats]]:
        """Yield the labels, one row per leaf, and the counts: first of all leaves, then of each group."""
        counts = self.tally.numbers["count"]
        groups = [({}, self.rows), *find_groups(self.tally, self._columns, self.rows, strata)]
        if self.leaf_rows is None:
            yield from ((labels, rows, counts[rows]) for labels, rows in groups)
            return
        leaf, first = group_ids(self.leaf_rows.leaf[self.rows])
        leaf_of_row = np.zeros(len(self.tally), np.intp)
        leaf_of_row[self.rows] = leaf
        first_rows = self.rows[first]
        for labels, rows in groups:
            counted = rows[self.tally.kept[rows]]
            if self._is_reported(labels, counted):
                animals = group_sums(leaf_of_row[counted], counts[counted], len(first_rows))
                in_group = self._leaves_in_group(rows[0], labels, first_rows)
                yield labels, first_rows[in_group], animals[in_group]

    def _is_reported(self, labels: Labels, counted: Ints) -> bool:
        """Return False for a kind of animal that was filtered out, or whose label only marks clean leaves."""
        kinds = [self._columns[name] for name in labels if name not in self.leaf_columns]
        if not kinds or self.tally.numbers["count"][counted].any():
            return True
        return len(counted) > 0 and not any(means_no_pest(column.take(counted[:1]))[0] for column in kinds)

    def _leaves_in_group(self, row: int, labels: Labels, first_rows: Ints) -> Bools:
        same = np.ones(len(first_rows), bool)
        for name in labels.keys() & self.leaf_columns.keys():
            codes = self.leaf_columns[name].codes
            same &= codes[first_rows] == codes[row]
        return same


@dataclass(frozen=True)
class Leaves:
    """A sample in which `frequency[i]` leaves held `counts[i]` animals, on `tree[i]` (from 0) if it has two stages.

    `labels` are those of the stratum and of the `group` together.
    """

    stratum: int
    group: Labels
    labels: Labels
    counts: Floats
    frequency: Floats
    tree: Ints | None = None
    tree_names: list[str] = field(default_factory=list)
    all_trees: float = math.inf
    all_leaves: float = math.inf  # per tree; in a one-stage sample, in the whole population

    @property
    def unit_name(self) -> str:
        return "leaf" if self.tree is None else "tree"

    def sum_by_tree(self, per_leaf: Floats | float) -> Floats:
        assert self.tree is not None
        return group_sums(self.tree, self.frequency * per_leaf, len(self.tree_names))

    @cached_property
    def leaves_picked(self) -> Floats:
        return self.sum_by_tree(1.0)

    @cached_property
    def tree_means(self) -> Floats:
        return self.sum_by_tree(self.counts) / self.leaves_picked


def find_leaves(results: Results, tally: Tally) -> tuple[Strata, list[Leaves]]:
    """Return the strata and the samples: one for each whole stratum, then one for each --by group in it."""
    if "count" not in tally:
        raise tally.missing_column_error("count")
    strata = find_strata(tally)
    check_layout(tally)
    trees = find_trees(tally)
    frequency = _frequencies(tally)
    selection = _select(tally, strata, frequency)
    results.tally = selection.tally
    examined = by_stratum(tally, "plots", DesignOptions(tally.options).plots, strata.labels)
    if examined and (trees is not None or selection.leaf_columns or selection.leaf_filters):
        raise tally.log.error(
            "With --plots, uninfested leaves have no rows, so their tree or group is unknown.",
            "Enter a row with a count of 0 for each of them.",
        )

    found = []
    for group, rows, counts in selection.groups(len(strata)):
        for stratum, positions in split_by(strata.of_row[rows], np.arange(len(rows))):
            stratum_rows = rows[positions]
            leaves = Leaves(stratum, group, strata.labels[stratum] | group, counts[positions], frequency[stratum_rows])
            if stratum in examined:
                leaves = _with_clean_leaves(tally.log, leaves, examined[stratum])
            if trees is not None:
                tree, first = group_ids(trees.codes[stratum_rows])
                leaves = replace(leaves, tree=tree, tree_names=trees.values[trees.codes[stratum_rows[first]]].tolist())
            found.append(_with_population_size(tally.log, leaves, Orchard(tally.options)))
    return strata, found


def _frequencies(tally: Tally) -> Floats:
    """Return the number of leaves that each row stands for."""
    if "frequency" not in tally:
        return np.ones(len(tally))
    frequency = tally.numbers["frequency"]
    blank = np.isnan(frequency) & ~np.isnan(tally.numbers["count"])
    tally.warn("missing-measure", blank, "frequency", "A blank frequency was treated as 0.")
    return fill_nan(frequency, 0.0)


def _select(tally: Tally, strata: Strata, frequency: Floats) -> LeafSelection:
    blank = np.isnan(tally.numbers["count"])
    entries = ~blank & (frequency > 0)
    leaf_rows = find_leaf_rows(tally, entries)
    if leaf_rows:
        partly_counted = blank & np.isin(leaf_rows.leaf, leaf_rows.leaf[entries])
        message = "This row has no count, so it adds nothing to its leaf's total."
        tally.warn("missing-measure", partly_counted, "count", message, "Enter 0 if there were no animals.")
        blank &= ~partly_counted
    tally.warn(
        "missing-measure", blank, "count", "This leaf has no count, and was left out.", "Enter 0 if it had no animals."
    )
    selection = LeafSelection(apply_filters(tally, entries), entries, leaf_rows)
    if not len(selection.rows):
        raise tally.log.error("No leaves are left to estimate from.", "Check the counts, frequencies and filters.")
    if len(empty := np.flatnonzero(np.bincount(strata.of_row[selection.rows], minlength=len(strata)) == 0)):
        tally.log.warn(
            "filter-empties-plots", f"No leaves are left in {strata.names(empty)}, so it is not included in any figure."
        )
    return selection


def _with_clean_leaves(log: Log, leaves: Leaves, examined: float) -> Leaves:
    clean = examined - leaves.frequency.sum()
    if clean < 0:
        raise log.error(
            f"--plots is less than the number of leaves listed for {describe(leaves.labels)}.",
            "Use the total number of leaves examined.",
        )
    log.note(f"{pluralize(clean, 'leaf')} with no animals had to be added to reach the number given by --plots.")
    return replace(leaves, counts=np.append(leaves.counts, 0), frequency=np.append(leaves.frequency, clean))


def _with_population_size(log: Log, leaves: Leaves, orchard: Orchard) -> Leaves:
    """Return the sample with its population size. Leaves from a single tree are a one-stage sample of that tree."""
    per_tree = orchard.leaves or math.inf
    if len(leaves.tree_names) == 1:
        log.note("Where all the leaves come from one tree, the estimates and errors apply to that tree only.")
        leaves = replace(leaves, tree=None, all_leaves=per_tree)
    elif leaves.tree is None:
        if orchard.trees and not orchard.leaves:
            log.note("--trees was ignored, because the tally has no tree column and --leaves was not given.")
        leaves = replace(leaves, all_leaves=per_tree * (orchard.trees or 1))
    else:
        leaves = replace(leaves, all_trees=orchard.trees or math.inf, all_leaves=per_tree)
    sampled = leaves.frequency.sum() if leaves.tree is None else leaves.leaves_picked.max()
    if sampled > leaves.all_leaves or len(leaves.tree_names) > leaves.all_trees:
        option = "--leaves" if sampled > leaves.all_leaves else "--trees"
        raise log.error(
            f"{option} is smaller than the sample of {describe(leaves.labels)}.",
            "Use the size of the whole orchard or tree, not of the sample.",
        )
    return leaves
