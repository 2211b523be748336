"""Down wood by line intersect (Van Wagner), and fine fuels by counts (Brown)."""

from typing import TYPE_CHECKING

from cruise.deferred import deferred
from cruise.methods.deadwood.columns import SCHEMA
from cruise.methods.declaration import Fit, Method, Trial
from cruise.options.design import Layout
from cruise.options.kinds import File, NamedNumbers
from cruise.options.option import Command, OptionGroup, Panel, input_file, number
from cruise.options.tables import ESTIMATE_OPTIONS, DiameterKeywords, Diameters, EstimateKeywords
from cruise.quantities import VOLUME, Quantity
from cruise.simulation.options import ABOUT_TRIALS, STAND_OPTIONS, Site, StandKeywords

if TYPE_CHECKING:
    from cruise.tallies.clues import Clues

QUANTITIES = {
    **VOLUME,
    "mass": Quantity("Mass of pieces", "mass_per_area", short="Mass"),
    "mass_1h": Quantity("1-hour fuel", "mass_per_area"),
    "mass_10h": Quantity("10-hour fuel", "mass_per_area"),
    "mass_100h": Quantity("100-hour fuel", "mass_per_area"),
}


class Wood(OptionGroup):
    density = number(Panel.DESIGN, "Density of the wood, g/cm³; gives mass.", 1.5, needs=("diameter",))
    fuel_constants = input_file(Panel.DESIGN, "Your own constants in place of Brown's.")


class DeadwoodKeywords(DiameterKeywords, EstimateKeywords, total=False):
    length: float | None
    density: float | None
    fuel_constants: File
    plots: NamedNumbers


class DeadwoodTrialKeywords(StandKeywords, total=False):
    length: float | None
    density: float | None


def _recognise(clues: "Clues") -> Fit:
    return Fit.SURE if clues.has("line") and clues.has("diameter", "count_.*") else Fit.NONE


METHOD = Method(
    SCHEMA,
    Command(
        summary="Down wood by line intersect, and fine fuels.",
        example="logs.csv --length 50 --by decay",
        text="A row is a piece. Columns: line, diameter, and any of length (the line's), slope, tilt, species, decay "
        "and density; for fine fuels count_1h, count_10h and count_100h with length_1h and so on. "
        "An empty line gets a row with only its id.",
        options=(Layout.length, *Wood.every(), *ESTIMATE_OPTIONS, Layout.plots, *Diameters.every()),
        everyday=("density", "plots", "min_dbh"),
    ),
    QUANTITIES,
    about="Down wood is estimated from the diameters of the pieces that sample lines cross (Van Wagner), and "
    "fine fuels from counts (Brown).",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    subject="Down wood",
    trial=Trial(
        Command(
            summary="Lines over fallen logs (50 m unless told).",
            example="--stems 300 --length 50",
            text=ABOUT_TRIALS,
            options=(Layout.length, Wood.density, *STAND_OPTIONS, Site.stems.worded("Logs per ha or acre (500/ha).")),
            argument="",
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
