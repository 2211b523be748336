"""A column of visits, years or dates, with a value on every row."""

from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Ints, ffill, group_ids
from cruise.reading.text import CodedColumn
from cruise.tallies.dates import read_dates, read_years
from cruise.tallies.ids import DITTO, is_written_where_it_changes
from cruise.tallies.tally import Tally


class Marks(NamedTuple):
    """A column that may tell visits apart, with its blanks filled. `guessed` rows took a neighbour's value."""

    name: str
    text: CodedColumn
    guessed: Bools
    everywhere: Bools  # the only row of an empty place, which names no visit and so stands for each


def read_marks(tally: Tally, name: str, place: Ints, *, named: bool = False) -> Marks:
    """A value that is written only where it changes is carried down. Any other blank is a slip."""
    text = tally.labels[name]
    unreadable = _unreadable(name, text)
    blank = text.matches(DITTO.__contains__) | unreadable
    nowhere = np.zeros(len(tally), bool)
    if not blank.any():
        return Marks(name, text, nowhere, nowhere)
    if not unreadable.any() and is_written_where_it_changes(text, blank, place):
        return Marks(name, CodedColumn(ffill(text.codes, blank), text.values), nowhere, nowhere)
    everywhere = blank & (np.bincount(place) == 1)[place] & ~tally.described
    guessed = blank & ~everywhere
    if named:
        tally.refuse(guessed, name, "The visit is missing.", "Write it on this row.")
    return Marks(name, CodedColumn(_from_neighbours(text.codes, blank, place), text.values), guessed, everywhere)


def _unreadable(name: str, text: CodedColumn) -> Bools:
    """The few cells that are no year or date, in a column of them."""
    if name == "visit":
        return np.zeros(len(text), bool)
    written = ~text.matches(DITTO.__contains__)
    odd: Bools = written & np.isnan(read_years(text) if name == "year" else read_dates(text))
    return odd if odd.sum() < written.sum() / 2 else np.zeros(len(text), bool)


def _from_neighbours(codes: Ints, blank: Bools, place: Ints) -> Ints:
    """Each blank takes the nearest value of its own place, above or else below; failing that, the one above."""
    own = np.arange(len(codes))
    above = ffill(own, blank)
    below = ffill(own[::-1], blank[::-1])[::-1]
    some_row = np.where(blank[above], below, above)[group_ids(place)[1]]
    some_row[place[~blank]] = own[~blank]
    fitting = [~blank[rows] & (place[rows] == place) for rows in (above, below)]
    return np.asarray(codes[np.select(fitting, [above, below], some_row[place])])
