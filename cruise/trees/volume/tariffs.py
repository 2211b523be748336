"""Schaeffer's tariffs: volume from dbh alone. Tariff N gives about M = (8 + N)/10 m³ at 45 cm."""

import numpy as np

from cruise.arrays import Floats, Ints, mask_of
from cruise.options import parsers as parse
from cruise.tally.model import Tally
from cruise.trees.volume.rule import Rule, require, warn_of_size

_THICKEST = 160.0  # cm; our own limit


def rapid(tally: Tally, rows: Ints, number: str) -> Rule:
    return _tariff(tally, rows, "rapid", number, roots=(5, 10), divisor=1400)


def intermediate(tally: Tally, rows: Ints, number: str) -> Rule:
    return _tariff(tally, rows, "intermediate", number, roots=(2.5, 7.5), divisor=1600)


def slow(tally: Tally, rows: Ints, number: str) -> Rule:
    return _tariff(tally, rows, "slow", number, roots=(0, 5), divisor=1800)


def _tariff(tally: Tally, rows: Ints, family: str, number: str, roots: tuple[float, float], divisor: float) -> Rule:
    """m³ = M · (d − low)(d − high)/divisor, and 0 up to the larger root."""
    require(tally, "dbh", by="A tariff")
    dbh, (low, high) = tally.numbers["dbh"], roots
    factor = (8 + parse.number()(number)) / 10 / divisor
    message = f"The tariff gives no volume up to {tally.show(high, 'diameter')}."
    tally.flag("note", mask_of(rows, len(tally)) & (dbh <= high), "dbh", message)
    warn_of_size(tally, mask_of(rows, len(tally)), "dbh", _THICKEST, "A tariff")

    def volume(rows: Ints, _: Floats) -> Floats:
        return np.where(dbh[rows] <= high, 0.0, factor * (dbh[rows] - low) * (dbh[rows] - high))

    description = f"Schaeffer's {family} tariff {number}: merchantable, over bark"
    return Rule(volume, uses_height=False, description=description, merchantable=True)
