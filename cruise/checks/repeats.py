"""Tree or plot numbers that stand for several, which a column that was not read tells apart.

Repeated tree numbers are plain to see. Without them, a second visit or compartment looks much like a grade or a
crown class, which also varies within a plot; so several weaker signs are weighed, and two points earn a warning.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Ints, carried_down, renumber, repeats, sums, unlike_last
from cruise.findings import counted
from cruise.options.tables import Tables
from cruise.checks.copies import look_like_copies, sizes_differ
from cruise.checks.scene import Scene, per_cent
from cruise.shapes.headings import is_total
from cruise.tallies.hint_words import HARMLESS, PLACES, TIMES, holds_one_of, is_one_of
from cruise.tallies.status import Fate, fates_of_values

_NEARLY_ALL = 0.9
_MANY_REPEATS = 0.25  # of a plot's rows; fewer are forks, or slips that `check` lists
_ENOUGH_POINTS = 2
_MOST_PASSES = 4
_YEAR = re.compile(r"(?<![\d.,])(19|20)\d\d(?![\d,])")
_PARTS = ("sector", "subplot", "stem")  # a tree's number counts within these


def doubt_repeats(scene: Scene) -> None:
    tally = scene.tally
    rows = scene.some_rows
    rows = rows[np.diff(tally.table.lines[rows], prepend=-1) != 0]  # a wide sheet's row has become several
    if len(rows) < 3:
        return
    numbered = tally.schema.place != "tree" and "tree" in tally
    if numbered and "numbers" not in tally.schema.own_signs and _doubt_trees(scene, rows):
        return
    settled = "plots" in tally.schema.own_signs or (tally.schema.revisited and Tables(tally.options).by)
    if (
        tally.schema.place in tally
        and not settled
        and not _doubt_places(scene, rows, numbered=numbered)
        and not numbered
    ):
        _doubt_second_pass(scene, rows)


def _readings(scene: Scene, index: int, rows: Ints) -> list[Ints]:
    """A column's codes as written and, if it may be written only where it changes, filled down."""
    column = scene.tally.table.columns[index]
    found = [column.codes[rows]]
    if column[0] and (column.values == "").any():
        found.append(carried_down(column.codes, column.blank())[rows])
    return found


def _doubt_trees(scene: Scene, rows: Ints) -> bool:
    """Whether repeated tree numbers were accounted for, by a warning or otherwise."""
    tally = scene.tally
    rows = rows[tally.labels["tree"].codes[rows] > 0]
    place = scene.place_of(rows)
    parts = [tally.labels[name].codes[rows] for name in ("tree", *_PARTS) if name in tally.labels]
    parts += [tally.table.columns[index].codes[rows] for index in scene.passed_over.values()]
    tree = renumber(place, *parts)[0]
    again = repeats(tree)
    if again.sum() < 2:
        return False
    if (index := _telling_column(scene, rows, place, tree, again)) is not None:
        _warn_of_trees(scene, rows[again], index, float(again.mean()))
        return True
    if again.mean() <= 0.4 or again.sum() < 4 or "sector" in tally.schema.by_name:
        return False
    if "species" in tally and not repeats(tree, tally.labels["species"].codes[rows]).any():
        return False  # each species has its own run of numbers
    scene.warn(
        "repeated-tree-numbers",
        rows[again],
        tally.index["tree"],
        f"Most tree numbers stand on several rows, and each row was counted: {per_cent(again.mean())} are repeats.",
        "If the file holds several visits or stands, give each row its own in a column. "
        f"If the rows are stems, or the numbers mean nothing, give {scene.column_option('tree')}.",
    )
    return True


def _telling_column(scene: Scene, rows: Ints, place: Ints, tree: Ints, again: Bools) -> int | None:
    """The column that best tells repeated numbers apart: one with a telling header, or else the coarsest.

    It is judged on the places with many repeats. Scattered ones may be forks or slips, which any column would tell
    apart now and then; so for those it must be filled, and have a telling header or very few values.
    """
    repeated = sums(place, again, place.max() + 1)
    troubled = (repeated >= _MANY_REPEATS * np.bincount(place))[place]
    found = []
    for index in scene.unread:
        values = scene.tally.table.columns[index].values
        plain = all(values[:100]) and (_is_named(scene, index) or (len(values) <= 3 and again.sum() >= 8))
        among = (repeated > 0)[place] if plain else troubled
        for codes in _readings(scene, index, rows) if again[among].sum() >= 2 else []:
            if blocks := _blocks_if_told_apart(place[among], tree[among], again[among], codes[among]):
                found.append((not _is_named(scene, index), blocks, index))
    return min(found)[-1] if found else None


