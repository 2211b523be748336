"""Stem density from crowns seen from above, with the trees hidden under larger crowns restored (Mehtätalo)."""

import math
from typing import TYPE_CHECKING, TypedDict

from cruise.deferred import deferred
from cruise.methods.crowns.columns import SCHEMA
from cruise.methods.declaration import Fit, Method, Trial
from cruise.options import parsers as parse
from cruise.options.design import Chance, Layout
from cruise.options.kinds import NamedNumbers
from cruise.options.option import Command, OptionGroup, Panel, choice, flag, number, single
from cruise.options.tables import ESTIMATE_OPTIONS, EstimateKeywords
from cruise.quantities import STEMS, Quantity
from cruise.simulation.options import ABOUT_TRIALS, STAND_OPTIONS, StandKeywords

if TYPE_CHECKING:
    from cruise.tallies.clues import Clues

QUANTITIES = {
    **STEMS,
    "cover": Quantity("Cover", "%", most=100.0, total="cover_area"),
    "cover_area": Quantity("Area covered", "area"),
    "stems_seen": Quantity("Stems seen", "stems"),
    "hidden_pct": Quantity("Hidden", "%", most=100.0),
    "mean_crown_area": Quantity("Mean crown area", "crown_area"),
    "pattern_z": Quantity("Pattern test, z", least=-math.inf),
}


class Canopy(OptionGroup):
    estimator = choice(Panel.DESIGN, "weibull (default with a cover) or sequential.", "weibull", "sequential")
    cover = single(parse.percentage, "PERCENT", Panel.DESIGN, "Crown cover: per cent, or a fraction below 1.")
    mean_crown_area = number(
        Panel.DESIGN, "Mean crown of all trees, hidden ones too; m² or ft².", 1e5, dimension="crown_area"
    )


class Outline(OptionGroup):
    plot_sides = single(
        parse.size,
        "WxL",
        Panel.DESIGN,
        "Sides of each plot along x and y, m or ft; square unless told. Serves as --plot-area too.",
        needs_tally=True,
    )


class CrownCrew(OptionGroup):
    positions = flag(Panel.TRIAL, "List each crown's x and y too, for --write-tally.", needs=("--write-tally",))


class _CanopyKeywords(TypedDict, total=False):
    plot_area: float | None
    estimator: str | None
    cover: float | None
    mean_crown_area: float | None


class CrownsKeywords(_CanopyKeywords, EstimateKeywords, total=False):
    plot_sides: str | tuple[float, float] | None
    plots: NamedNumbers
    seed: int | None


class CrownsTrialKeywords(_CanopyKeywords, StandKeywords, total=False):
    positions: bool | None


def _recognise(clues: "Clues") -> Fit:
    """An angle count may list crown widths too."""
    angle_count = clues.has_landmark("dbh", "girth") and clues.has_landmark("baf")
    return Fit.CERTAIN if clues.has("crown_.*") and not angle_count else Fit.NONE


METHOD = Method(
    SCHEMA,
    Command(
        summary="Stem density from crowns seen from above.",
        example="crowns.csv --cover 60 --plot-area 10000",
        text="A row is a crown that was seen: crown_area, crown_diameter or crown_radius of the whole crown, and "
        "optionally plot, plot_area and cover. Trees hidden under larger crowns are restored. "
        "With x and y, the pattern is tested: the model needs a random stand. "
        "With no file, give --cover and --mean-crown-area.",
        options=(
            Layout.plot_area.worded("Area of each plot in which crowns were listed, m² or acres."),
            *Canopy.every(),
            Outline.plot_sides,
            *ESTIMATE_OPTIONS,
            Layout.plots,
            Chance.seed,
        ),
        argument="[FILE]",
        everyday=("estimator", "mean_crown_area", "plot_sides"),
    ),
    QUANTITIES,
    about="Trees hidden under larger crowns are restored by a model of trees that stand at random (Mehtätalo).",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    from_figures=deferred(f"{__name__}.estimate", "from_figures"),
    trial=Trial(
        Command(
            summary="Crowns seen on square plots (400 m² unless told).",
            example="--stems 1000 --mean-crown-area 9",
            text=ABOUT_TRIALS,
            options=(
                Layout.plot_area,
                Canopy.estimator.worded("weibull (default) or sequential."),
                Canopy.cover.worded("Size the crowns to give a random stand this cover."),
                Canopy.mean_crown_area.worded("Mean crown, m² or ft² (12 m²)."),
                *STAND_OPTIONS,
                CrownCrew.positions,
            ),
            argument="",
            everyday=("plots", "pattern", "estimator", "cover"),
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
