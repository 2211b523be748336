"""The trees of a marked sale: the groups that were sampled, and the domains that the filters and --by ask for.

A tree that was only counted often lacks the label that is asked about. Its group is then `vague`: it is parted by its
sample trees alone, in stems as in everything else.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_ids, group_sums
from cruise.columns.names import NOT_RECORDED
from cruise.columns.status import NO, YES, reads_as
from cruise.findings import join_and, pluralize
from cruise.reading.text import CodedColumn
from cruise.tally.filters import apply_filters
from cruise.tally.groups import Labels, by_columns, check_group_count, find_groups, grouping, natural
from cruise.tally.model import Tally
from cruise.tally.strata import Strata, describe, find_strata
from cruise.trees.options import Measured
from cruise.trees.tree_list import counts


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


class Domain(NamedTuple):
    labels: Labels
    rows: Ints
    vague: Bools  # for each group
    within: Bools  # the rows whose count of trees a vague group shares out


@dataclass(frozen=True)
class Requests:
    """The columns of --by, the rows that pass each filter, and for both the rows that are `blank`."""

    by: dict[str, CodedColumn]
    passing: dict[str, Bools]
    blank: dict[str, Bools]

    def of_measured_only(self, sale: MarkedSale) -> list[str]:
        """The columns that every tree with a height or volume has, and none that has a dbh alone."""
        tally = sale.tally
        measured = sale.sampled & ~np.isnan([tally.number(name) for name in ("height", "volume", "logs")]).all(axis=0)
        dbh_alone = sale.sampled & ~measured & ~np.isnan(tally.number("dbh")) & ~sale.is_3p[sale.group]
        if not (measured.any() and dbh_alone.any()):
            return []
        return [name for name, blank in self.blank.items() if blank[dbh_alone].all() and not blank[measured].any()]

    def kept(self, sale: MarkedSale, counted_only: Bools) -> Bools:
        """A tree that was only counted is not lost to a filter that it cannot answer."""
        kept = sale.listed.copy()
        for name, passes in self.passing.items():
            kept &= passes | (self.blank[name] & counted_only)
        if dropped := int(sale.listed.sum() - kept.sum()):
            sale.tally.log.note(f"The filters left out {dropped:,} of {pluralize(int(sale.listed.sum()), 'row')}.")
        return kept


def find_asked(sale: MarkedSale) -> Requests:
    tally = sale.tally
    by, passing = by_columns(tally), tally.passing
    texts = by | (tally.filters.labels if tally.filters else {})
    blank = {name: text.codes == 0 for name, text in texts.items()}
    if "dbh" in passing:
        blank["dbh"] = np.isnan(tally.number("dbh"))
    return Requests(by, passing, blank)


def find_parts(sale: MarkedSale, asked: Requests, kept: Bools, sample: Bools) -> list[Domain]:
    """The whole, and then the groups of --by. The rows of the `sample` are those with a dbh or a volume."""
    counted_only = sale.sampled & ~sample & (sale.count > 0)
    vague_in = {
        name: sale.any_in_group(counted_only & blank) & sale.any_in_group(sale.sampled & sample & ~blank)
        for name, blank in asked.blank.items()
    }

    def vague_for(names: Iterable[str]) -> Bools:
        vague = np.zeros(sale.groups, bool)
        for name in names:
            vague |= vague_in[name]
        return vague

    within = sale.sampled & (kept | vague_for(asked.passing)[sale.group])

    def part(labels: Labels, rows: Ints) -> Domain:
        """Counted trees are shared out among the sample trees that agree with them in the labels that they have."""
        vague, alike = vague_for([*asked.passing, *labels]), within
        for name in labels if vague.any() else ():
            codes = asked.by[name].codes
            alike = alike & (vague_in[name][sale.group] | (codes == codes[rows[0]]))
        vague &= sale.any_in_group(alike & sample)
        return Domain(labels, rows[~(counted_only[rows] & vague[sale.group[rows]])], vague, alike)

    rows = np.flatnonzero(kept)
    groups = find_groups(sale.tally, asked.by, rows, len(sale.strata)) if asked.by else []
    parts = (part(*group) for group in groups)
    return [part({}, rows), *(found for found in parts if len(found.rows))]
