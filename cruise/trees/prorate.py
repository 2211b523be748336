"""--prorate: count trees that lack a grouping or filter column are split in the measured trees' proportions."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from cruise.arrays import ALL, Bools, Floats, Ints, Rows, fill_nan, group_ids, group_sums, scaled, split_by
from cruise.columns.names import NOT_RECORDED
from cruise.findings import pluralize
from cruise.options.common import TableOptions
from cruise.reading.text import CodedColumn
from cruise.sampling.jackknife import Replicates
from cruise.sampling.tabulate import Figures
from cruise.tally.groups import CLASS_COLUMNS, Labels, by_columns, check_group_count, grouping, natural
from cruise.tally.model import LIVE_FILTER, VOLUME_MEASURES
from cruise.trees.expansion import Expansion


class ProratedShare(NamedTuple):
    """Some `count_trees`, whose share in a group is that of the trees `inside` it among all the `donors`."""

    count_trees: Ints
    inside: Ints
    donors: Ints


class ProratedGroup(NamedTuple):
    """A group's own `rows`, and its shares of the count trees."""

    rows: Rows
    shares: tuple[ProratedShare, ...] = ()


@dataclass(frozen=True)
class Criteria:
    """The --by columns, the rows that pass each filter, and the count trees that are `missing` such a column."""

    columns: dict[str, CodedColumn]
    passing: dict[str, Bools]
    missing: dict[str, Bools]


def find_criteria(expansion: Expansion) -> Criteria:
    """Return the groupings and filters. Only dbh, or a column blank on exactly the count trees, can be `missing`."""
    sample, tally = expansion.sample, expansion.sample.tally
    columns, passing = by_columns(tally), tally.passing
    missing = {}
    for name in (name for name in {**columns, **passing} if name != LIVE_FILTER):
        if name == "dbh" or name in CLASS_COLUMNS.values():
            blank = sample.items & np.isnan(tally.number("dbh"))
        else:
            text = columns[name] if name in columns else grouping(tally, name, "--where")[1]
            blank = sample.items & (text.codes == 0)
            # Count trees are those with no height or the like, or with no dbh, which is all that some crews measure.
            unmeasured = (np.isnan(tally.numbers[key]) for key in (*VOLUME_MEASURES, "dbh") if key in tally.numbers)
            if not blank.any() or not any((blank == (sample.items & trees)).all() for trees in unmeasured):
                continue
        if blank.any() and (sample.items & ~blank).any():
            missing[name] = blank
    return Criteria(columns, passing, missing)


def check_unclassified_trees(expansion: Expansion, criteria: Criteria, remedy: str) -> None:
    """Report count trees that, without --prorate, a filter keeps or drops wholesale or a table leaves unlabelled."""
    tally = expansion.sample.tally
    for name, blank in criteria.missing.items():
        if name == "dbh" and name in criteria.passing and not (blank := blank & ~tally.rejected).any():
            continue  # cells such as "<10", which the filter itself judged
        trees, column = pluralize(int(blank.sum()), "row"), "dbh" if name in CLASS_COLUMNS.values() else name
        cell = {"line": int(tally.table.lines[blank.argmax()]), "column": tally.header(column)}
        if name not in criteria.passing:
            tally.log.note(
                f"Count trees have no {column}, so they are listed as {NOT_RECORDED} ({trees}).", remedy, **cell
            )
        elif not any(  # with a filter such as dbh>0, the user meant to drop them
            test.drops_blanks and grouping(tally, test.column, "--where")[0] == name
            for test in TableOptions(tally.options).where
        ):
            fate = "kept" if criteria.passing[name][blank].any() else "left out"
            message = f"The filter {fate} all count trees, because they have no {column} ({trees})."
            tally.log.warn("filter-on-blanks", message, remedy, **cell)


