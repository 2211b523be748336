"""The leaves that --where leaves and --by groups, with the animals on each that those options ask about."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, group_ids, group_sums
from cruise.methods.counts.numbering import SharedLeaves, names_no_pest
from cruise.reading.text import CodedColumn
from cruise.tallies.groups import Labels, by_columns, find_groups
from cruise.tallies.tally import Tally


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
