"""Units of measure. Calculations are metric; other units are converted exactly on input and output."""

import re
from dataclasses import dataclass

INCH = 2.54  # cm
FOOT = 0.3048  # m
HECTARE = 10_000.0  # m²
ACRE = 43_560 * FOOT**2  # m²
POUND = 0.45359237  # kg
ACRES_PER_HECTARE = HECTARE / ACRE

_METRES = {"mm": 0.001, "cm": 0.01, "dm": 0.1, "m": 1.0, "km": 1000.0, "in": INCH / 100, "ft": FOOT}
_METRES |= {"yd": 3 * FOOT, "chain": 66 * FOOT}
_SQUARE_METRES = {"m2": 1.0, "ha": HECTARE, "km2": 1e6, "ft2": FOOT**2, "ac": ACRE}
US_UNITS = {"in", "ft", "yd", "chain", "ft2", "ac", "ft3", "bf", "mbf", "ft2/ac", "ft3/ft2", "bf/ft2", "lb/ft3", "in2"}
BOARD_FEET = {"bf", "mbf", "bf/ft2"}
NEUTRAL_UNITS = {"%", "deg", "gon"}


@dataclass(frozen=True)
class Dimension:
    """A kind of measure: its usual unit in each system, and the factor from each unit to the internal one."""

    metric: str
    us: str
    factors: dict[str, float]

    def unit(self, system: str) -> str:
        return self.us if system == "us" else self.metric

    def factor(self, system: str) -> float:
        return self.factors[self.unit(system)]


def _pair(metric: str, us: str, factor: float) -> Dimension:
    return Dimension(metric, us, {metric: 1.0, us: factor})


# Board feet measure lumber and have no cubic equivalent, so they pass through with a factor of 1.
DIMENSIONS = {
    "diameter": Dimension("cm", "in", {"cm": 1.0, "mm": 0.1, "m": 100.0, "dm": 10.0, "in": INCH, "ft": 100 * FOOT}),
    "length": Dimension("m", "ft", _METRES),
    "form_height": Dimension("m", "ft", _METRES | {"m3/m2": 1.0, "ft3/ft2": FOOT, "bf": FOOT**-2, "bf/ft2": FOOT**-2}),
    "plot_area": Dimension("m2", "ac", _SQUARE_METRES),
    "crown_area": Dimension("m2", "ft2", _SQUARE_METRES),
    "area": Dimension("ha", "ac", {unit: size / HECTARE for unit, size in _SQUARE_METRES.items()}),
    "volume": Dimension("m3", "ft3", {"m3": 1.0, "dm3": 0.001, "ft3": FOOT**3, "bf": 1.0, "mbf": 1000.0}),
    "tree_mass": Dimension("kg", "lb", {"t": 1.0, "kg": 1e-3, "g": 1e-6, "lb": POUND / 1000, "ton": 2 * POUND}),
    "density": Dimension("g/cm3", "g/cm3", {"g/cm3": 1.0, "kg/m3": 0.001, "lb/ft3": POUND / FOOT**3 / 1000}),
    "slope": Dimension("%", "%", {"%": 1.0, "deg": 1.0}),  # degrees are not linear in per cent: see columns.values
    "angle": Dimension("deg", "deg", {"deg": 1.0}),
    "bearing": Dimension("deg", "deg", {"deg": 1.0, "gon": 0.9}),
    "percent": Dimension("%", "%", {"%": 1.0}),
    "basal_area": Dimension("m2/ha", "ft2/ac", {"m2/ha": 1.0, "ft2/ac": FOOT**2 * ACRES_PER_HECTARE}),
    "squared_diameter": _pair("cm2", "in2", INCH**2),
    "squared_length": _pair("m2", "ft2", FOOT**2),
    "stems": _pair("stems/ha", "stems/ac", ACRES_PER_HECTARE),
    "volume_per_area": _pair("m3/ha", "ft3/ac", FOOT**3 * ACRES_PER_HECTARE),
    "mass_per_area": _pair("t/ha", "ton/ac", 2 * POUND * ACRES_PER_HECTARE),
    "mass": _pair("t", "ton", 2 * POUND),
    "per_area": _pair("/ha", "/ac", ACRES_PER_HECTARE),
    "board_volume": _pair("bf", "bf", 1.0),
    "board_volume_per_area": _pair("bf/ha", "bf/ac", ACRES_PER_HECTARE),
    "board_form_height": _pair("bf/m2", "bf/ft2", FOOT**-2),
}

