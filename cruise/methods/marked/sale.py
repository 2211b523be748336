"""The trees of a marked sale: the groups that were sampled, and the domains that the filters and --by ask for.

A count tree often lacks a requested label. Its group is then `prorated`: it is split among the domains in the
proportions of its sample trees, in stems as in everything else.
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
from cruise.tally.model import LIVE_FILTER, VOLUME_MEASURES, Tally
from cruise.tally.strata import Strata, describe, find_strata
from cruise.trees.options import SubsampleOptions
from cruise.trees.tree_list import counts
from cruise.trees.volume.rule import has_equations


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
        """Mark the rows that a sample is drawn from."""
        return self.listed & ~self.sure

    @cached_property
    def trees(self) -> Floats:
        """Return N, the number of trees that each group's sample is drawn from."""
        return self.by_group(self.count, self.sampled)

    @cached_property
    def group_and_species(self) -> Ints:
        """Return a code for each combination of group and species."""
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
    tally.flag(
        "note", sure & (count == 0), "count", "A sure-to-measure tree represents itself, so this one was counted as 1."
    )
    count = np.where(sure & (count == 0), 1.0, np.where(listed, count, 0.0))
    sale = MarkedSale(tally, strata, group, labels, strata.of_row[first], listed, count, sure, tally.number("kpi"))
    tally.refuse(
        sale.sampled & (sale.count > 0) & np.isnan(sale.kpi) & sale.is_3p[group],
        "kpi",
        "This row has no kpi, but others in its group have one.",
        "Fill it in, mark the tree in the sure column, or put it in a separate group.",
    )
    return sale


def group_columns(tally: Tally) -> dict[str, CodedColumn]:
    """Return the columns that define the sample groups: `group`, and that of --ratio-by."""
    columns = {"group": tally.labels["group"]} if "group" in tally else {}
    if ratio_by := SubsampleOptions(tally.options).ratio_by:
        columns |= [grouping(tally, ratio_by, "--ratio-by")]
    named = tally.label("product").codes[tally.is_item].all()
    if has_equations(tally) and named and np.isnan(tally.number("dbh")[tally.is_item]).any():
        columns["sold_as"] = tally.labels["product"]  # so that count trees follow those of their own product
    return columns


def _number_groups(tally: Tally, strata: Strata) -> tuple[Ints, list[Labels], Ints]:
    """Return each row's group, and the groups' labels and first rows in natural order. --ratio-by splits groups."""
    columns = group_columns(tally)
    for name, text in columns.items():
        message = f"This row has no {name}, although others do. All such rows were treated as one separate group."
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
    tally.refuse(
        unclear,
        "sure",
        "This is neither yes nor no.",
        "Enter Y for a sure-to-measure tree, and leave the others blank.",
    )
    return yes


class Domain(NamedTuple):
    labels: Labels
    rows: Ints
    prorated: Bools  # the groups that have this label only on their sample trees
    within: Bools  # the rows whose counts are prorated, in such a group


@dataclass(frozen=True)
class Requests:
    """The columns of --by, the rows that pass each filter, and for both the rows that are `blank`."""

    by: dict[str, CodedColumn]
    passing: dict[str, Bools]
    blank: dict[str, Bools]

    def measured_only_columns(self, sale: MarkedSale) -> list[str]:
        """Return the columns filled in for every tree with a height or volume, and for none with only a dbh."""
        tally = sale.tally
        measured = sale.sampled & ~np.isnan([tally.number(name) for name in VOLUME_MEASURES]).all(axis=0)
        dbh_alone = sale.sampled & ~measured & ~np.isnan(tally.number("dbh")) & ~sale.is_3p[sale.group]
        if not (measured.any() and dbh_alone.any()):
            return []
        return [name for name, blank in self.blank.items() if blank[dbh_alone].all() and not blank[measured].any()]

    def kept(self, sale: MarkedSale, counted_only: Bools) -> Bools:
        """Mark the rows that pass the filters. A count tree passes a filter on a column that it leaves blank."""
        kept = sale.listed.copy()
        for name, passes in self.passing.items():
            kept &= passes | (self.blank[name] & counted_only)
        if dropped := int(sale.listed.sum() - kept.sum()):
            sale.tally.log.note(f"The filters left out {dropped:,} of {pluralize(int(sale.listed.sum()), 'row')}.")
        return kept


def find_requests(sale: MarkedSale) -> Requests:
    tally = sale.tally
    by, passing = by_columns(tally), tally.passing
    texts = by | (tally.filters.labels if tally.filters else {})
    blank = {name: text.codes == 0 for name, text in texts.items()}
    if "dbh" in passing:
        blank["dbh"] = np.isnan(tally.number("dbh"))
    if LIVE_FILTER in passing:
        blank[LIVE_FILTER] = np.zeros(len(tally), bool)
    return Requests(by, passing, blank)


def find_domains(sale: MarkedSale, requests: Requests, kept: Bools, sample: Bools) -> list[Domain]:
    """Return the whole sale, then the domains of --by. `sample` marks the rows with a dbh or a volume."""
    counted_only = sale.sampled & ~sample & (sale.count > 0)
    prorated_by = {
        name: sale.any_in_group(counted_only & blank) & sale.any_in_group(sale.sampled & sample & ~blank)
        for name, blank in requests.blank.items()
    }

    def prorated_for(names: Iterable[str]) -> Bools:
        prorated = np.zeros(sale.groups, bool)
        for name in names:
            prorated |= prorated_by[name]
        return prorated

    within = sale.sampled & (kept | prorated_for(requests.passing)[sale.group])

    def domain(labels: Labels, rows: Ints) -> Domain:
        """Build a domain, prorating count trees over the sample trees that match the labels that they do have."""
        prorated, alike = prorated_for([*requests.passing, *labels]), within
        for name in labels if prorated.any() else ():
            codes = requests.by[name].codes
            alike = alike & (prorated_by[name][sale.group] | (codes == codes[rows[0]]))
        prorated &= sale.any_in_group(alike & sample)
        return Domain(labels, rows[~(counted_only[rows] & prorated[sale.group[rows]])], prorated, alike)

    rows = np.flatnonzero(kept)
    groups = find_groups(sale.tally, requests.by, rows, len(sale.strata)) if requests.by else []
    domains = (domain(*group) for group in groups)
    return [domain({}, rows), *(found for found in domains if len(found.rows))]