class Proration:
    """The split of count trees into groups. Each quantity has its own proportions, by species or else overall."""

    def __init__(self, expansion: Expansion, criteria: Criteria) -> None:
        self.expansion, self.criteria, kept = expansion, criteria, expansion.trees.kept
        missing = criteria.missing
        self._complete = ~np.logical_or.reduce([~kept, *missing.values()])
        rows = np.flatnonzero(kept & ~self._complete)
        self._classes: list[tuple[Ints, set[str]]] = []  # count trees that lack the same columns, and those columns
        if missing:
            pattern = group_ids(*(blank[rows].astype(int) for blank in missing.values()))[0]
            for _, part in split_by(pattern, np.arange(len(rows))):
                self._classes.append((rows[part], {name for name in missing if missing[name][rows[part[0]]]}))

    def groups(self) -> list[tuple[Labels, ProratedGroup]]:
        """Return the whole, the groups of each --by column alone, and then those of all columns together."""
        columns = list(self.criteria.columns)
        tables = [[], *([name] for name in columns), *([columns] if len(columns) > 1 else [])]
        return [group for names in tables for group in self._table(names)]

    def _table(self, names: list[str]) -> list[tuple[Labels, ProratedGroup]]:
        criteria, trees = self.criteria, self.expansion.trees
        kind = trees.stratum * np.intp(trees.species.max() + 1) + trees.species  # a species within its stratum
        if not names and not criteria.passing:
            return [({}, ProratedGroup(ALL))]
        needed, complete = {*names, *criteria.passing}, np.flatnonzero(self._complete)
        own = self._by_labels(self._passing(complete, needed), names)
        parts: dict[tuple[str, ...], list[ProratedShare]] = {labels: [] for labels in own} if names else {(): []}
        for rows, absent in self._classes:
            known, prorated = [name for name in names if name not in absent], [name for name in names if name in absent]
            count_trees = self._by_labels(self._passing(rows, needed - absent), known)
            if not needed & absent:  # they have every column that this table needs
                for labels, count in count_trees.items():
                    own[labels] = np.concatenate([own.get(labels, count[:0]), count])
                    parts.setdefault(labels, [])
                continue
            measured = self._by_labels(self._passing(complete, needed & absent), prorated)
            for (first, count), (second, inside) in product(count_trees.items(), measured.items()):
                kinds = np.unique(kind[count])
                if np.isin(kinds, kind[inside]).any() or not np.isin(kinds, kind[complete]).all():
                    label = dict(zip([*known, *prorated], [*first, *second], strict=True))
                    labels = tuple(label[name] for name in names)
                    parts.setdefault(labels, []).append(ProratedShare(count, inside, complete))
        check_group_count(len(parts), self.expansion.sample.tally)
        return [
            (dict(zip(names, labels, strict=True)), ProratedGroup(own.get(labels, complete[:0]), tuple(parts[labels])))
            for labels in sorted(parts, key=lambda labels: list(map(natural, labels)))
        ]

    def _passing(self, rows: Ints, names: set[str]) -> Ints:
        for name in names & self.criteria.passing.keys():
            rows = rows[self.criteria.passing[name][rows]]
        return rows

    def _by_labels(self, rows: Ints, names: list[str]) -> dict[tuple[str, ...], Ints]:
        if not names or not len(rows):
            return {(): rows} if len(rows) else {}
        texts = [self.criteria.columns[name] for name in names]
        codes = group_ids(*(text.codes[rows] for text in texts))[0]
        found = (rows[part] for _, part in split_by(codes, np.arange(len(rows))))
        return {tuple(text[part[0]] or NOT_RECORDED for text in texts): part for part in found}


def prorated_figures(
    group: ProratedGroup, species: Ints, figures: Callable[[Rows], Figures], size: Callable[[Rows], Replicates]
) -> Figures:
    """Return a group's `figures`, which must be additive over rows, including its shares of the count trees.

    A figure that no measured tree has, such as a product, is prorated by `size`. Shares are NaN in a stratum with no
    measured tree.
    """

    def shares(inside: Ints, donors: Ints) -> Figures:
        part, whole, by_size = figures(inside), figures(donors), size(inside) / size(donors)
        return {name: fill_nan(part[name] / whole[name], by_size) for name in whole}

    found = dict(figures(group.rows))
    for part in group.shares:
        of_all = shares(part.inside, part.donors)
        for kind, count in split_by(species, part.count_trees):
            own = shares(*(rows[species[rows] == kind] for rows in (part.inside, part.donors)))
            for name, total in figures(count).items():
                found[name] = found[name] + scaled(total, fill_nan(own[name], of_all[name]))
    return found


def prorated_plot_sums(group: ProratedGroup, expansion: Expansion, each: Floats) -> Floats:
    """Return the group's sum on each plot of an amount that every row has."""
    trees, sample = expansion.trees, expansion.sample
    found = group_sums(sample.plot[group.rows], each[group.rows], sample.plots)
    kinds = int(trees.species.max()) + 1
    kind = trees.stratum * kinds + trees.species
    for part in group.shares:
        inside, donors = (
            group_sums(kind[rows], each[rows], trees.design.strata * kinds).reshape(-1, kinds)
            for rows in (part.inside, part.donors)
        )
        of_all = fill_nan(inside.sum(axis=1) / donors.sum(axis=1), 0.0)
        share = fill_nan(inside / donors, of_all[:, None]).ravel()[kind[part.count_trees]]
        found += group_sums(sample.plot[part.count_trees], each[part.count_trees] * share, sample.plots)
    return found