def _is_named(scene: Scene, index: int) -> bool:
    return is_one_of(scene.header(index), PLACES) or holds_one_of(scene.header(index), TIMES)


def _blocks_if_told_apart(place: Ints, tree: Ints, again: Bools, codes: Ints) -> int:
    """Into how many blocks a column parts the places, if trees seldom repeat within one; else 0.

    A column with a value for nearly every row, such as a coordinate, tells any rows apart and explains nothing.
    """
    if repeats(tree, codes).sum() > (1 - _NEARLY_ALL) * again.sum():
        return 0
    blocks = len(renumber(place, codes)[1])
    is_layers = blocks <= 0.6 * len(codes) or len(np.unique(codes)) <= min(np.bincount(tree).max(), len(codes) / 2)
    return blocks if is_layers else 0


def _warn_of_trees(scene: Scene, rows: Ints, index: int, share: float) -> None:
    tally = scene.tally
    noun = tally.schema.place
    where = f" within a {noun}" if noun in tally else ""
    choices = [f"for visits {scene.column_option('visit', index)}"]
    if noun in tally:
        choices.append(f"for separate {noun}s {_joined(scene, index)}")
    elif noun:
        choices.append(f"for {noun}s {scene.column_option(noun, index)}")
    if is_one_of(scene.header(index), PLACES):
        choices.reverse()
    if "stem" in tally.schema.by_name:
        choices.append(f"for stems of one tree {scene.column_option('stem', index)}")
    scene.warn(
        "repeated-tree-numbers",
        rows,
        index,
        f"Tree numbers repeat{where}, and {scene.header(index)} tells them apart. All were added together, "
        f"and {per_cent(share)} of the rows are repeats.",
        f"Say what it stands for: {'; '.join(choices)}.",
    )


def _joined(scene: Scene, index: int) -> str:
    noun = scene.tally.schema.place
    return scene.column_option(noun, index, *scene.tally.sources[noun])


@dataclass(frozen=True)
class _Layers:
    """How a column parts some rows' places. A block is the rows of one place that share a value."""

    place: Ints
    codes: Ints

    @cached_property
    def block(self) -> Ints:
        return renumber(self.place, self.codes)[0]

    @cached_property
    def place_of_block(self) -> Ints:
        return self.place[~repeats(self.block)]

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
        once = not repeats(self.block[starts]).any()
        at_joins = (~starts[changes]).sum() <= (1 if once and len(changes) > 2 else 0)
        return bool(once and at_joins and len(changes) < starts.sum() - 1 and repeats(self.place[starts]).any())

    def runs_saved(self) -> float:
        """If each block's rows stand together, how many fewer runs that is than a random order would give."""
        in_order = self.block[np.argsort(self.place, kind="stable")]
        if np.count_nonzero(np.diff(in_order)) + 1 > self.blocks.sum():
            return 0.0
        size = np.bincount(self.place)
        alike = sums(self.place_of_block, np.bincount(self.block) ** 2, len(size))
        return float((1 + size - alike / size).sum() - self.blocks.sum())


def _doubt_places(scene: Scene, rows: Ints, *, numbered: bool) -> bool:
    """Whether there was a column to warn of."""
    if not scene.unread:
        return False
    place = scene.place_of(rows)
    found = []
    for index in (index for index in scene.unread if not is_total(scene.header(index))):
        for filled_down, codes in enumerate(_readings(scene, index, rows)):
            if not unlike_last(place, codes).any():
                continue
            layers = _Layers(place, codes)
            points = _ENOUGH_POINTS if layers.restarts() else 0
            if not filled_down:
                points += _points(scene, index, rows, layers, numbered=numbered)
            if points >= _ENOUGH_POINTS and not _marks_fates(scene, index):
                found.append((points, -index, layers))
    if found:
        _, index, layers = max(found, key=lambda entry: entry[:2])
        _warn_of_places(scene, rows, -index, layers)
    return bool(found)


