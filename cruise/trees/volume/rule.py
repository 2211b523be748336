"""What all volume and biomass models share: the Rule class, range checks and species matching."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from cruise.arrays import Bools, Floats, Ints, mask_of
from cruise.findings import Severity, did_you_mean, join_and, quote_option
from cruise.options.option import Option
from cruise.reading.text import fold
from cruise.tally.model import Tally
from cruise.trees.condition import BrokenTops
from cruise.trees.options import VolumeOptions

T = TypeVar("T")
CARBON_SHARE = 0.47  # of dry biomass: the IPCC's default


@dataclass(frozen=True)
class Rule:
    """A model bound to a tally. `amount(rows, heights)` is one tree's m³, board feet or tonnes; NaN if unknown."""

    amount: Callable[[Ints, Floats], Floats]
    uses_height: bool = True
    description: str = ""
    board_feet: str = ""  # the name of its log rule, if it gives board feet
    merchantable: bool = False
    under_bark: bool = False
    from_stump: bool = False  # its volume leaves out the stump
    green_weight: Callable[[Ints, Floats], Floats] | None = None  # tonnes with bark for each m³ of its volume
    broken: BrokenTops | None = None  # the trees whose lost top it deducts
    carbon_share: Floats | float = CARBON_SHARE  # on each row of the tally
    wood_density: Floats | float = math.nan  # on each row, the wood-density term of its biomass


def has_equations(tally: Tally) -> bool:
    """Whether the price list gives some product an equation of its own."""
    return "products" in tally.companions and "equation" in tally.companions["products"]


def require(tally: Tally, *names: str, by: str) -> None:
    for name in names:
        tally.require(name, f"{by} needs it.")


def check_size(tally: Tally, rows: Bools, column: str, limit: float, model: str) -> None:
    """Warn about the rows whose dbh in cm, or height in m, is above the model's range."""
    shown = tally.show(limit, "diameter" if column == "dbh" else "length", 3)
    message = (
        f"{model} was not fitted to such trees with a {column} over {shown}, so this tree's figure is extrapolated."
    )
    tally.warn("outside-model-range", rows & (tally.number(column) > limit), column, message, f"Check the {column}.")


def species_key(name: str) -> str:
    """Normalize a species name: ignore case, accents, spaces, hyphens and leading zeros, and read 'sp.' as 'spp.'."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", fold(name)) if not unicodedata.combining(c))
    return re.sub(r"^0+(?=\d)|(?<=\d)\.0$|[\W_]", "", re.sub(r"\ssp\.?$", "spp", plain))


def species_names(tally: Tally) -> list[str]:
    """Return the name that --species gives each of the tally's species codes, or else the code itself."""
    given = {species_key(code): name for code, name in VolumeOptions(tally.options).species.items()}
    return [given.get(species_key(code), code) for code in tally.label("species").values]


def by_species(tally: Tally, option: Option[Any], given: Mapping[str, T]) -> list[T | None]:
    """Return an option's value for each of the tally's species, matched by code or name. '' serves the rest."""
    species, names = tally.label("species"), [fold(name) for name in species_names(tally)]
    if unknown := [name for name in given if name and fold(name) not in (*species.keys, *names)]:
        message = f"{option.flag} names species that are not in the tally: {join_and(unknown)}."
        level: Severity = "note" if option.name in tally.options.shared else "warning"
        tally.log.add(level, message, "To apply it to all trees, leave out the species.", "species-not-covered")
    values = {fold(name): value for name, value in given.items()}
    return [
        (values.get(code) if code else None) or values.get(name) or values.get("")
        for code, name in zip(species.keys, names, strict=True)
    ]


def identify_species(tally: Tally, rows: Ints, known: Mapping[str, int], model: str, hint: str) -> Ints:
    """Return the model's number for each row's species, or -1.

    `known` is keyed by `species_key`, and `hint` describes it to the user. Every tree among `rows` that has a dbh must
    be known, except a count tree whose species was not recorded.
    """
    species, names = tally.label("species"), species_names(tally)
    found = np.array([known.get(species_key(name), -1) for name in names])[species.codes]
    unknown = mask_of(rows, len(tally)) & (found < 0) & ~np.isnan(tally.numbers["dbh"])
    remedy = f"If the trees are of one species, use {quote_option('--species', 'NAME')}."
    if not names[0]:
        tally.require("species", f"{model} needs it. {remedy}")
    nameless = np.array([not name for name in names])[species.codes]
    measured = ~np.isnan(tally.number("height"))
    tally.refuse(unknown & nameless & measured, "species", f"{model} needs this tree's species.", "Fill it in.")
    unknown &= ~nameless
    if unknown.any():
        codes = list(dict.fromkeys(species.codes[unknown].tolist()))
        code, name = species.values[codes[0]], names[codes[0]]
        others = f" It also lacks {join_and(species.values[codes[1:]].tolist())}." if codes[1:] else ""
        example = quote_option("--species", f"{code}=NAME" if code else "NAME")
        tally.refuse(
            unknown & (species.codes == codes[0]),
            "species",
            f"{model} has no species '{name}'.{others}",
            f"{did_you_mean(species_key(name), known)}Name the species, or the most similar one, with {example}: "
            f"{hint}.",
        )
    return found
