"""A column that gives the stems per hectare that each row stands for, as inventory databases export it."""

import numpy as np

from cruise.arrays import Bools, Floats, fill_nan, group_min_max, group_sums
from cruise.findings import quote_option
from cruise.tallies.headers import ignore_option
from cruise.tallies.sample import Sample
from cruise.trees.source import tree_basal_area

_ROUNDING = 0.05  # a factor is often printed to two digits, and a prism's comes from a rounded dbh


def stems_of_a_tree(sample: Sample) -> Floats:
    """What one tree of each row stands for."""
    tally = sample.tally
    factor = tally.numbers["expansion"]
    blank = sample.items & np.isnan(factor)
    if blank.any() and _once_a_plot(sample, factor):
        tally.flag("note", blank, "expansion", "A blank expansion factor was taken from the rest of its plot.")
        factor = sample.fill_in(factor)
    tally.warn(
        "expansion-factor",
        sample.kept & np.isnan(factor),
        "expansion",
        "This tree has no expansion factor, so it adds nothing.",
        f"Fill it in, or if such trees are not sampled give {quote_option('--where', tally.header('expansion') + '>0')}.",
    )
    factor = fill_nan(factor, 0.0)
    count = tally.count
    several = sample.items & (count != 1)
    if not several.any():
        return factor
    if _same_whatever_the_count(sample, factor, count):
        tally.flag("note", several, "count", "The expansion factor was taken as that of one tree, and multiplied.")
        return factor
    tally.warn(
        "expansion-factor",
        several,
        "count",
        "The expansion factor was taken as that of the whole row, so the count does not multiply it.",
        "If it is that of one tree, multiply it by the count in the file.",
    )
    return factor / np.where(several, count, 1.0)


def _once_a_plot(sample: Sample, factor: Floats) -> bool:
    given = group_sums(sample.place, ~np.isnan(factor), sample.places)
    return bool(
        (given[sample.place[sample.items]] == 1).all() and not np.isnan(factor[sample.first_row[given > 0]]).any()
    )


def _same_whatever_the_count(sample: Sample, factor: Floats, count: Floats) -> bool:
    place = sample.place[sample.items]
    least, most = group_min_max(place, factor[sample.items], sample.places)
    fewest, largest = group_min_max(place, count[sample.items], sample.places)
    return bool((fewest < largest).any() and not (least < most).any())


def doubt_expansion(sample: Sample, each: Floats, angle: Bools) -> None:
    """A BAF or plot size wins over the column, which should then agree with it."""
    tally = sample.tally
    stems = np.where(angle, each / tree_basal_area(tally.number("dbh")), each)
    given = tally.numbers["expansion"]
    of_row = stems * tally.count
    apart = sample.kept & (np.abs(given - stems) > _ROUNDING * stems) & (np.abs(given - of_row) > _ROUNDING * of_row)
    if not apart.any():
        tally.log.note(f"The BAF or plot size was used in place of the column {tally.header('expansion')}.")
        return
    row = int(apart.argmax())
    message = (
        f"The BAF or plot size was used, and makes this {tally.show(of_row[row], 'stems')}. "
        f"The column disagrees on {apart.sum():,} of {sample.kept.sum():,} rows."
    )
    remedy = f"To use the column, give no BAF or plot size; to pass it over, give {ignore_option('expansion')}."
    tally.table.warn_once("expansion-factor", apart, tally.index["expansion"], message, remedy)