def _marks_fates(scene: Scene, index: int) -> bool:
    """Such a column has had its own warning."""
    return bool((fates_of_values(scene.tally.table.columns[index], scene.header(index)) > Fate.LIVE).any())


def _doubt_second_pass(scene: Scene, rows: Ints) -> None:
    """The file goes through its plots twice, with the same trees, and no column says why."""
    tally = scene.tally
    place = scene.place_of(rows)
    if (place[1:] >= place[:-1]).all():  # each place's rows stand together
        return
    starts = np.diff(place, prepend=-1) != 0
    again = repeats(place[starts])
    if np.bincount(place[starts]).max() > _MOST_PASSES or scene.passed_over:
        return
    later = again[np.cumsum(starts) - 1]
    size = tally.number(tally.schema.diameter)[rows]
    if look_like_copies(place, later.astype(int), tally.label("species").codes[rows], size) == _ENOUGH_POINTS:
        noun = tally.schema.place
        scene.warn(
            "repeated-plot-numbers",
            rows[later],
            tally.index[noun],
            f"The {noun}s come again from here, with much the same {tally.schema.item}s, and all were added together.",
            "If these rows were pasted twice, delete them. If they are another visit, add a column headed visit.",
        )


def _points(scene: Scene, index: int, rows: Ints, layers: _Layers, *, numbered: bool) -> int:
    """How much suggests that the blocks are plots or visits of their own. `numbered` trees were seen not to repeat."""
    tally = scene.tally
    header = scene.header(index)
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
    if blank or holds_one_of(header, HARMLESS) or sizes_differ(layers.codes, size) or scene.named_by("by", index):
        return points
    if _sums_up_twice(scene, rows, layers):
        points += 2
    items = [own for name, own in tally.index.items() if name in tally and tally.schema.by_name[name].item]
    first_item = min(items, default=0)
    if index < min(tally.index[tally.schema.place], first_item):
        points += 1 + (layers.runs_saved() >= 1 or (layers.filled >= _NEARLY_ALL and not numbered))
    elif layers.runs_saved() >= 3 and layers.filled > 0.6 and not numbered:
        points += 1 + (index < first_item or _are_years(scene, index))
    elif not numbered and _are_years(scene, index):
        points += 1 + (layers.filled >= _NEARLY_ALL)
    return points


def _sums_up_twice(scene: Scene, rows: Ints, layers: _Layers) -> bool:
    """Where a row sums up a plot, or a species on it, whether nearly each has one row under every value."""
    tally = scene.tally
    summed = "count" in tally or "volume" in tally
    if not summed or tally.schema.diameter in tally or "tree" in tally or tally.schema.place not in ("plot", "line"):
        return False
    kind, first = renumber(layers.place, tally.label("species").codes[rows])
    return len(first) > 1 and _Layers(kind, layers.codes).filled >= 0.8 and not repeats(kind, layers.codes).any()


def _are_years(scene: Scene, index: int) -> bool:
    column = scene.tally.table.columns[index]
    return len(column.values) < 100 and all(_YEAR.search(value) for value in column.values)


def _may_be_species(scene: Scene, index: int) -> bool:
    tally = scene.tally
    lacking = "species" in tally.schema.by_name and "species" not in tally
    return lacking and not tally.table.columns[index].numerals.any()


def _warn_of_places(scene: Scene, rows: Ints, index: int, layers: _Layers) -> None:
    noun = scene.tally.schema.place
    header = scene.header(index)
    choices = [
        f"for separate {noun}s {_joined(scene, index)}",
        f"for stands {scene.column_option('stand', index)}",
        f"for visits {scene.column_option('visit', index)}",
    ]
    if "stand" in scene.tally:
        del choices[1]
    if _may_be_species(scene, index):
        choices.append(f"for species {scene.column_option('species', index)}")
    later = repeats(layers.place) & ~repeats(layers.block)
    scene.warn(
        "repeated-plot-numbers",
        rows[later],
        index,
        f"A {noun} number stands under several values of {header}, and its rows were added together: "
        f"{counted(len(layers.blocks), noun)} where there may be {layers.blocks.sum():,}.",
        f"Say what it stands for: {'; '.join(choices)}; or if it is harmless {scene.ignoring(index)}.",
    )
