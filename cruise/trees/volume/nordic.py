"""Stem volumes of pine, spruce and birch: Laasasenaho (1982) for Finland, and Brandel (1990) for Sweden."""

from collections.abc import Callable

import numpy as np

from cruise.arrays import Floats, Ints, mask_of
from cruise.tally.model import Tally
from cruise.trees.volume.rule import Rule, check_size, identify_species, require, species_key

_PINE = (
    "pine, Scots pine, Scotch pine, Pinus, Pinus sylvestris, Pinus silvestris, 130, mänty, tall, furu, Kiefer, Föhre, "
    "Waldkiefer, pin, pin sylvestre, pino, pino silvestre, pinheiro, bor, rdeči bor, マツ, 松, 欧洲赤松"
)
_SPRUCE = (
    "spruce, Norway spruce, Picea, Picea abies, 91, kuusi, gran, Fichte, épicéa, épicéa commun, abeto rojo, "
    "espruce, smreka, トウヒ, 云杉"
)
_BIRCH = (
    "birch, silver birch, downy birch, Betula, Betula pendula, Betula pubescens, 370, koivu, rauduskoivu, hieskoivu, "
    "björk, bjørk, Birke, bouleau, abedul, bétula, breza, カバノキ, シラカバ, 桦, 桦树"
)
_SPECIES = {
    species_key(name + ending): number
    for number, names in enumerate((_PINE, _SPRUCE, _BIRCH))
    for name in names.split(",")
    for ending in ("", " spp.")
}

# a, b, c, e and f, for pine, spruce and birch
_LAASASENAHO = (
    (0.036089, 2.01395, 0.99676, 2.07025, -1.07209),
    (0.022927, 1.91505, 0.99146, 2.82541, -1.53547),
    (0.011197, 2.10253, 0.98600, 3.98519, -2.65900),
)
_BRANDEL_SOUTH = (
    (-1.38903, 1.84493, 0.06563, 2.02122, -1.01095),
    (-1.02039, 2.00128, -0.47473, 2.87138, -1.61803),
    (-0.89359, 2.27954, -1.18672, 7.07362, -5.45175),
)
_BRANDEL_NORTH = (
    (-1.20914, 1.94740, -0.05947, 1.40958, -0.45810),
    (-0.79783, 2.07157, -0.73882, 3.16332, -1.82622),
    (-0.44224, 2.47580, -1.40854, 5.16863, -3.77147),
)

# Brandel's lower limits, applied to both models: below them the formulas diverge as the height nears 1.3 m.
_MIN_DBH = 4.5
_MIN_HEIGHT = np.array([4.0, 4.0, 6.0])
_MAX_DBH = 80.0  # cm; our own limit, beyond which the form factors are unrealistically low
_MAX_HEIGHT = 50.0  # m; our own limit too


def laasasenaho(tally: Tally, rows: Ints, _: str) -> Rule:
    """Return the rule dm³ = a · d^b · c^d · h^e · (h − 1.3)^f, with d in cm and h in m."""

    def litres(species: Ints, d: Floats, h: Floats) -> Floats:
        a, b, c, e, f = np.array(_LAASASENAHO)[species].T
        return np.asarray(a * d**b * c**d * h**e * (h - 1.3) ** f)

    return _rule(tally, rows, "Laasasenaho", "Laasasenaho (1982)", litres)


def brandel(region: str, tally: Tally, rows: Ints, _: str) -> Rule:
    """Return the rule dm³ = 10^a · d^b · (d + 20)^c · h^e · (h − 1.3)^f, with d in cm and h in m."""

    def litres(species: Ints, d: Floats, h: Floats) -> Floats:
        a, b, c, e, f = np.array(_BRANDEL_NORTH if region == "north" else _BRANDEL_SOUTH)[species].T
        return np.asarray(10**a * d**b * (d + 20) ** c * h**e * (h - 1.3) ** f)

    return _rule(tally, rows, "Brandel", f"Brandel (1990), {region} of 60° N", litres)


def _rule(tally: Tally, rows: Ints, model: str, title: str, litres: Callable[[Ints, Floats, Floats], Floats]) -> Rule:
    require(tally, "dbh", "height", by=model)
    species = identify_species(tally, rows, _SPECIES, model, "it covers pine, spruce and birch")
    dbh, selected = tally.numbers["dbh"], mask_of(rows, len(tally))
    for column, under in (("dbh", dbh < _MIN_DBH), ("height", tally.numbers["height"] < _MIN_HEIGHT[species])):
        message = (
            f"This tree is below the range of {model}, so the form factor at the lower end of that range was used."
        )
        tally.flag("note", selected & under, column, message)
    check_size(tally, selected, "dbh", _MAX_DBH, model)
    check_size(tally, selected, "height", _MAX_HEIGHT, model)

    def volume(rows: Ints, heights: Floats) -> Floats:
        clipped_dbh = np.maximum(dbh[rows], _MIN_DBH)
        clipped_height = np.maximum(heights, _MIN_HEIGHT[species[rows]])
        scale = (dbh[rows] / clipped_dbh) ** 2 * heights / clipped_height
        return np.where(species[rows] < 0, np.nan, litres(species[rows], clipped_dbh, clipped_height) * scale / 1000)

    return Rule(volume, description=f"{title}: the stem above the stump, over bark", from_stump=True)
