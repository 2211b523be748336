"""The columns of a tally of down wood, and of a table of fuel constants."""

from dataclasses import replace

from cruise.tallies.columns import (
    COUNT,
    DBH,
    LENGTH,
    LINE,
    PLOT,
    SLOPE,
    SPECIES,
    STRATIFYING_COLUMNS,
    Column,
    Companion,
    Schema,
)
from cruise.tallies.names import DIAMETER

FUEL_CLASSES = ("1h", "10h", "100h")

_NAMES = {
    "diameter": f"{DIAMETER}, piece diameter, log diameter, intersect diameter, diameter at intersection",
    "decay": "decay class, Zersetzungsgrad, décomposition, descomposición, decomposição, lahoaste, lahoisuus, "
    "razkroj, 腐朽度, 腐烂等级",
    "tilt": "inclination, Stammneigung, inclinaison, inclinación, inclinação, kallistus, 傾き, 倾角",
}

_FINE_FUELS = tuple(
    column
    for size in FUEL_CLASSES
    for column in (
        Column(
            f"count_{size}",
            f"Twigs of the {size} class.",
            "",
            names=f"{size}, {size}r, count {size}r",
            zero="value",
            own_row=True,
        ),
        replace(LENGTH, name=f"length_{size}", help=f"Length of line for the {size} class.", names=f"length {size}r"),
    )
)
_FUEL_CONSTANTS = Schema(
    "table of fuel constants",
    item="class",
    place="",
    columns=(
        Column("class", "1h, 10h, 100h, sound or rotten.", names="fuel class, size class, fuel"),
        Column(
            "squared_diameter", "Mean squared diameter.", "squared_diameter", item=True, names="d2, mean d2", most=100
        ),
        Column("density", "Density of the wood.", "density", most=1.5),
        Column("angle_factor", "Mean secant of the tilt.", "", names="angle, secant", most=5),
    ),
)

SCHEMA = Schema(
    "deadwood",
    item="piece",
    place="line",
    columns=(
        *STRATIFYING_COLUMNS,
        LINE,
        replace(PLOT, help="Lines that share a plot are one sample unit."),
        LENGTH,
        SLOPE,
        replace(
            DBH,
            name="diameter",
            help="Diameter where the line crosses.",
            names=_NAMES["diameter"],
            usual=(0, 250),
            typical=(0.6, 90),
        ),
        SPECIES,
        replace(COUNT, help="How many alike; 1 if blank."),
        Column("decay", "Decay class: 1 to 5, or sound or rotten.", item=True, names=_NAMES["decay"]),
        Column(
            "tilt",
            "Angle of the piece from the level.",
            "angle",
            names=_NAMES["tilt"],
            hints="angle, lean, Winkel, ángulo, kulma, 角度",
            zero="value",
            signed=True,
            most=89,
        ),
        Column("density", "Density of the wood.", "density", most=1.5, typical=(0, 1.5)),
        *_FINE_FUELS,
    ),
    sheet=("line", "length", "slope", "species", "diameter", "decay", "tilt"),
    diameter="diameter",
    needs=(
        ("line",),
        ("diameter", *(f"count_{size}" for size in FUEL_CLASSES)),
        ("length", *(f"length_{size}" for size in FUEL_CLASSES), "--length"),
    ),
    companions=(Companion("fuel_constants", _FUEL_CONSTANTS),),
    other_kinds="snag, standing, standing dead, stump, stehend, Stock, Stubben, Dürrständer, debout, sur pied, "
    "chandelle, souche, en pie, tocón, em pé, toco, pystypuu, kelo, kanto, stoječe, sušica, panj, 立枯れ, 切株, "
    "枯立木, 树桩",
    empty_row_risk="If it is a piece with no diameter, the volume is low by that much.",
)
