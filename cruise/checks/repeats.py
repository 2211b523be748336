"""Checks for tree or plot numbers that repeat, and for an unread column that tells the repeats apart.

Repeated tree numbers are plain to see. Without them, a second visit or compartment looks much like a grade or a
crown class, which also varies within a plot; so several weaker signs are weighed, and two points earn a warning.

If the column were a property of the tree, its values would fall on a plot's trees much as by chance. The same trees
twice are more alike than that: on every plot both values get nearly the same number of each species, and nearly the
same mean size. The sign is the lower tail of a chi-square for the numbers, and of an F for the sizes.
The test is our own.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import chdtr, fdtr

from cruise.arrays import Bools, Floats, Ints, differs_from_last, duplicated, ffill, group_ids, group_sums
from cruise.checks.registry import check
from cruise.checks.remedies import (
    column_option,
    is_named_by,
    per_cent,
    plots_of,
    sampled_rows,
)
from cruise.columns.headers import ignore_option
from cruise.columns.status import Fate, fates_of_values
from cruise.columns.suggestions import HARMLESS, PLACES, TIMES, holds_one_of, is_one_of
from cruise.findings import join_and, pluralize
from cruise.options.common import TableOptions
from cruise.reshape.wide import is_total
from cruise.tally.model import Tally

_NEARLY_ALL = 0.9
_MANY_REPEATS = 0.25  # of a plot's rows; fewer are forks, or slips that `check` lists
_ENOUGH_POINTS = 2
_MOST_PASSES = 4
_MOST_SEPARATORS, _MOST_PAIRED = 3, 12
_YEAR = re.compile(r"(?<![\d.,])(19|20)\d\d(?![\d,])")
_PARTS = ("sector", "subplot", "stem")  # a tree's number counts within these
_UNLIKELY, _VERY_UNLIKELY = 1e-2, 3e-5
_MOST_GROWTH = 1.6  # of the mean diameter, between visits


@check
def check_repeats(tally: Tally) -> None:
    rows = sampled_rows(tally)
    rows = rows[np.diff(tally.table.lines[rows], prepend=-1) != 0]  # a wide sheet's row has become several
    if len(rows) < 3:
        return
    numbered = tally.schema.plot_id != "tree" and "tree" in tally
    if numbered and "repeated-tree-numbers" not in tally.schema.skipped_checks and _check_tree_numbers(tally, rows):
        return
    settled = tally.schema.revisited and TableOptions(tally.options).by
    if (
        tally.schema.plot_id in tally
        and not settled
        and not _check_plot_numbers(tally, rows, numbered=numbered)
        and not numbered
    ):
        _check_second_pass(tally, rows)


def _readings(tally: Tally, index: int, rows: Ints) -> list[Ints]:
    """Return a column's codes as written and, if it may be written only where it changes, filled down."""
    column = tally.table.columns[index]
    found = [column.codes[rows]]
    if column[0] and (column.values == "").any():
        found.append(ffill(column.codes, column.blank())[rows])
    return found


