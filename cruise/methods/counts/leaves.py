"""A tally of leaf counts, split into the sets of leaves that are each estimated on their own."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Floats, Ints, fill_nan, group_ids, group_sums, split_by
from cruise.findings import Log, pluralize
from cruise.methods.counts import Orchard
from cruise.methods.counts.layouts import doubt_layout
from cruise.methods.counts.numbering import find_shared_leaves, find_trees
from cruise.methods.counts.selection import Selection
from cruise.options.design import Layout
from cruise.tables.results import Results
from cruise.tallies.filters import apply_filters
from cruise.tallies.groups import Labels
from cruise.tallies.strata import Strata, by_stratum, describe, find_strata
from cruise.tallies.tally import Tally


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
