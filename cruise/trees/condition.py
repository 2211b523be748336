"""What a tally says of a tree's condition: a broken top, its decay if it is dead, and whether it was planted."""

from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums
from cruise.columns.status import NO, YES, Fate, reads_as
from cruise.reading.numbers import parse_numbers
from cruise.tally.model import Tally

USUAL_SLOPE = 2.7  # of the height curve, exp(slope · d/(d + 10))
_DECAY_CLASSES = (1, 2, 3, 4, 5)
_USUAL_DECAY = 3


class BrokenTops(NamedTuple):
    """Each row's height of break in m, and its whole height if that had to be estimated. Both are NaN elsewhere."""

    actual: Floats
    whole: Floats


def is_broken(tally: Tally) -> Bools:
    """Mark the trees that are marked as broken, or whose actual height is under their height."""
    if "broken" not in tally and "actual_height" not in tally:
        return np.broadcast_to(False, len(tally))
    shorter = tally.number("actual_height") < tally.number("height") * (1 - 1e-9)
    return reads_as(tally.label("broken"), f"{YES}, b, bt, broken") | shorter


def check_marks(tally: Tally, trees: Bools, name: str, understood: Bools) -> None:
    """Warn of cells in a yes-or-no column that are neither."""
    if name in tally:
        unclear = trees & (tally.labels[name].codes > 0) & ~understood & ~reads_as(tally.labels[name], f"{NO}, natural")
        remedy = f"Enter Y where it applies, or use {tally.ignore_option(name)}."
        tally.warn("unclear-mark", unclear, name, "This is neither yes nor no, and was treated as no.", remedy)


def broken_tops(tally: Tally, trees: Bools) -> BrokenTops | None:
    """Return the broken tops among these trees. With no actual height, a broken tree's height is that of the break.

    Its whole height then follows the usual shape of the height curve, at the level of the whole trees of its species,
    or else of all whole trees.
    """
    broken, height, actual = trees & is_broken(tally), tally.number("height"), tally.number("actual_height")
    broken |= trees & np.isnan(height) & (actual > 0)
    if not broken.any():
        return None
    to_break = broken & (height > 0) & ~(actual < height * (1 - 1e-9))
    dbh, species = tally.number("dbh"), tally.label("species")
    shape = np.exp(USUAL_SLOPE * dbh / (dbh + 10))
    whole = ~is_broken(tally) & (height > 0) & (dbh > 0)
    heights, shapes = (group_sums(species.codes[whole], own[whole], len(species.values)) for own in (height, shape))
    level = fill_nan(heights / shapes, float(heights.sum() / shapes.sum()))[species.codes]
    if whole.any():
        message = "This tree's height was read as the height to the break, and its original height was estimated."
        tally.flag("note", to_break, "broken", message)
    else:
        message = (
            "No unbroken tree has a height, so this broken tree was treated as an unbroken tree of the same height."
        )
        remedy = (
            "Enter its estimated original height in the height column, and the height to the break in actual_height."
        )
        tally.warn("no-measured-trees", to_break, "broken", message, remedy)
    return BrokenTops(
        np.where(to_break, height, np.where(broken, actual, np.nan)),
        np.where(to_break, np.fmax(level * shape, height), np.nan),
    )


def decay_classes(tally: Tally, trees: Bools) -> Ints:
    """Return each dead tree's decay class, and 0 for a live one. A tree with a class and no status is dead."""
    text = tally.label("decay_class")
    classes = parse_numbers(text).values[text.codes]
    dead = trees & ((tally.fate == Fate.DEAD) | ((tally.fate == Fate.UNKNOWN) & (classes > 0)))
    known = np.isin(classes, _DECAY_CLASSES)
    message = f"This dead tree has no decay class from 1 to 5, so class {_USUAL_DECAY} was assumed."
    remedy = "Enter it in a decay_class column, or leave out dead trees with --live."
    column = "decay_class" if "decay_class" in tally.index else "status"
    tally.warn("no-decay-class", dead & ~known & (tally.number("dbh") > 0), column, message, remedy)
    return np.where(dead, np.where(known, classes, _USUAL_DECAY), 0).astype(np.int8)


def is_planted(tally: Tally) -> Bools:
    return reads_as(tally.label("planted"), f"{YES}, planted")
