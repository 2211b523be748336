"""The parts of a sale that the filters and --by ask for.

A tree that was only counted often lacks the label that is asked about. Its group is then `vague`: it is parted by its
sample trees alone, in stems as in everything else.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Ints
from cruise.findings import pluralize
from cruise.methods.marked.sale import MarkedSale
from cruise.reading.text import CodedColumn
from cruise.tallies.groups import Labels, by_columns, find_groups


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
