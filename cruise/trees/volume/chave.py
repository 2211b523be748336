"""The pantropical model of above-ground biomass by Chave and others (2014)."""

import numpy as np

from cruise.arrays import Floats, Ints, fill_nan, group_sums, mask_of
from cruise.tally.model import Tally
from cruise.trees.volume.rule import Rule, check_size, require

_DENSITY_RANGE = (0.05, 1.5)  # g/cm³
_MAX_DBH = 212.0  # cm: the largest tree that the model was fitted to


def biomass(tally: Tally, rows: Ints, _: str) -> Rule:
    """Return the rule kg = 0.0673 · (density · d² · h)^0.976, with density in g/cm³, d in cm and h in m."""
    require(tally, "dbh", "height", by="Chave's model")
    dbh, density = tally.numbers["dbh"], wood_densities(tally, rows, "Chave's model")
    check_size(tally, mask_of(rows, len(tally)), "dbh", _MAX_DBH, "Chave's model")

    def tonnes(rows: Ints, heights: Floats) -> Floats:
        return np.asarray(0.0673 * (density[rows] * dbh[rows] ** 2 * heights) ** 0.976 / 1000)

    return Rule(tonnes, description="Chave and others (2014)", wood_density=density**0.976)


def wood_densities(tally: Tally, rows: Ints, by: str) -> Floats:
    """Return each row's wood density. A blank takes the mean of its species, or else of all trees."""
    if tally.option("density"):
        return tally.setting("density")
    density, selected = tally.number("density"), mask_of(rows, len(tally))
    known = ~np.isnan(density)
    if not known.any():
        raise tally.missing_column_error("density", remedy=f"{by} needs that column, or --density.")
    impossible = (density < _DENSITY_RANGE[0]) | (density > _DENSITY_RANGE[1])
    remedy = "Correct it. If the values are in kg/m³, rename the column to density_kg_m3."
    tally.refuse(impossible, "density", "This is not a possible wood density in g/cm³.", remedy)
    species = tally.label("species")
    size = len(species.values)
    means = group_sums(species.codes[known], density[known], size) / np.bincount(species.codes[known], minlength=size)
    blank = selected & ~known & ~np.isnan(tally.numbers["dbh"])
    tally.flag(
        "note", blank, "density", "A blank density was replaced by the mean of the species, or else of all trees."
    )
    return fill_nan(density, fill_nan(means, float(density[known].mean()))[species.codes])
