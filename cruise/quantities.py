"""The quantities that are estimated. Each method declares its own, under their names in the CSV."""

import math
from collections.abc import Mapping
from typing import NamedTuple


class Quantity(NamedTuple):
    """An estimated quantity. `label` is its printed name; `measure` is a key of `units.DIMENSIONS`, or a unit."""

    label: str
    measure: str = ""
    least: float = 0.0
    most: float = math.inf
    total: str = ""  # the quantity that this one gives when multiplied by the area
    short: str = ""  # its heading in a table of groups
    advice: bool = False  # stated in a remark, so printed tables may omit it
    money: bool = False  # it is counted in the currency of the prices

    @property
    def is_per_area(self) -> bool:
        """Whether it is an amount per unit of area, so that groups add up and strata are weighted by area."""
        return self.measure in ("volume_per_area", "basal_area", "stems", "mass_per_area", "per_area")


Quantities = Mapping[str, Quantity]

SAMPLE_SIZE = {"required_units": Quantity("Sample needed", short="Needed", advice=True)}
VOLUME = {
    "volume": Quantity("Volume", "volume_per_area", total="volume_total"),
    "volume_total": Quantity("Total volume", "volume"),
}
STEMS = {"stems": Quantity("Stems", "stems")}
