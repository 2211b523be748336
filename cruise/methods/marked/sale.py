"""The trees of a marked sale, in the groups that were sampled on their own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_ids, group_sums
from cruise.findings import join_and
from cruise.reading.text import CodedColumn
from cruise.tallies.filters import apply_filters
from cruise.tallies.groups import Labels, check_group_count, grouping, natural
from cruise.tallies.names import NOT_RECORDED
from cruise.tallies.status import NO, YES, reads_as
from cruise.tallies.strata import Strata, describe, find_strata
from cruise.tallies.tally import Tally
from cruise.trees.options import Measured
from cruise.trees.rows import counts


@dataclass(frozen=True)
class MarkedSale:
    """Each row lies in a `group`, and each group in a stratum. `labels` name the groups, with their strata.

    `count` is the trees on a row. A `sure` tree stands for itself, and is no part of its group's sample.
    """

    tally: Tally
    strata: Strata
    group: Ints
    labels: list[Labels]
    stratum_of_group: Ints
    listed: Bools  # the rows that hold a tree, and not a stump or a gap
    count: Floats
    sure: Bools
    kpi: Floats

    @property
    def groups(self) -> int:
        return len(self.labels)

    def by_group(self, values: Floats | Bools, rows: Bools | Ints) -> Floats:
        return group_sums(self.group[rows], values[rows], self.groups)

    def any_in_group(self, rows: Bools | Ints) -> Bools:
        return np.bincount(self.group[rows], minlength=self.groups) > 0

    @cached_property
    def sampled(self) -> Bools:
        """The rows that a sample is drawn from."""
        return self.listed & ~self.sure

    @cached_property
    def trees(self) -> Floats:
        """N, for each group."""
        return self.by_group(self.count, self.sampled)

    @cached_property
    def group_and_species(self) -> Ints:
        """A number for each species within each group."""
        return group_ids(self.group, self.tally.label("species").codes)[0]

    @cached_property
    def is_3p(self) -> Bools:
        return self.any_in_group(self.sampled & (self.kpi > 0))

    def names(self, groups: Bools) -> str:
        return join_and([describe(self.labels[index]) for index in np.flatnonzero(groups)])


def read_sale(tally: Tally) -> MarkedSale:
    for name in ("group", "kpi", "sure"):
        tally.refuse_unread(name)
    if not tally.numbers.keys() & {"dbh", "count", "volume", "kpi"}:
        raise tally.missing_column_error("dbh", "count", "volume")
    tally = apply_filters(tally)
    strata = find_strata(tally, of_totals=True)
    group, labels, first = _number_groups(tally, strata)
    listed = tally.is_item | ((tally.count == 0) & ~tally.absent)  # a count of 0 marks a tree that another row counts
    sure, count = listed & _sure(tally), counts(tally, listed)
    tally.flag("note", sure & (count == 0), "count", "A sure tree stands for itself, so this one was counted as 1.")
    sale = MarkedSale(
        tally,
        strata,
        group,
        labels,
        stratum_of_group=strata.of_row[first],
        listed=listed,
        count=np.where(sure & (count == 0), 1.0, np.where(listed, count, 0.0)),
        sure=sure,
        kpi=tally.number("kpi"),
    )
    tally.refuse(
        sale.sampled & (sale.count > 0) & np.isnan(sale.kpi) & sale.is_3p[group],
        "kpi",
        "This row has no kpi, and others of its group have one.",
        "Fill it in, mark the tree as sure, or give it a group of its own.",
    )
    return sale


def group_columns(tally: Tally) -> dict[str, CodedColumn]:
    """The columns that define the sample groups: `group`, and that of --ratio-by."""
    columns = {"group": tally.labels["group"]} if "group" in tally else {}
    if ratio_by := Measured(tally.options).ratio_by:
        columns |= [grouping(tally, ratio_by, "--ratio-by")]
    return columns


def _number_groups(tally: Tally, strata: Strata) -> tuple[Ints, list[Labels], Ints]:
    """Each row's group; and in their natural order, the groups' labels and first rows. --ratio-by splits them."""
    columns = group_columns(tally)
    for name, text in columns.items():
        message = f"This row names no {name}, as others do, so such rows were taken as a group of their own."
        named = group_sums(strata.of_row, text.codes > 0, len(strata)) > 0
        tally.warn("doubtful-group", (text.codes == 0) & named[strata.of_row], name, message, "Fill it in.")
    codes, first = group_ids(strata.of_row, *(text.codes for text in columns.values()))
    check_group_count(len(first), tally)
    labels = [
        strata.labels[strata.of_row[row]] | {name: text[row] or NOT_RECORDED for name, text in columns.items()}
        for row in first
    ]
    order = sorted(range(len(first)), key=lambda index: list(map(natural, labels[index].values())))
    return np.argsort(order)[codes], [labels[index] for index in order], first[order]


def _sure(tally: Tally) -> Bools:
    marks = tally.label("sure")
    yes = reads_as(marks, f"{YES}, sure")
    unclear = ~yes & ~reads_as(marks, NO) & (marks.codes > 0)
    tally.refuse(unclear, "sure", "This is neither yes nor no.", "Write Y on a sure tree, and leave the others blank.")
    return yes
