"""Tree or plot numbers that stand for several, which a column that was not read tells apart.

Repeated tree numbers are plain to see. Without them, a second visit or compartment looks much like a grade or a
crown class, which also varies within a plot; so several weaker signs are weighed, and two points earn a warning.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Ints, differs_from_last, duplicated, ffill, group_ids, group_sums
from cruise.checks.copies import look_like_copies, sizes_differ
from cruise.checks.registry import check
from cruise.checks.remedies import (
    column_option,
    ignore_columns,
    is_named_by,
    per_cent,
    plots_of,
    sampled_rows,
)
from cruise.findings import pluralize
from cruise.options.tables import TableOptions
from cruise.shapes.headings import is_total
from cruise.tallies.hint_words import HARMLESS, PLACES, TIMES, holds_one_of, is_one_of
from cruise.tallies.status import Fate, fates_of_values
from cruise.tallies.tally import Tally

_NEARLY_ALL = 0.9
_MANY_REPEATS = 0.25  # of a plot's rows; fewer are forks, or slips that `check` lists
_ENOUGH_POINTS = 2
_MOST_PASSES = 4
_YEAR = re.compile(r"(?<![\d.,])(19|20)\d\d(?![\d,])")
_PARTS = ("sector", "subplot", "stem")  # a tree's number counts within these


@check
def check_repeats(tally: Tally) -> None:
    rows = sampled_rows(tally)
    rows = rows[np.diff(tally.table.lines[rows], prepend=-1) != 0]  # a wide sheet's row has become several
    if len(rows) < 3:
        return
    numbered = tally.schema.place != "tree" and "tree" in tally
    if numbered and "repeated-tree-numbers" not in tally.schema.skipped_checks and _doubt_trees(tally, rows):
        return
    settled = tally.schema.revisited and TableOptions(tally.options).by
    if (
        tally.schema.place in tally
        and not settled
        and not _doubt_places(tally, rows, numbered=numbered)
        and not numbered
    ):
        _doubt_second_pass(tally, rows)


def _readings(tally: Tally, index: int, rows: Ints) -> list[Ints]:
    """A column's codes as written and, if it may be written only where it changes, filled down."""
    column = tally.table.columns[index]
    found = [column.codes[rows]]
    if column[0] and (column.values == "").any():
        found.append(ffill(column.codes, column.blank())[rows])
    return found


def _doubt_trees(tally: Tally, rows: Ints) -> bool:
    """Whether repeated tree numbers were accounted for, by a warning or otherwise."""
    rows = rows[tally.labels["tree"].codes[rows] > 0]
    place = plots_of(tally, rows)
    parts = [tally.labels[name].codes[rows] for name in ("tree", *_PARTS) if name in tally.labels]
    parts += [tally.table.columns[index].codes[rows] for index in tally.turned_off.values()]
    tree = group_ids(place, *parts)[0]
    again = duplicated(tree)
    if again.sum() < 2:
        return False
    if (index := _telling_column(tally, rows, place, tree, again)) is not None:
        _warn_of_trees(tally, rows[again], index, float(again.mean()))
        return True
    if again.mean() <= 0.4 or again.sum() < 4 or "sector" in tally.schema.by_name:
        return False
    if "species" in tally and not duplicated(tree, tally.labels["species"].codes[rows]).any():
        return False  # each species has its own run of numbers
    tally.table.warn_once(
        "repeated-tree-numbers",
        rows[again],
        tally.index["tree"],
        f"Most tree numbers stand on several rows, and each row was counted: {per_cent(again.mean())} are repeats.",
        "If the file holds several visits or stands, give each row its own in a column. "
        f"If the rows are stems, or the numbers mean nothing, give {column_option(tally, 'tree')}.",
    )
    return True


def _telling_column(tally: Tally, rows: Ints, place: Ints, tree: Ints, again: Bools) -> int | None:
    """The column that best tells repeated numbers apart: one with a telling header, or else the coarsest.

    It is judged on the places with many repeats. Scattered ones may be forks or slips, which any column would tell
    apart now and then; so for those it must be filled, and have a telling header or very few values.
    """
    repeated = group_sums(place, again, place.max() + 1)
    troubled = (repeated >= _MANY_REPEATS * np.bincount(place))[place]
    found = []
    for index in tally.unexplained:
        values = tally.table.columns[index].values
        plain = all(values[:100]) and (_is_named(tally, index) or (len(values) <= 3 and again.sum() >= 8))
        among = (repeated > 0)[place] if plain else troubled
        for codes in _readings(tally, index, rows) if again[among].sum() >= 2 else []:
            if blocks := _blocks_if_told_apart(place[among], tree[among], again[among], codes[among]):
                found.append((not _is_named(tally, index), blocks, index))
    return min(found)[-1] if found else None


