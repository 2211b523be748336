"""Standing volume along sample lines (Ueno; Kitamura), and cover (Masuyama)."""

from typing import TYPE_CHECKING, TypedDict

from cruise.deferred import deferred
from cruise.methods.declaration import Fit, Method, Trial
from cruise.methods.line.columns import SCHEMA
from cruise.options.design import Layout
from cruise.options.kinds import NamedNumbers
from cruise.options.option import Command, OptionGroup, OptionList, Panel, choice, number
from cruise.options.tables import ESTIMATE_OPTIONS, DiameterKeywords, Diameters, EstimateKeywords
from cruise.quantities import VOLUME, Quantity
from cruise.simulation.options import ABOUT_TRIALS, STAND_OPTIONS, StandKeywords

if TYPE_CHECKING:
    from cruise.tallies.clues import Clues

RECORDS = ("chord", "count", "critical_height", "intercept")
QUANTITIES = {
    **VOLUME,
    "cover": Quantity("Cover", "%", most=100.0, total="cover_area"),
    "cover_area": Quantity("Area covered", "area"),
}


class LineOptions(OptionGroup):
    ceiling = number(
        Panel.DESIGN, "Top of the sampled space, above the tallest tree; m or ft.", 1000, dimension="length"
    )
    record = choice(Panel.TRIAL, "chord (default), count, critical_height or intercept.", *RECORDS)


class _LineKeywords(TypedDict, total=False):
    baf: float | None
    length: float | None
    ceiling: float | None


class LineKeywords(_LineKeywords, DiameterKeywords, EstimateKeywords, total=False):
    plots: NamedNumbers


class LineTrialKeywords(_LineKeywords, StandKeywords, total=False):
    record: str | None


def _recognise(clues: "Clues") -> Fit:
    if clues.has("chord", "critical_height", "intercept", "ceiling"):
        return Fit.SURE
    if LineOptions(clues.options).ceiling and clues.has_landmark("line") and clues.has("count"):
        return Fit.LIKELY
    return Fit.NONE


_LINES: OptionList = (Layout.baf, Layout.length, LineOptions.ceiling)

METHOD = Method(
    SCHEMA,
    Command(
        summary="Standing volume, or cover, along sample lines.",
        example="lines.csv --baf 4 --ceiling 30 --length 20",
        text="A row is a tree or a line. Columns: line, and one of chord or count (Ueno), critical_height (Kitamura) "
        "or intercept (cover). BAF, ceiling and length are options or columns. "
        "An empty line gets a row with only its id.",
        options=(
            Layout.baf.needing("chord", "count", "critical_height"),
            Layout.length.needing("chord", "intercept", "end"),
            LineOptions.ceiling.needing("chord", "count", "critical_height"),
            *ESTIMATE_OPTIONS,
            Layout.plots,
            *Diameters.every(),
        ),
        everyday=("plots",),
    ),
    QUANTITIES,
    about="Volume comes from stems enlarged by an angle gauge (Ueno; Kitamura), and cover from the share of line "
    "inside patches (Masuyama).",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    trial=Trial(
        Command(
            summary="Lines through standing trees (20 m and BAF 4 unless told).",
            example="--record critical_height",
            text=ABOUT_TRIALS,
            options=(*_LINES, *STAND_OPTIONS, LineOptions.record),
            argument="",
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