def _check_tree_numbers(tally: Tally, rows: Ints) -> bool:
    """Warn of repeated tree numbers, and return whether a warning was given."""
    rows = rows[tally.labels["tree"].codes[rows] > 0]
    plot = plots_of(tally, rows)
    parts = [tally.labels[name].codes[rows] for name in ("tree", *_PARTS) if name in tally.labels]
    parts += [tally.table.columns[index].codes[rows] for index in tally.turned_off.values()]
    tree = group_ids(plot, *parts)[0]
    again = duplicated(tree)
    if again.sum() < 2:
        return False
    if (index := _separating_column(tally, rows, plot, tree, again)) is not None:
        _warn_of_trees(tally, rows[again], index, float(again.mean()))
        return True
    if again.mean() >= _MANY_REPEATS and (pair := _separating_pair(tally, rows, plot, tree, again)):
        names = join_and([tally.table.column_name(index) for index in pair])
        noun = tally.schema.plot_id
        visits = " or ".join(column_option(tally, "visit", index) for index in pair)
        remedy = f"If one is the visit, use {visits}."
        if noun:
            option = _joined(tally, *pair) if noun in tally else column_option(tally, noun, *pair)
            remedy = f"If they are part of the {noun}'s id, use {option}. {remedy}"
        message = (
            f"Tree numbers repeat, but are unique once {names} are taken into account. All the rows were added "
            "together."
        )
        tally.table.warn_once("repeated-tree-numbers", rows[again], pair[0], message, remedy)
        return True
    if again.mean() <= 0.4 or again.sum() < 4 or "sector" in tally.schema.by_name:
        return False
    if "species" in tally and not duplicated(tree, tally.labels["species"].codes[rows]).any():
        return False  # each species has its own run of numbers
    tally.table.warn_once(
        "repeated-tree-numbers",
        rows[again],
        tally.index["tree"],
        f"Most tree numbers occur on several rows, and every row was counted: {per_cent(again.mean())} are repeats.",
        "If the file holds several visits or stands, add a column that identifies them. If the rows are stems, or "
        f"the numbers have no meaning, use {tally.ignore_option('tree')}.",
    )
    return True


def _separating_column(tally: Tally, rows: Ints, plot: Ints, tree: Ints, again: Bools) -> int | None:
    """Return the column that best separates repeated numbers: one with a fitting header, or else the coarsest.

    It is judged on the plots with many repeats. Scattered ones may be forks or slips, which any column would separate
    now and then; so for those it must be filled, and have a fitting header or very few values.
    """
    repeated = group_sums(plot, again, plot.max() + 1)
    troubled = (repeated >= _MANY_REPEATS * np.bincount(plot))[plot]
    found = []
    for index in tally.unexplained:
        values = tally.table.columns[index].values
        plain = all(values[:100]) and (_is_named(tally, index) or (len(values) <= 3 and again.sum() >= 8))
        among = (repeated > 0)[plot] if plain else troubled
        for codes in _readings(tally, index, rows) if again[among].sum() >= 2 else []:
            if blocks := _blocks_if_separated(plot[among], tree[among], again[among], codes[among]):
                found.append((not _is_named(tally, index), blocks, index))
    return min(found)[-1] if found else None


def _separating_pair(tally: Tally, rows: Ints, plot: Ints, tree: Ints, again: Bools) -> tuple[int, int] | None:
    """Return the two columns that together separate repeated numbers into the fewest blocks."""
    columns = tally.table.columns
    few = sorted(tally.unexplained, key=lambda index: (not _is_named(tally, index), len(columns[index].values)))
    found = [
        (blocks, pair)
        for pair in combinations(sorted(few[:_MOST_PAIRED]), 2)
        if (
            blocks := _blocks_if_separated(plot, tree, again, group_ids(*(columns[own].codes[rows] for own in pair))[0])
        )
    ]
    return min(found)[1] if found else None


def _is_named(tally: Tally, index: int) -> bool:
    return is_one_of(tally.table.column_name(index), PLACES) or holds_one_of(tally.table.column_name(index), TIMES)


def _blocks_if_separated(plot: Ints, tree: Ints, again: Bools, codes: Ints) -> int:
    """Return into how many blocks a column splits the plots, if trees seldom repeat within one; else 0.

    A column with a value for nearly every row, such as a coordinate, separates any rows and explains nothing.
    """
    if duplicated(tree, codes).sum() > (1 - _NEARLY_ALL) * again.sum():
        return 0
    blocks = len(group_ids(plot, codes)[1])
    is_layers = blocks <= 0.6 * len(codes) or len(np.unique(codes)) <= min(np.bincount(tree).max(), len(codes) / 2)
    return blocks if is_layers else 0


