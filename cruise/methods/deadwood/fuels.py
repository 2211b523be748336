"""Brown's constants for fine fuels and for sound and rotten wood, and the user's own in their place."""

import re
from typing import NamedTuple

import numpy as np

from cruise.tallies.headers import header_key
from cruise.tallies.tally import Tally
from cruise.units import INCH


class Fuel(NamedTuple):
    density: float
    squared_diameter: float = np.nan
    angle_factor: float = np.nan


BROWN = {
    "1h": Fuel(0.48, 0.0151 * INCH**2, 1.13),
    "10h": Fuel(0.48, 0.289 * INCH**2, 1.13),
    "100h": Fuel(0.40, 2.76 * INCH**2, 1.13),
    "sound": Fuel(0.40),
    "rotten": Fuel(0.30),
}


def fuel_constants(table: Tally | None) -> dict[str, Fuel]:
    """Brown's constants, with whatever the user's table gives in their place."""
    fuels = dict(BROWN)
    if table is None:
        return fuels
    if "class" not in table or not table.numbers:
        raise table.missing_column_error(*(Fuel._fields if "class" in table else ["class"]))
    names = [re.sub("(?<=h)(r|our)$", "", header_key(table.labels["class"][row])) for row in range(len(table))]
    unknown = np.array([name not in BROWN or name in names[:row] for row, name in enumerate(names)])
    table.refuse(
        unknown, "class", "This class is unknown, or listed twice.", f"List each of {', '.join(BROWN)} once at most."
    )
    for row, name in enumerate(names):
        given = {field: float(values[row]) for field, values in table.numbers.items() if not np.isnan(values[row])}
        fuels[name] = fuels[name]._replace(**given)
    return fuels