_SPELLINGS = {
    "mm": "millimetre millimetres millimeter millimeters 毫米",
    "cm": "centimetre centimetres centimeter centimeters zentimeter centimetros 厘米",
    "dm": "decimetres decimeters",
    "m": "metre metres meter meters metros metriä 米",
    "km": "",
    "in": "inch inches",
    "ft": "foot feet",
    "yd": "yards",
    "chain": "chains",
    "m2": "sqm qm 平方米",
    "cm2": "",
    "in2": "sqin",
    "km2": "",
    "ha": "hectare hectares hektar hm2 公顷",
    "ft2": "sqft",
    "ac": "acre acres",
    "m3": "cbm fm vfm 立方米",
    "dm3": "l litres liters",
    "ft3": "cuft cf cft",
    "bf": "bdft fbm boardfeet",
    "mbf": "",
    "m2/ha": "m2ha m2perha m2hm2",
    "ft2/ac": "ft2ac ft2acre sqftac sqftacre ft2peracre",
    "m3/ha": "m3ha m3perha",
    "ft3/ac": "ft3ac ft3acre cuftac cuftacre",
    "bf/ac": "bfac bfacre",
    "/ha": "perha nha",
    "/ac": "peracre perac",
    "m3/m2": "m3m2",
    "ft3/ft2": "ft3ft2",
    "bf/ft2": "bfft2",
    "g/cm3": "gcm3 gcc tm3",
    "kg/m3": "kgm3",
    "lb/ft3": "lbft3",
    "%": "pct percent prozent",
    "deg": "degree degrees grad degres grados graus astetta 度",
    "gon": "gons gradian gradians neugrad gooni goonia",
}
UNIT_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]}
_SIGNS = str.maketrans(
    {"%": "pct", "°": "deg", '"': "in", "″": "in", "'": "ft", "′": "ft", "²": "2", "³": "3"}
    | dict.fromkeys(" ./_^()[]-")
)


def unit_named(text: str) -> str | None:
    """Return the unit that `text` spells, as in 'Inches', '(m²/ha)' or '°'."""
    return UNIT_WORDS.get(re.sub(r"^\W*(in|en|em) (?=\w)", "", text.casefold()).translate(_SIGNS))


class Measure(float):
    """An option's value that was written with its `unit`. A bare number is a plain float."""

    unit: str
    dimension: str

    def __new__(cls, value: float, unit: str, dimension: str) -> "Measure":
        measure = super().__new__(cls, value)
        measure.unit, measure.dimension = unit, dimension
        return measure

    def __reduce__(self) -> tuple[type, tuple[float, str, str]]:
        return Measure, (float(self), self.unit, self.dimension)

    def __str__(self) -> str:
        return f"{float(self):.12g}{self.unit}"

    def in_system(self, system: str) -> "Measure":
        """Convert to the unit that a bare number would have in this system."""
        dimension = DIMENSIONS[self.dimension]
        unit = dimension.unit(system)
        return Measure(self * (dimension.factors[self.unit] / dimension.factors[unit]), unit, self.dimension)


def to_metric(value: float, dimension: str, system: str) -> float:
    """Convert a `Measure`, or a bare number in the system's usual unit, to the unit used inside."""
    factors = DIMENSIONS[dimension]
    return float(value * (factors.factors[value.unit] if isinstance(value, Measure) else factors.factor(system)))


def pretty_unit(unit: str) -> str:
    """Return a unit as it is printed: m³/ha for m3/ha, and /ha for stems/ha."""
    return re.sub(r"(?<=[a-z])[23]", lambda power: "²³"[int(power[0]) - 2], unit).removeprefix("stems")