def _warn_of_trees(tally: Tally, rows: Ints, index: int, share: float) -> None:
    noun = tally.schema.plot_id
    where = f" within a {noun}" if noun in tally else ""
    choices = [f"for visits, use {column_option(tally, 'visit', index)}"]
    if noun in tally:
        choices.append(f"for separate {noun}s, use {_joined(tally, index)}")
    elif noun:
        choices.append(f"for {noun}s {column_option(tally, noun, index)}")
    if is_one_of(tally.table.column_name(index), PLACES):
        choices.reverse()
    if "stem" in tally.schema.by_name:
        choices.append(f"for stems of one tree, use {column_option(tally, 'stem', index)}")
    tally.table.warn_once(
        "repeated-tree-numbers",
        rows,
        index,
        f"Tree numbers repeat{where}, with different values of {tally.table.column_name(index)}. All the rows were "
        f"added together, and {per_cent(share)} of them are repeats.",
        f"Say what this column means: {'; '.join(choices)}.",
    )


def _joined(tally: Tally, *indices: int) -> str:
    noun = tally.schema.plot_id
    return column_option(tally, noun, *indices, *tally.sources[noun])


@dataclass(frozen=True)
class _Layers:
    """How a column splits some rows' plots. A block is the rows of one plot that share a value."""

    plot: Ints
    codes: Ints

    @cached_property
    def block(self) -> Ints:
        return group_ids(self.plot, self.codes)[0]

    @cached_property
    def plot_of_block(self) -> Ints:
        return self.plot[~duplicated(self.block)]

    @cached_property
    def blocks(self) -> Ints:
        """The number of blocks on each plot."""
        return np.bincount(self.plot_of_block)

    @cached_property
    def filled(self) -> float:
        """The share of all pairs of a plot and a value that occur."""
        return float(self.blocks.sum() / len(self.blocks) / len(np.unique(self.codes)))

    def restarts(self) -> bool:
        """Whether the file goes through the plots, and then through them again under the next value."""
        starts = np.diff(self.plot, prepend=-1) != 0
        changes = np.flatnonzero(np.diff(self.codes)) + 1
        once = not duplicated(self.block[starts]).any()
        at_joins = (~starts[changes]).sum() <= (1 if once and len(changes) > 2 else 0)
        return bool(once and at_joins and len(changes) < starts.sum() - 1 and duplicated(self.plot[starts]).any())

    def runs_saved(self) -> float:
        """Return how many fewer runs there are than in a random order, if each block's rows stand together."""
        in_order = self.block[np.argsort(self.plot, kind="stable")]
        if np.count_nonzero(np.diff(in_order)) + 1 > self.blocks.sum():
            return 0.0
        size = np.bincount(self.plot)
        alike = group_sums(self.plot_of_block, np.bincount(self.block) ** 2, len(size))
        return float((1 + size - alike / size).sum() - self.blocks.sum())


def _check_plot_numbers(tally: Tally, rows: Ints, *, numbered: bool) -> bool:
    """Warn of unread columns that may separate plots of one number, and return whether there are any."""
    found = _plot_separators(tally, rows, numbered=numbered)
    if found:
        _warn_of_plots(tally, rows, found)
    return bool(found)


def _plot_separators(tally: Tally, rows: Ints, *, numbered: bool) -> list[tuple[int, _Layers]]:
    """Return the column that most likely separates plots of one number, and then any that separate them further."""
    found: list[tuple[int, _Layers]] = []
    plot = plots_of(tally, rows) if tally.unexplained else rows
    while len(found) < _MOST_SEPARATORS:
        scored = []
        for index in (index for index in tally.unexplained if not is_total(tally.table.column_name(index))):
            for filled_down, codes in enumerate(_readings(tally, index, rows)):
                if not differs_from_last(plot, codes).any():
                    continue
                layers = _Layers(plot, codes)
                points = _ENOUGH_POINTS if layers.restarts() else 0
                if not filled_down:
                    points += _points(tally, index, rows, layers, numbered=numbered)
                if points >= _ENOUGH_POINTS and not _marks_fates(tally, index):
                    scored.append((points, -index, layers))
        if not scored:
            break
        _, index, layers = max(scored, key=lambda entry: entry[:2])
        found.append((-index, layers))
        plot = layers.block
    return found


