"""Split a tally of leaf counts into the sets of leaves that the filters and --by ask for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_ids, group_sums, split_by
from cruise.findings import Log, pluralize
from cruise.methods.counts import Orchard
from cruise.methods.counts.numbering import SharedLeaves, doubt_layout, find_shared_leaves, find_trees, names_no_pest
from cruise.options.common import Layout
from cruise.reading.text import CodedColumn
from cruise.sampling.results import Results
from cruise.tally.filters import apply_filters
from cruise.tally.groups import Labels, by_columns, find_groups
from cruise.tally.model import Tally
from cruise.tally.strata import Strata, by_stratum, describe, find_strata


@dataclass(frozen=True)
class Selection:
    """A column is of leaves, as a date is, or of animals, as a stage is.

    One of leaves chooses among them. One of animals takes every leaf, with a zero where it holds no such animal.
    `entries` are the rows that have a count.
    """

    tally: Tally
    entries: Bools
    shared: SharedLeaves | None

    @cached_property
    def _columns(self) -> dict[str, CodedColumn]:
        return by_columns(self.tally)

    def _of_animals(self, text: CodedColumn) -> bool:
        if self.shared is None:
            return False
        leaf = self.shared.leaf[self.entries]
        varies = len(group_ids(leaf, text.codes[self.entries])[1]) > len(group_ids(leaf)[1])
        return varies or any(text is self.tally.labels[kind] for kind in self.shared.kinds)

    @cached_property
    def _leaf_columns(self) -> dict[str, CodedColumn]:
        return {name: text for name, text in self._columns.items() if not self._of_animals(text)}

    @cached_property
    def _leaf_filters(self) -> list[Bools]:
        """The rows that pass each filter on a column of leaves."""
        labels = self.tally.filters.labels if self.tally.filters else {}
        return [rows for name, rows in self.tally.passing.items() if not self._of_animals(labels[name])]

    @property
    def chooses_leaves(self) -> bool:
        return bool(self._leaf_columns or self._leaf_filters)

    @cached_property
    def rows(self) -> Ints:
        """All rows of the leaves that the filters leave."""
        return np.flatnonzero(np.logical_and.reduce([self.entries, *self._leaf_filters]))

    def groups(self, strata: int) -> Iterator[tuple[Labels, Ints, Floats]]:
        """The whole, and then each group: its labels, a row for each of its leaves, and their counts."""
        counts = self.tally.numbers["count"]
        groups = [({}, self.rows), *find_groups(self.tally, self._columns, self.rows, strata)]
        if self.shared is None:
            yield from ((labels, rows, counts[rows]) for labels, rows in groups)
            return
        leaf, first = group_ids(self.shared.leaf[self.rows])
        leaf_of_row = np.zeros(len(self.tally), np.intp)
        leaf_of_row[self.rows] = leaf
        heads = self.rows[first]
        for labels, rows in groups:
            counted = rows[self.tally.kept[rows]]
            if self._is_wanted(labels, counted):
                animals = group_sums(leaf_of_row[counted], counts[counted], len(heads))
                own = self._leaves_like(rows[0], labels, heads)
                yield labels, heads[own], animals[own]

    def _is_wanted(self, labels: Labels, counted: Ints) -> bool:
        """A kind of animal that was filtered out, or that only marks clean leaves, is no group."""
        kinds = [self._columns[name] for name in labels if name not in self._leaf_columns]
        if not kinds or self.tally.numbers["count"][counted].any():
            return True
        return len(counted) > 0 and not any(names_no_pest(text.take(counted[:1]))[0] for text in kinds)

    def _leaves_like(self, row: int, labels: Labels, heads: Ints) -> Bools:
        own = np.ones(len(heads), bool)
        for name in labels.keys() & self._leaf_columns.keys():
            codes = self._leaf_columns[name].codes
            own &= codes[heads] == codes[row]
        return own


@dataclass(frozen=True)
class Leaves:
    """`frequency[i]` leaves held `counts[i]` animals. With two stages they grew on `tree[i]`, numbered from 0.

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
    all_leaves: float = math.inf  # on a tree, or in one stage in all

    @property
    def unit_name(self) -> str:
        return "leaf" if self.tree is None else "tree"

    def by_tree(self, per_leaf: Floats | float) -> Floats:
        """The sum over each tree's leaves."""
        assert self.tree is not None
        return group_sums(self.tree, self.frequency * per_leaf, len(self.tree_names))

    @cached_property
    def picked(self) -> Floats:
        """The leaves taken from each tree."""
        return self.by_tree(1.0)

    @cached_property
    def tree_means(self) -> Floats:
        return self.by_tree(self.counts) / self.picked