def _is_named(tally: Tally, index: int) -> bool:
    return is_one_of(tally.table.column_name(index), PLACES) or holds_one_of(tally.table.column_name(index), TIMES)


def _blocks_if_told_apart(place: Ints, tree: Ints, again: Bools, codes: Ints) -> int:
    """Into how many blocks a column parts the places, if trees seldom repeat within one; else 0.

    A column with a value for nearly every row, such as a coordinate, tells any rows apart and explains nothing.
    """
    if duplicated(tree, codes).sum() > (1 - _NEARLY_ALL) * again.sum():
        return 0
    blocks = len(group_ids(place, codes)[1])
    is_layers = blocks <= 0.6 * len(codes) or len(np.unique(codes)) <= min(np.bincount(tree).max(), len(codes) / 2)
    return blocks if is_layers else 0


def _warn_of_trees(tally: Tally, rows: Ints, index: int, share: float) -> None:
    noun = tally.schema.place
    where = f" within a {noun}" if noun in tally else ""
    choices = [f"for visits {column_option(tally, 'visit', index)}"]
    if noun in tally:
        choices.append(f"for separate {noun}s {_joined(tally, index)}")
    elif noun:
        choices.append(f"for {noun}s {column_option(tally, noun, index)}")
    if is_one_of(tally.table.column_name(index), PLACES):
        choices.reverse()
    if "stem" in tally.schema.by_name:
        choices.append(f"for stems of one tree {column_option(tally, 'stem', index)}")
    tally.table.warn_once(
        "repeated-tree-numbers",
        rows,
        index,
        f"Tree numbers repeat{where}, and {tally.table.column_name(index)} tells them apart. All were added together, "
        f"and {per_cent(share)} of the rows are repeats.",
        f"Say what it stands for: {'; '.join(choices)}.",
    )


def _joined(tally: Tally, index: int) -> str:
    noun = tally.schema.place
    return column_option(tally, noun, index, *tally.sources[noun])


@dataclass(frozen=True)
class _Layers:
    """How a column parts some rows' places. A block is the rows of one place that share a value."""

    place: Ints
    codes: Ints

    @cached_property
    def block(self) -> Ints:
        return group_ids(self.place, self.codes)[0]

    @cached_property
    def place_of_block(self) -> Ints:
        return self.place[~duplicated(self.block)]

    @cached_property
    def blocks(self) -> Ints:
        """How many each place has."""
        return np.bincount(self.place_of_block)

    @cached_property
    def filled(self) -> float:
        """The share of all pairs of a place and a value that occur."""
        return float(self.blocks.sum() / len(self.blocks) / len(np.unique(self.codes)))

    def restarts(self) -> bool:
        """Whether the file goes through the places, and then through them again under the next value."""
        starts = np.diff(self.place, prepend=-1) != 0
        changes = np.flatnonzero(np.diff(self.codes)) + 1
        once = not duplicated(self.block[starts]).any()
        at_joins = (~starts[changes]).sum() <= (1 if once and len(changes) > 2 else 0)
        return bool(once and at_joins and len(changes) < starts.sum() - 1 and duplicated(self.place[starts]).any())

    def runs_saved(self) -> float:
        """If each block's rows stand together, how many fewer runs that is than a random order would give."""
        in_order = self.block[np.argsort(self.place, kind="stable")]
        if np.count_nonzero(np.diff(in_order)) + 1 > self.blocks.sum():
            return 0.0
        size = np.bincount(self.place)
        alike = group_sums(self.place_of_block, np.bincount(self.block) ** 2, len(size))
        return float((1 + size - alike / size).sum() - self.blocks.sum())


def _doubt_places(tally: Tally, rows: Ints, *, numbered: bool) -> bool:
    """Whether there was a column to warn of."""
    if not tally.unexplained:
        return False
    place = plots_of(tally, rows)
    found = []
    for index in (index for index in tally.unexplained if not is_total(tally.table.column_name(index))):
        for filled_down, codes in enumerate(_readings(tally, index, rows)):
            if not differs_from_last(place, codes).any():
                continue
            layers = _Layers(place, codes)
            points = _ENOUGH_POINTS if layers.restarts() else 0
            if not filled_down:
                points += _points(tally, index, rows, layers, numbered=numbered)
            if points >= _ENOUGH_POINTS and not _marks_fates(tally, index):
                found.append((points, -index, layers))
    if found:
        _, index, layers = max(found, key=lambda entry: entry[:2])
        _warn_of_places(tally, rows, -index, layers)
    return bool(found)


def _marks_fates(tally: Tally, index: int) -> bool:
    """Such a column has had its own warning."""
    return bool((fates_of_values(tally.table.columns[index], tally.table.column_name(index)) > Fate.LIVE).any())