def separating_columns(tally: Tally) -> list[int]:
    """Return the unread columns that seem to be part of the plots' ids, as far as they are headed like places."""
    rows = sampled_rows(tally)
    if len(rows) < 3 or tally.schema.plot_id not in tally:
        return []
    found = [index for index, _ in _plot_separators(tally, rows, numbered=False)]
    return [index for index in found if is_one_of(tally.table.column_name(index), PLACES)]


def _marks_fates(tally: Tally, index: int) -> bool:
    """Whether a column marks dead trees, and so has had its own warning."""
    return bool((fates_of_values(tally.table.columns[index], tally.table.column_name(index)) > Fate.LIVE).any())


def _check_second_pass(tally: Tally, rows: Ints) -> None:
    """Warn if the file goes through its plots twice, with the same trees, and no column says why."""
    plot = plots_of(tally, rows)
    if (plot[1:] >= plot[:-1]).all():  # each plot's rows stand together
        return
    starts = np.diff(plot, prepend=-1) != 0
    again = duplicated(plot[starts])
    if np.bincount(plot[starts]).max() > _MOST_PASSES or tally.turned_off:
        return
    later = again[np.cumsum(starts) - 1]
    size = tally.number(tally.schema.diameter)[rows]
    if look_like_copies(plot, later.astype(int), tally.label("species").codes[rows], size) == _ENOUGH_POINTS:
        noun = tally.schema.plot_id
        tally.table.warn_once(
            "repeated-plot-numbers",
            rows[later],
            tally.index[noun],
            f"The {noun}s start again from here, with much the same {tally.schema.item}s, and all the rows were added "
            "together.",
            "If these rows were pasted twice, delete them. If they are another visit, add a column headed visit.",
        )


def _points(tally: Tally, index: int, rows: Ints, layers: _Layers, *, numbered: bool) -> int:
    """Score the evidence that the blocks are plots or visits of their own. `numbered` trees do not repeat."""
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
    copies = look_like_copies(layers.plot, layers.codes, tally.label("species").codes[rows], size)
    points += max(0, copies - 1) if numbered else copies
    if blank or holds_one_of(header, HARMLESS) or sizes_differ(layers.codes, size) or is_named_by(tally, "by", index):
        return points
    if _sums_up_twice(tally, rows, layers):
        points += 2
    items = [own for name, own in tally.index.items() if name in tally and tally.schema.by_name[name].item]
    first_item = min(items, default=0)
    if index < min(tally.index[tally.schema.plot_id], first_item):
        points += 1 + (layers.runs_saved() >= 1 or (layers.filled >= _NEARLY_ALL and not numbered))
    elif layers.runs_saved() >= 3 and layers.filled > 0.6 and not numbered:
        points += 1 + (index < first_item or _are_years(tally, index))
    elif not numbered and _are_years(tally, index):
        points += 1 + (layers.filled >= _NEARLY_ALL)
    return points


def _sums_up_twice(tally: Tally, rows: Ints, layers: _Layers) -> bool:
    """Where a row sums up a plot, or a species on it, whether nearly each has one row under every value."""
    summed = "count" in tally or "volume" in tally
    if not summed or tally.schema.diameter in tally or "tree" in tally or tally.schema.plot_id not in ("plot", "line"):
        return False
    kind, first = group_ids(layers.plot, tally.label("species").codes[rows])
    return len(first) > 1 and _Layers(kind, layers.codes).filled >= 0.8 and not duplicated(kind, layers.codes).any()


def _are_years(tally: Tally, index: int) -> bool:
    column = tally.table.columns[index]
    return len(column.values) < 100 and all(_YEAR.search(value) for value in column.values)


def _may_be_species(tally: Tally, index: int) -> bool:
    lacking = "species" in tally.schema.by_name and "species" not in tally
    return lacking and not tally.table.columns[index].numerals.any()


