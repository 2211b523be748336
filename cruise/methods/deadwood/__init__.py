"""Down wood by line intersect (Van Wagner), and fine fuels by counts (Brown)."""

from dataclasses import replace
from typing import TYPE_CHECKING

from cruise.columns.names import DIAMETER
from cruise.columns.schema import (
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
from cruise.deferred import deferred
from cruise.methods.declaration import Fit, Method, Trial
from cruise.options.common import (
    ESTIMATE_OPTIONS,
    Comparison,
    ComparisonKeywords,
    DesignOptions,
    DiameterKeywords,
    Diameters,
    EstimateKeywords,
    File,
    NamedNumbers,
    Size,
)
from cruise.options.option import Command, OptionGroup, Panel, input_file, number
from cruise.quantities import VOLUME, Quantity
from cruise.simulation.options import ABOUT_TRIALS, STAND_OPTIONS, Site, StandKeywords

if TYPE_CHECKING:
    from cruise.columns.clues import Clues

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
            f"The number of twigs in the {size} class.",
            "",
            names=f"{size}, {size}r, count {size}r",
            zero="value",
            own_row=True,
        ),
        replace(
            LENGTH,
            name=f"length_{size}",
            help=f"The length of line on which the {size} class was counted.",
            names=f"length {size}r",
        ),
    )
)
_FUEL_CONSTANTS = Schema(
    "table of fuel constants",
    item="class",
    plot_id="",
    columns=(
        Column("class", "The fuel class: 1h, 10h, 100h, sound or rotten.", names="fuel class, size class, fuel"),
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
    plot_id="line",
    columns=(
        *STRATIFYING_COLUMNS,
        LINE,
        replace(PLOT, help="The line's plot. The lines of a plot form one sample unit."),
        LENGTH,
        SLOPE,
        replace(
            DBH,
            name="diameter",
            help="The diameter of the piece where the line crosses it.",
            names=_NAMES["diameter"],
            usual=(0, 250),
            typical=(0.6, 90),
        ),
        SPECIES,
        replace(COUNT, help="The number of identical pieces on this row. A blank is 1."),
        Column("decay", "Decay class: 1 to 5, or sound or rotten.", item=True, names=_NAMES["decay"]),
        Column(
            "tilt",
            "The angle of the piece from the horizontal.",
            "angle",
            names=_NAMES["tilt"],
            hints="angle, lean, Winkel, ángulo, kulma, 角度",
            zero="value",
            signed=True,
            most=89,
            dispensable=True,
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
    empty_row_risk="If it is a piece whose diameter is missing, the volume is too low.",
)


QUANTITIES = {
    **VOLUME,
    "mass": Quantity("Mass of pieces", "mass_per_area", short="Mass"),
    "mass_1h": Quantity("1-hour fuel", "mass_per_area"),
    "mass_10h": Quantity("10-hour fuel", "mass_per_area"),
    "mass_100h": Quantity("100-hour fuel", "mass_per_area"),
}


class DeadwoodOptions(OptionGroup):
    density = number(
        Panel.DESIGN, "The density of the wood, in g/cm³. It is used to calculate mass.", 1.5, needs=("diameter",)
    )
    fuel_constants = input_file(Panel.DESIGN, "A table of fuel constants to use in place of Brown's.")


class DeadwoodKeywords(DiameterKeywords, EstimateKeywords, ComparisonKeywords, total=False):
    length: Size
    density: float | None
    fuel_constants: File
    lines_per_plot: int | None
    plots: NamedNumbers


class DeadwoodTrialKeywords(StandKeywords, total=False):
    length: Size
    density: float | None


def _recognise(clues: "Clues") -> Fit:
    return Fit.SURE if clues.has("line") and clues.has("diameter", "count_.*") else Fit.NONE


METHOD = Method(
    SCHEMA,
    Command(
        summary="Estimate down wood and fine fuels by line intersect sampling.",
        example="logs.csv --length 50 --by decay",
        text="Each row is a piece of wood. The columns are line and diameter, and any of slope, tilt, species, "
        "decay and density. State the line's length with --length or in a length column. For fine fuels, add "
        "count_1h, count_10h and count_100h, with length_1h and so on. For an empty line, enter a row with only "
        "its id.",
        options=(
            DesignOptions.length,
            *DeadwoodOptions.every(),
            *ESTIMATE_OPTIONS,
            Comparison.compare,
            DesignOptions.plots,
            DesignOptions.lines_per_plot,
            *Diameters.every(),
        ),
        everyday=("density", "plots", "lines_per_plot", "min_dbh"),
    ),
    QUANTITIES,
    about="Down wood is estimated from the diameters of the pieces that sample lines cross (Van Wagner), and "
    "fine fuels from counts (Brown).",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    subject="Down wood",
    trial=Trial(
        Command(
            summary="Simulate lines across fallen logs (50 m by default).",
            example="--stems 300 --length 50",
            text=ABOUT_TRIALS,
            options=(
                DesignOptions.length,
                DeadwoodOptions.density,
                *STAND_OPTIONS,
                Site.stems.with_help("The number of logs per ha or acre. Default: 500/ha."),
            ),
            argument="",
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
