"""--prorate: count trees that lack what a table or filter asks about are parted as the measured trees are."""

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
from cruise.tally.model import VOLUME_MEASURES
from cruise.trees.expansion import Expansion


class ProratedShare(NamedTuple):
    """These `count_trees` belong to a group as far as the trees `inside` it do, of all the `lenders`."""

    count_trees: Ints
    inside: Ints
    lenders: Ints


class Prorated(NamedTuple):
    """A group's own `rows`, and its `parts` of the count trees."""

    rows: Rows
    parts: tuple[ProratedShare, ...] = ()


@dataclass(frozen=True)
class Questions:
    """The columns of --by, the rows that pass each filter, and for some of either the count trees that lack it."""

    columns: dict[str, CodedColumn]
    passing: dict[str, Bools]
    lacking: dict[str, Bools]


def find_questions(expansion: Expansion) -> Questions:
    """Trees lack dbh, or a column that every measured tree has and no count tree."""
    sample, tally = expansion.sample, expansion.sample.tally
    columns, passing = by_columns(tally), tally.passing
    lacking = {}
    for name in {**columns, **passing}:
        if name == "dbh" or name in CLASS_COLUMNS.values():
            blank = sample.items & np.isnan(tally.number("dbh"))
        else:
            text = columns[name] if name in columns else grouping(tally, name, "--where")[1]
            blank = sample.items & (text.codes == 0)
            if not blank.any() or not any((blank == trees).all() for trees in _count_trees(expansion)):
                continue
        if blank.any() and (sample.items & ~blank).any():
            lacking[name] = blank
    return Questions(columns, passing, lacking)


def _count_trees(expansion: Expansion) -> list[Bools]:
    """Those with no height or the like; and those with no dbh, which is all that some crews measure."""
    sample = expansion.sample
    numbers = sample.tally.numbers
    return [sample.items & np.isnan(numbers[name]) for name in (*VOLUME_MEASURES, "dbh") if name in numbers]


def say_what_was_not_asked(expansion: Expansion, questions: Questions, remedy: str) -> None:
    """Without --prorate, a filter keeps or drops all such trees, and a table has them under no heading."""
    tally = expansion.sample.tally
    for name, blank in questions.lacking.items():
        trees, asked = pluralize(int(blank.sum()), "row"), "dbh" if name in CLASS_COLUMNS.values() else name
        place = {"line": int(tally.table.lines[blank.argmax()]), "column": tally.header(asked)}
        if name in questions.passing and any(
            test.drops_blanks and grouping(tally, test.column, "--where")[0] == name
            for test in TableOptions(tally.options).where
        ):
            continue  # as under dbh>0, the user meant to drop them
        if name in questions.passing:
            fate = "kept" if questions.passing[name][blank].any() else "left out"
            tally.log.warn(
                "filter-on-blanks",
                f"The filter {fate} all count trees, as they have no {asked} ({trees}).",
                remedy,
                **place,
            )
        else:
            tally.log.note(f"Count trees have no {asked}, and stand under {NOT_RECORDED} ({trees}).", remedy, **place)