def _warn_of_plots(tally: Tally, rows: Ints, found: list[tuple[int, _Layers]]) -> None:
    (index, layers), indices = found[0], sorted(index for index, _ in found)
    noun = tally.schema.plot_id
    header = join_and([tally.table.column_name(index) for index in indices])
    choices = [
        f"for separate {noun}s, use {_joined(tally, *indices)}",
        f"for stands, use {column_option(tally, 'stand', index)}",
        f"for visits, use {column_option(tally, 'visit', index)}",
    ]
    if "stand" in tally:
        del choices[1]
    if _may_be_species(tally, index):
        choices.append(f"for species, use {column_option(tally, 'species', index)}")
    later = duplicated(layers.plot) & ~duplicated(layers.block)
    tally.table.warn_once(
        "repeated-plot-numbers",
        rows[later],
        index,
        f"The same {noun} number occurs with several values of {header}, and its rows were added together. That gives "
        f"{pluralize(len(layers.blocks), noun)} where there may be {found[-1][1].blocks.sum():,}.",
        f"Say what this column means: {'; '.join(choices)}; if it does not matter, use "
        f"{ignore_option(tally.table, *indices)}.",
    )


def _commonest_two(codes: Ints) -> tuple[int, int]:
    values, rows = np.unique(codes, return_counts=True)
    first, second = values[np.argsort(-rows, kind="stable")[:2]]
    return int(first), int(second)


def sizes_differ(codes: Ints, size: Floats) -> bool:
    """Whether the two commonest values go with trees of quite another size, as storeys and products do."""
    means = [size[(codes == code) & (size > 0)] for code in _commonest_two(codes)]
    if not all(len(part) > 2 for part in means):
        return False
    low, high = sorted(float(part.mean()) for part in means)
    return high > _MOST_GROWTH * low


def look_like_copies(plot: Ints, codes: Ints, species: Ints, size: Floats) -> int:
    """Score whether the rows under two values are the same trees: 0 for no, 1 for perhaps and 2 for surely."""
    plots = int(plot.max()) + 1
    one, other = (codes == code for code in _commonest_two(codes))
    first, second = group_sums(plot, one, plots), group_sums(plot, other, plots)
    both = (first > 0) & (second > 0)
    if both.sum() < max(2, plots / 4) or sizes_differ(codes, size):
        return 0
    # Values that are dealt out in turn also give even numbers, so numbers alone never make it sure.
    kind = group_ids(plot, species)[0]
    even = _chance_of_so_even(*(group_sums(kind, rows & both[plot], kind.max() + 1) for rows in (one, other)))
    alike = _chance_of_so_alike(plot, one & (size > 0), other & (size > 0), size)
    if alike < 10 * _UNLIKELY and alike * even < _VERY_UNLIKELY:
        return 2
    return int(min(even, alike) < _UNLIKELY)


def _chance_of_so_even(first: Floats, second: Floats) -> float:
    share = first.sum() / (first + second).sum()
    several = first + second > 1
    if several.sum() < 2:
        return 1.0
    first, rows = first[several], (first + second)[several]
    statistic = (((first - share * rows) ** 2 + 0.1) / (rows * share * (1 - share))).sum()  # counts are whole
    return float(chdtr(len(rows) - 1, statistic))


def _chance_of_so_alike(plot: Ints, one: Bools, other: Bools, size: Floats) -> float:
    """Return the lower tail of F for the difference in mean size between the values, plot by plot."""
    plots = int(plot.max()) + 1
    counts, means, squares = [], [], np.zeros(plots)
    for rows in (one, other):
        count = np.bincount(plot[rows], minlength=plots)
        mean = group_sums(plot[rows], size[rows], plots) / np.maximum(count, 1)
        squares += group_sums(plot[rows], (size[rows] - mean[plot[rows]]) ** 2, plots)
        counts.append(count)
        means.append(mean)
    both = (counts[0] > 0) & (counts[1] > 0)
    freedom = (counts[0] + counts[1] - 2)[both].sum()
    if both.sum() < 2 or not freedom or not squares[both].sum():
        return 1.0
    weight = 1 / (1 / counts[0][both] + 1 / counts[1][both])
    difference = (means[1] - means[0])[both]
    between = (weight * (difference - np.average(difference, weights=weight)) ** 2).sum()
    return float(fdtr(both.sum() - 1, freedom, between / (both.sum() - 1) / (squares[both].sum() / freedom)))
