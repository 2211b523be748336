"""A tally with no plot column: is it one plot, or several under a header that is not known?"""

import re

import numpy as np

from cruise.arrays import duplicated, ffill
from cruise.reading.numbers import parse_numbers
from cruise.shapes.headings import is_total
from cruise.shapes.hints import offered_shape
from cruise.shapes.species_names import names_species
from cruise.tallies.columns import LINE
from cruise.tallies.headers import header_key
from cruise.tallies.hint_words import HARMLESS, PLACES, holds_one_of, is_one_of
from cruise.tallies.hints import near_miss
from cruise.tallies.status import fates_of_values
from cruise.tallies.tally import Tally
from cruise.units import unit_named

_ROWS_JUDGED = 2000


def possible_plot_column(tally: Tally) -> int | None:
    """The column that is most like the plots' ids, of those that were not read."""
    if "expansion" in tally and header_key(tally.header("species")) == "speciesfvs":
        return None  # the factors in FVS's own tree lists add up to the stand, and not to a plot
    unread = tally.unread
    for index, header in enumerate(tally.table.headers[:50]):
        if index not in unread:
            continue
        if is_one_of(header, ",".join(LINE.synonyms)) or near_miss(tally.table, index, tally.schema, {"plot"}):
            return index
    parts = [tally.index["subplot"]] if "subplot" in tally and "expansion" not in tally else []
    ranks = {index: _likeness(tally, index) for index in [*tally.unexplained, *parts]}
    best = max(ranks, key=ranks.__getitem__, default=None)
    return best if best is not None and ranks[best] else None


def possible_dbh_column(tally: Tally) -> int | None:
    """The only column of measures that was not read, if there is just one."""
    found = []
    if offered_shape(tally.log):  # the diameters or counts are across
        return None
    for index in tally.unexplained[:50]:
        column = tally.table.columns[index].take(slice(_ROWS_JUDGED))
        values = parse_numbers(column).values
        if (
            np.mean(values > 0) > 0.8
            and (values % 1 > 0).any()
            and not holds_one_of(tally.table.column_name(index), HARMLESS)
        ):
            found.append(index)
    return found[0] if len(found) == 1 else None


def tree_numbers_restart(tally: Tally) -> bool:
    if "tree" not in tally:
        return False
    keys = tally.tree, tally.visit
    again = (
        duplicated(*keys) & (tally.labels["tree"].codes > 0) & (np.diff(tally.labels["tree"].codes, prepend=-1) != 0)
    )
    return bool(again.sum() > max(1, len(tally) / 10))


def _likeness(tally: Tally, index: int) -> int:
    """0 if the column cannot be the plot, and up to 3 the more it looks it."""
    column, header = tally.table.columns[index], tally.table.column_name(index)
    if fates_of_values(column, header).any() or is_total(header) or names_species(header):
        return 0
    blank = column.blank()
    codes = column.codes if blank[0] else ffill(column.codes, blank)
    values = len(np.unique(codes))
    if values < 2:
        return 0
    if holds_one_of(header, PLACES):
        return 3
    in_a_unit = any(map(unit_named, re.findall(r"[(\[](.+?)[)\]]", header)))
    if holds_one_of(header, HARMLESS) or in_a_unit or blank[0] or values == len(codes):
        return 0
    runs = np.count_nonzero(np.diff(codes)) + 1
    if runs <= 1.5 * values and values <= 0.75 * len(codes):
        return 2
    # In a file sorted by something else, the ids are still short, and whole if they are numbers.
    coded = all(any(map(str.isdigit, value)) or len(value) <= 2 for value in column.values[:1000])
    measures = any("." in value or "," in value for value in column.values[:1000])
    leads = index < max(tally.index.get("dbh", 0), 1) or values > 4
    return int(leads and coded and not measures and values <= 0.6 * len(codes) and not blank.any())
