"""A model or a formula, bound to a tally."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from cruise.arrays import Bools, Floats, Ints
from cruise.tallies.tally import Tally

CARBON_SHARE = 0.47  # of dry biomass: the IPCC's default


@dataclass(frozen=True)
class Rule:
    """`amount(rows, heights)` is one tree's volume in m³ or board feet, or its mass in tonnes; NaN if unknown."""

    amount: Callable[[Ints, Floats], Floats]
    uses_height: bool = True
    description: str = ""
    board_feet: bool = False
    merchantable: bool = False
    under_bark: bool = False
    carbon_share: Floats | float = CARBON_SHARE  # on each row of the tally
    wood_density: Floats | float = math.nan  # on each row, the factor by which its wood's density enters its biomass


def require(tally: Tally, *names: str, by: str) -> None:
    for name in names:
        tally.require(name, f"{by} needs it.")


def warn_of_size(tally: Tally, rows: Bools, column: str, limit: float, model: str) -> None:
    """Warn of those rows whose dbh in cm, or height in m, is above the model's range."""
    shown = tally.show(limit, "diameter" if column == "dbh" else "length", 3)
    message = f"{model} is not meant for such a tree with a {column} over {shown}, so its figure is extrapolated."
    tally.warn("outside-model-range", rows & (tally.number(column) > limit), column, message, f"Check the {column}.")