def find_leaves(results: Results, tally: Tally) -> tuple[Strata, list[Leaves]]:
    """Each stratum as a whole, and then each of its --by groups."""
    if "count" not in tally:
        raise tally.missing_column_error("count")
    strata = find_strata(tally)
    doubt_layout(tally)
    trees = find_trees(tally)
    frequency = _frequencies(tally)
    selection = _select(tally, strata, frequency)
    results.tally = selection.tally
    examined = by_stratum(tally, "plots", Layout(tally.options).plots, strata.labels)
    if examined and (trees is not None or selection.chooses_leaves):
        raise tally.log.error(
            "--plots cannot tell to which tree or group clean leaves belong.", "Give each a row with 0."
        )

    found = []
    for group, rows, counts in selection.groups(len(strata)):
        for stratum, part in split_by(strata.of_row[rows], np.arange(len(rows))):
            own = rows[part]
            leaves = Leaves(stratum, group, strata.labels[stratum] | group, counts[part], frequency[own])
            if stratum in examined:
                leaves = _with_clean_leaves(tally.log, leaves, examined[stratum])
            if trees is not None:
                tree, first = group_ids(trees.codes[own])
                leaves = replace(leaves, tree=tree, tree_names=trees.values[trees.codes[own[first]]].tolist())
            found.append(_in_orchard(tally.log, leaves, Orchard(tally.options)))
    return strata, found


def _frequencies(tally: Tally) -> Floats:
    """The leaves that each row stands for."""
    if "frequency" not in tally:
        return np.ones(len(tally))
    frequency = tally.numbers["frequency"]
    blank = np.isnan(frequency) & ~np.isnan(tally.numbers["count"])
    tally.warn("missing-measure", blank, "frequency", "A blank frequency was taken as 0.")
    return fill_nan(frequency, 0.0)


def _select(tally: Tally, strata: Strata, frequency: Floats) -> Selection:
    blank = np.isnan(tally.numbers["count"])
    entries = ~blank & (frequency > 0)
    shared = find_shared_leaves(tally, entries)
    if shared:
        in_part = blank & np.isin(shared.leaf, shared.leaf[entries])
        tally.warn(
            "missing-measure",
            in_part,
            "count",
            "This row has no count, and adds nothing to its leaf.",
            "Write 0 if so.",
        )
        blank &= ~in_part
    tally.warn(
        "missing-measure", blank, "count", "This leaf has no count, and was left out.", "Write 0 for a clean leaf."
    )
    selection = Selection(apply_filters(tally, entries), entries, shared)
    if not len(selection.rows):
        raise tally.log.error("No leaf is left to estimate from.", "Check the counts, frequencies and filters.")
    if len(bare := np.flatnonzero(np.bincount(strata.of_row[selection.rows], minlength=len(strata)) == 0)):
        tally.log.warn("filter-empties-plots", f"No leaf is left in {strata.names(bare)}, so no figure includes it.")
    return selection


def _with_clean_leaves(log: Log, leaves: Leaves, examined: float) -> Leaves:
    clean = examined - leaves.frequency.sum()
    if clean < 0:
        raise log.error(
            f"--plots gives fewer leaves than {describe(leaves.labels)} lists.", "Give the number examined."
        )
    log.note(f"--plots added {pluralize(clean, 'leaf')} with no animal.")
    return replace(leaves, counts=np.append(leaves.counts, 0), frequency=np.append(leaves.frequency, clean))


def _in_orchard(log: Log, leaves: Leaves, orchard: Orchard) -> Leaves:
    """The leaves with the size of their population. Those of a single tree are a one-stage count of that tree."""
    on_a_tree = orchard.leaves or math.inf
    if len(leaves.tree_names) == 1:
        log.note("Where the leaves are all from one tree, the figures and errors hold for that tree alone.")
        leaves = replace(leaves, tree=None, all_leaves=on_a_tree)
    elif leaves.tree is None:
        if orchard.trees and not orchard.leaves:
            log.note("--trees was not used: the tally has no tree column, and --leaves is not given.")
        leaves = replace(leaves, all_leaves=on_a_tree * (orchard.trees or 1))
    else:
        leaves = replace(leaves, all_trees=orchard.trees or math.inf, all_leaves=on_a_tree)
    picked = leaves.frequency.sum() if leaves.tree is None else leaves.picked.max()
    if picked > leaves.all_leaves or len(leaves.tree_names) > leaves.all_trees:
        option = "--leaves" if picked > leaves.all_leaves else "--trees"
        raise log.error(
            f"{option} is smaller than the sample of {describe(leaves.labels)}.",
            "Give the size of the whole, not of the sample.",
        )
    return leaves