class Proration:
    """Each quantity is parted in its own proportions: those of the tree's species, or else of all species."""

    def __init__(self, expansion: Expansion, questions: Questions) -> None:
        self.expansion, self.questions, kept = expansion, questions, expansion.trees.kept
        lacking = questions.lacking
        self._complete = ~np.logical_or.reduce([~kept, *lacking.values()])
        rows = np.flatnonzero(kept & ~self._complete)
        self._classes: list[tuple[Ints, set[str]]] = []  # count trees that lack the same columns, and those columns
        if lacking:
            pattern = np.zeros(len(kept), np.intp)
            pattern[rows] = group_ids(*(blank[rows].astype(int) for blank in lacking.values()))[0]
            self._classes = [
                (own, {name for name in lacking if lacking[name][own[0]]}) for _, own in split_by(pattern, rows)
            ]

    def groups(self) -> list[tuple[Labels, Prorated]]:
        """The whole, each column of --by alone, and then all of them together."""
        columns = list(self.questions.columns)
        tables = [[], *([name] for name in columns), *([columns] if len(columns) > 1 else [])]
        return [group for names in tables for group in self._table(names)]

    def _table(self, names: list[str]) -> list[tuple[Labels, Prorated]]:
        questions, trees = self.questions, self.expansion.trees
        kind = trees.stratum * np.intp(trees.species.max() + 1) + trees.species  # a species within its stratum
        if not names and not questions.passing:
            return [({}, Prorated(ALL))]
        asked, complete = {*names, *questions.passing}, np.flatnonzero(self._complete)
        own = self._by_labels(self._passing(complete, asked), names)
        parts: dict[tuple[str, ...], list[ProratedShare]] = {labels: [] for labels in own} if names else {(): []}
        for rows, lacked in self._classes:
            known, borrowed = [name for name in names if name not in lacked], [name for name in names if name in lacked]
            counted_trees = self._by_labels(self._passing(rows, asked - lacked), known)
            if not asked & lacked:  # this table asks nothing that they lack
                for labels, count in counted_trees.items():
                    own[labels] = np.concatenate([own.get(labels, count[:0]), count])
                    parts.setdefault(labels, [])
                continue
            measured = self._by_labels(self._passing(complete, asked & lacked), borrowed)
            for (first, count), (second, inside) in product(counted_trees.items(), measured.items()):
                kinds = np.unique(kind[count])
                if np.isin(kinds, kind[inside]).any() or not np.isin(kinds, kind[complete]).all():
                    label = dict(zip([*known, *borrowed], [*first, *second], strict=True))
                    parts.setdefault(tuple(label[name] for name in names), []).append(
                        ProratedShare(count, inside, complete)
                    )
        check_group_count(len(parts), self.expansion.sample.tally)
        return [
            (dict(zip(names, labels, strict=True)), Prorated(own.get(labels, complete[:0]), tuple(parts[labels])))
            for labels in sorted(parts, key=lambda labels: list(map(natural, labels)))
        ]

    def _passing(self, rows: Ints, names: set[str]) -> Ints:
        for name in names & self.questions.passing.keys():
            rows = rows[self.questions.passing[name][rows]]
        return rows

    def _by_labels(self, rows: Ints, names: list[str]) -> dict[tuple[str, ...], Ints]:
        if not names or not len(rows):
            return {(): rows} if len(rows) else {}
        texts = [self.questions.columns[name] for name in names]
        codes = group_ids(*(text.codes[rows] for text in texts))[0]
        found = (rows[part] for _, part in split_by(codes, np.arange(len(rows))))
        return {tuple(text[part[0]] or NOT_RECORDED for text in texts): part for part in found}


def prorated_figures(
    group: Prorated, species: Ints, figures: Callable[[Rows], Figures], size: Callable[[Rows], Replicates]
) -> Figures:
    """`figures` must add up over rows. One that no measured tree has, such as a product, is parted as their `size` is.

    Where a stratum has no measured tree, the parts are unknown.
    """
    found = dict(figures(group.rows))
    for part in group.parts:
        of_all = _proportions(figures(part.inside), figures(part.lenders))
        by_all = size(part.inside) / size(part.lenders)
        for kind, count in split_by(species, part.count_trees):
            inside, lenders = (rows[species[rows] == kind] for rows in (part.inside, part.lenders))
            own = _proportions(figures(inside), figures(lenders))
            by_own = size(inside) / size(lenders)
            for name, total in figures(count).items():
                share = fill_nan(own[name], fill_nan(by_own, fill_nan(of_all[name], by_all)))
                found[name] = found[name] + scaled(total, share)
    return found


def _proportions(inside: Figures, lenders: Figures) -> Figures:
    return {name: inside[name] / lenders[name] for name in lenders}


def prorated_places(group: Prorated, expansion: Expansion, each: Floats) -> Floats:
    """Each place's sum of an amount that every row has."""
    trees, sample = expansion.trees, expansion.sample
    found = group_sums(sample.place[group.rows], each[group.rows], sample.places)
    kinds = int(trees.species.max()) + 1
    kind = trees.stratum * kinds + trees.species
    for part in group.parts:
        inside, lenders = (
            group_sums(kind[rows], each[rows], trees.design.strata * kinds).reshape(-1, kinds)
            for rows in (part.inside, part.lenders)
        )
        of_all = fill_nan(inside.sum(axis=1) / lenders.sum(axis=1), 0.0)
        share = fill_nan(inside / lenders, of_all[:, None]).ravel()[kind[part.count_trees]]
        found += group_sums(sample.place[part.count_trees], each[part.count_trees] * share, sample.places)
    return found
