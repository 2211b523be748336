"""Merchantable height, which a tally gives as a length, in 16-ft logs or in 8-ft sticks; and Beers' equation for it."""

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, mask_of
from cruise.tally.model import MERCHANTABLE_MEASURES, Tally
from cruise.trees.volume.rule import Rule, require
from cruise.units import FOOT, INCH

LOG, STICK = 16 * FOOT, 8 * FOOT
LENGTHS = {"logs": LOG, "sticks": STICK, "merch_height": 1.0}  # m in one of each measure
CORD_UNDER_BARK, CORD_OVER_BARK = 76 * FOOT**3, 92 * FOOT**3  # m³ in a cord, after Beers
_BEERS_FEET = 4.0, 84.0  # outside these, the equation no longer rises with height


def merchantable_length(tally: Tally, preferred: str) -> Floats:
    """Return each tree's merchantable height in m, from the `preferred` measure or else from another.

    On a sheet with both, 0 logs says nothing of a tree's sticks, and 0 sticks nothing of its logs.
    """
    logs, sticks, length = (tally.number(name) * LENGTHS[name] for name in MERCHANTABLE_MEASURES)
    if "logs" in tally and "sticks" in tally:
        logs = logs if preferred == "logs" else np.where(logs > 0, logs, np.nan)
        sticks = np.where(sticks > 0, sticks, np.nan) if preferred == "logs" else sticks
    first, second, third = {
        "logs": (logs, length, sticks),
        "sticks": (sticks, length, logs),
        "merch_height": (length, logs, sticks),
    }[preferred]
    return fill_nan(fill_nan(first, second), third)


def merchantable_column(tally: Tally, preferred: str) -> str:
    """Return the column that a message about merchantable height should point at."""
    return next((name for name in (preferred, *MERCHANTABLE_MEASURES) if name in tally), preferred)


def require_merchantable(tally: Tally, rows: Ints, by: str) -> None:
    """Raise an error unless the tally has merchantable heights, and these rows' fit their total heights."""
    for name in MERCHANTABLE_MEASURES:
        tally.refuse_unread(name)
    if not any(name in tally for name in MERCHANTABLE_MEASURES):
        remedy = f"{by} needs the merchantable height."
        if "height" in tally:
            remedy += " To cut products from total heights instead, enter a top and a unit for each, and no equation."
        raise tally.missing_column_error(*MERCHANTABLE_MEASURES, remedy=remedy)
    check_within_height(tally, mask_of(rows, len(tally)))


def check_within_height(tally: Tally, trees: Bools) -> None:
    for name in (name for name in MERCHANTABLE_MEASURES if name in tally):
        too_long = trees & (tally.numbers[name] * LENGTHS[name] > tally.number("height") * (1 + 1e-9))
        message = "This merchantable height is above the tree's total height."
        tally.refuse(too_long, name, message, "Correct one of them. A log is 16 ft long, and a stick 8 ft.")


def beers(tally: Tally, rows: Ints, _: str) -> Rule:
    """Return the rule cords = D²(D + 190)/100000 · (H(168 − H)/64 + 32/H)/100, in inches and feet, as m³ over bark."""
    require(tally, "dbh", by="Beers' equation")
    require_merchantable(tally, rows, "Beers' equation")
    inches, feet = tally.numbers["dbh"] / INCH, merchantable_length(tally, "sticks") / FOOT
    message = (
        f"Beers' equation gives no further volume above {_BEERS_FEET[1]:g} ft, so this tree was limited to that height."
    )
    too_long = mask_of(rows, len(tally)) & (feet > _BEERS_FEET[1])
    remedy = "Check that this is a count of 8-ft sticks, or a length."
    tally.warn("outside-model-range", too_long, merchantable_column(tally, "sticks"), message, remedy)

    def volume(rows: Ints, _: Floats) -> Floats:
        d, h = inches[rows], np.clip(feet[rows], *_BEERS_FEET)
        cords = d**2 * (d + 190) / 100_000 * (h * (168 - h) / 64 + 32 / h) / 100
        return np.asarray(cords * np.minimum(feet[rows] / h, 1) * CORD_OVER_BARK)

    return Rule(volume, uses_height=False, description="merchantable volume over bark (Beers 1964)", merchantable=True)
