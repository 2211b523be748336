"""Schaeffer's tariffs: volume from dbh alone. Tariff N gives about M = (8 + N)/10 m³ at 45 cm."""

import numpy as np

from cruise.arrays import Floats, Ints, mask_of
from cruise.options import parsers as parse
from cruise.tally.model import Tally
from cruise.trees.volume.rule import Rule, check_size, require

_MAX_DBH = 160.0  # cm; our own limit
_FAMILIES = {"rapid": (5, 10, 1400), "intermediate": (2.5, 7.5, 1600), "slow": (0, 5, 1800)}  # low, high, divisor


def schaeffer(family: str, tally: Tally, rows: Ints, number: str) -> Rule:
    """Return the rule m³ = M · (d − low)(d − high)/divisor, which is 0 for a dbh up to `high`."""
    require(tally, "dbh", by="A tariff")
    dbh, (low, high, divisor) = tally.numbers["dbh"], _FAMILIES[family]
    factor = (8 + parse.number()(number)) / 10 / divisor
    message = f"The tariff gives no volume up to {tally.show(high, 'diameter')}."
    tally.flag("note", mask_of(rows, len(tally)) & (dbh <= high), "dbh", message)
    check_size(tally, mask_of(rows, len(tally)), "dbh", _MAX_DBH, "A tariff")

    def volume(rows: Ints, _: Floats) -> Floats:
        return np.where(dbh[rows] <= high, 0.0, factor * (dbh[rows] - low) * (dbh[rows] - high))

    description = f"Schaeffer's {family} tariff {number}: merchantable, over bark"
    return Rule(volume, uses_height=False, description=description, merchantable=True)