def _doubt_second_pass(tally: Tally, rows: Ints) -> None:
    """The file goes through its plots twice, with the same trees, and no column says why."""
    place = plots_of(tally, rows)
    if (place[1:] >= place[:-1]).all():  # each place's rows stand together
        return
    starts = np.diff(place, prepend=-1) != 0
    again = duplicated(place[starts])
    if np.bincount(place[starts]).max() > _MOST_PASSES or tally.turned_off:
        return
    later = again[np.cumsum(starts) - 1]
    size = tally.number(tally.schema.diameter)[rows]
    if look_like_copies(place, later.astype(int), tally.label("species").codes[rows], size) == _ENOUGH_POINTS:
        noun = tally.schema.place
        tally.table.warn_once(
            "repeated-plot-numbers",
            rows[later],
            tally.index[noun],
            f"The {noun}s come again from here, with much the same {tally.schema.item}s, and all were added together.",
            "If these rows were pasted twice, delete them. If they are another visit, add a column headed visit.",
        )


def _points(tally: Tally, index: int, rows: Ints, layers: _Layers, *, numbered: bool) -> int:
    """How much suggests that the blocks are plots or visits of their own. `numbered` trees were seen not to repeat."""
    header = tally.table.column_name(index)
    few_values = len(np.unique(layers.codes)) <= len(rows) / 2
    if not few_values and layers.blocks.sum() > 0.6 * len(rows):
        return 0
    blank = (tally.table.columns[index].values == "")[layers.codes].any()
    size = tally.number(tally.schema.diameter)[rows]
    points = 0
    if not blank and is_one_of(header, PLACES):
        points += 2
    elif not blank and holds_one_of(header, TIMES) and not holds_one_of(header, HARMLESS):
        points += 2 if layers.filled > 0.5 and not numbered else 1
    copies = look_like_copies(layers.place, layers.codes, tally.label("species").codes[rows], size)
    points += max(0, copies - 1) if numbered else copies
    if blank or holds_one_of(header, HARMLESS) or sizes_differ(layers.codes, size) or is_named_by(tally, "by", index):
        return points
    if _sums_up_twice(tally, rows, layers):
        points += 2
    items = [own for name, own in tally.index.items() if name in tally and tally.schema.by_name[name].item]
    first_item = min(items, default=0)
    if index < min(tally.index[tally.schema.place], first_item):
        points += 1 + (layers.runs_saved() >= 1 or (layers.filled >= _NEARLY_ALL and not numbered))
    elif layers.runs_saved() >= 3 and layers.filled > 0.6 and not numbered:
        points += 1 + (index < first_item or _are_years(tally, index))
    elif not numbered and _are_years(tally, index):
        points += 1 + (layers.filled >= _NEARLY_ALL)
    return points


def _sums_up_twice(tally: Tally, rows: Ints, layers: _Layers) -> bool:
    """Where a row sums up a plot, or a species on it, whether nearly each has one row under every value."""
    summed = "count" in tally or "volume" in tally
    if not summed or tally.schema.diameter in tally or "tree" in tally or tally.schema.place not in ("plot", "line"):
        return False
    kind, first = group_ids(layers.place, tally.label("species").codes[rows])
    return len(first) > 1 and _Layers(kind, layers.codes).filled >= 0.8 and not duplicated(kind, layers.codes).any()


def _are_years(tally: Tally, index: int) -> bool:
    column = tally.table.columns[index]
    return len(column.values) < 100 and all(_YEAR.search(value) for value in column.values)


def _may_be_species(tally: Tally, index: int) -> bool:
    lacking = "species" in tally.schema.by_name and "species" not in tally
    return lacking and not tally.table.columns[index].numerals.any()


def _warn_of_places(tally: Tally, rows: Ints, index: int, layers: _Layers) -> None:
    noun = tally.schema.place
    header = tally.table.column_name(index)
    choices = [
        f"for separate {noun}s {_joined(tally, index)}",
        f"for stands {column_option(tally, 'stand', index)}",
        f"for visits {column_option(tally, 'visit', index)}",
    ]
    if "stand" in tally:
        del choices[1]
    if _may_be_species(tally, index):
        choices.append(f"for species {column_option(tally, 'species', index)}")
    later = duplicated(layers.place) & ~duplicated(layers.block)
    tally.table.warn_once(
        "repeated-plot-numbers",
        rows[later],
        index,
        f"A {noun} number stands under several values of {header}, and its rows were added together: "
        f"{pluralize(len(layers.blocks), noun)} where there may be {layers.blocks.sum():,}.",
        f"Say what it stands for: {'; '.join(choices)}; or if it is harmless {ignore_columns(tally, index)}.",
    )
