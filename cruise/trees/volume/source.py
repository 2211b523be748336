"""A source of tree volumes, and the check that its volumes are plausible."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cruise.arrays import Bools, Floats, Ints, mask_of
from cruise.tally.model import Tally
from cruise.trees.condition import BrokenTops
from cruise.trees.options import VolumeOptions
from cruise.units import DIMENSIONS

_LOWEST, _HIGHEST = 0.2, 50  # m: the range of a stand's median form height


@dataclass(frozen=True)
class VolumeSource:
    """Each row's form height in m, or its volume in m³ if `is_volume`; NaN for a count tree.

    Where volume is computed from height, `at_height(rows, heights)` returns what `values` would hold for those rows at
    those heights in m: never negative, and NaN where it does not apply. It raises and logs nothing.
    """

    name: str
    values: Floats
    is_volume: bool = False
    board_feet: bool = False
    at_height: Callable[[Ints, Floats], Floats] | None = None
    description: str = ""  # a published model's name, and the part of the stem that it covers
    merchantable: Bools | bool = False  # the rows whose volume is known to be less than the whole stem
    under_bark: Bools | bool = False  # the rows whose volume is known to be that of the wood alone
    from_stump: Bools | bool = False  # the rows whose volume leaves out the stump
    weighed: Bools | bool = False  # the rows for which `green_weight` gives the green tonnes in each m³
    green_weight: Callable[[Ints, Floats], Floats] | None = None
    broken: BrokenTops | None = None  # the lost tops that were deducted
    log_rule: str = ""  # the rule that board feet are scaled by, if it is known


def tree_basal_area(dbh: Floats) -> Floats:
    """Return the basal area in m² for a dbh in cm."""
    return dbh * dbh * (np.pi / 40_000)


def check_missing_dbh(tally: Tally, rows: Bools) -> None:
    message = "This tree was measured but has no dbh, so it was treated as a count tree."
    tally.warn("missing-dbh", rows, "dbh", message, "Fill it in.")


def check_plausible(tally: Tally, trees: Bools, source: VolumeSource) -> None:
    """Check the volumes' unit by the form heights that they imply. Published models have fixed units and are exempt."""
    if not source.is_volume or source.board_feet or source.description or "dbh" not in tally:
        return
    form_height = source.values / tree_basal_area(tally.numbers["dbh"])
    if not (known := trees & (form_height > 0)).any():
        return
    if VolumeOptions(tally.options).equation:
        units = (DIMENSIONS[name].unit(tally.system) for name in ("diameter", "length", "volume"))
        column, remedy = "dbh", "The equation must take dbh in {} and height in {}, and give {}.".format(*units)
    else:
        column = "volume"
        remedy = (
            "Check the unit, and that each volume is that of one tree. For other units, rename the column to "
            "volume_dm3 or volume_bf."
        )
    median = float(np.median(form_height[known]))
    if not _LOWEST <= median <= _HIGHEST:
        impossible = known & ((form_height > _HIGHEST) | (form_height < _LOWEST))
        shown = tally.show(median, "length")
        message = f"Volumes from {source.name} give a median form height of {shown}, which is not plausible."
        tally.refuse(mask_of(int(np.argmax(impossible)), len(tally)), column, message, remedy)
    outliers = known & (form_height > max(45, 4 * median))
    tally.warn(
        "outlier", outliers, column, "This tree's volume is far too large for its dbh.", "Check its volume and its dbh."
    )
