"""Angle counts and fixed plots, with form-height subsamples (Bitterlich; Song)."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypedDict

from cruise.columns.schema import DISTANCE, PLOT, STRATIFYING_COLUMNS, Schema
from cruise.deferred import deferred
from cruise.methods.declaration import Fit, Method, Plan, Trial
from cruise.options.common import (
    ESTIMATE_OPTIONS,
    PLAN_OPTIONS,
    PLOT_SIZE,
    Comparison,
    ComparisonKeywords,
    DesignOptions,
    DiameterKeywords,
    Diameters,
    ErrorOptions,
    EstimateKeywords,
    NamedNumbers,
    Nests,
    PlanKeywords,
    Size,
    StatusKeywords,
    StatusOptions,
)
from cruise.options.option import Command, OptionGroup, OptionList, Panel, choice, flag, number
from cruise.quantities import Quantity
from cruise.simulation.options import ABOUT_TRIALS, MEASURING_OPTIONS, STAND_OPTIONS, MeasuringKeywords, StandKeywords
from cruise.trees.columns import PLOT_COLUMNS, STAND_QUANTITIES, TREE_COLUMNS, TREE_COMPANIONS
from cruise.trees.options import (
    HEIGHT_OPTIONS,
    SALE_OPTIONS,
    TREE_OPTIONS,
    VOLUME_SOURCES,
    HeightKeywords,
    SaleKeywords,
    StructureOptions,
    TreeKeywords,
)

if TYPE_CHECKING:
    from cruise.columns.clues import Clues

SCHEMA = Schema(
    "volume",
    item="tree",
    plot_id="plot",
    columns=(*STRATIFYING_COLUMNS, PLOT, *TREE_COLUMNS, *PLOT_COLUMNS, replace(DISTANCE, dispensable=True)),
    sheet=("plot", "baf", "tree", "species", "dbh", "height", "form_factor", "count"),
    companions=TREE_COMPANIONS,
    sheet_by_system={"us": ("product", "logs", "sticks", "defect")},
    has_count_trees=True,
)
QUANTITIES = {
    **STAND_QUANTITIES,
    "required_trees": Quantity("Trees to measure", "trees", advice=True),
    "cost": Quantity("Cost", advice=True),
}


class Variance(OptionGroup):
    variance = choice(
        Panel.ERRORS,
        "The formula for the standard error of volume: jackknife (the default), product (Song's) or double (double "
        "sampling).",
        "jackknife",
        "product",
        "double",
        needs=VOLUME_SOURCES,
    )
    fpc = flag(Panel.ERRORS, "Apply the finite population correction. For fixed plots only.")


class Planning(OptionGroup):
    cv_basal_area = number(
        Panel.PLAN, "The coefficient of variation of basal area between plots, in per cent.", 1e4, per_cent=True
    )
    cv_form_height = number(
        Panel.PLAN,
        "The coefficient of variation of form height between trees, in per cent.",
        1e4,
        zero=True,
        per_cent=True,
    )
    plot_cost = number(Panel.PLAN, "The cost of one count plot, in any unit.")
    tree_cost = number(Panel.PLAN, "The cost of measuring one tree, in the same unit.")


class _PlotKeywords(TypedDict, total=False):
    baf: Size
    plot_area: Size
    plot_radius: Size


class _TallyKeywords(_PlotKeywords, StatusKeywords, TreeKeywords, total=False):
    nest: Nests
    plots: NamedNumbers
    slope_correction: bool | None


class VolumeKeywords(
    _TallyKeywords, HeightKeywords, SaleKeywords, DiameterKeywords, EstimateKeywords, ComparisonKeywords, total=False
):
    variance: str | None
    fpc: bool | None
    structure: bool | None


class VolumePlanKeywords(_TallyKeywords, PlanKeywords, total=False):
    area: NamedNumbers
    min_dbh: Size
    cv_basal_area: float | None
    cv_form_height: float | None
    plot_cost: float | None
    tree_cost: float | None


class VolumeTrialKeywords(_PlotKeywords, MeasuringKeywords, StandKeywords, total=False):
    variance: str | None


def _recognise(clues: "Clues") -> Fit:
    if clues.has_round_plots():
        return Fit.LIKELY
    return Fit.POSSIBLE if clues.has_plot_size() and clues.has("plot", "count", "volume", "dbh") else Fit.NONE


_PLOTS: OptionList = (
    *PLOT_SIZE,
    DesignOptions.nest,
    *StatusOptions.every(),
    DesignOptions.area,
    DesignOptions.plots,
    DesignOptions.slope_correction,
    *TREE_OPTIONS,
)

METHOD = Method(
    SCHEMA,
    Command(
        summary="Estimate a stand from angle counts or fixed plots.",
        example="plots.csv --baf 4 --by species",
        text="Each row is a tree. The columns are plot, and any of species, dbh, height, form_factor, form_height, "
        "volume and count. Only a subsample of the trees needs heights. State the BAF or the plot size in an "
        "option or a column, or the stems per area in an expansion column. For an empty plot, enter a row with "
        "only its id.",
        options=(
            *_PLOTS,
            *ESTIMATE_OPTIONS,
            Comparison.compare,
            StructureOptions.structure,
            *Diameters.every(),
            *Variance.every(),
            *HEIGHT_OPTIONS,
            *SALE_OPTIONS,
        ),
        everyday=("nest", "live"),
    ),
    QUANTITIES,
    about="Each tallied tree represents a known number of trees per unit area (Bitterlich's angle count, or fixed "
    "plots). If some trees were only counted, their volume is imputed from the measured trees, in proportion to "
    "basal area (Song's product estimate).",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    general=True,
    plan=Plan(
        Command(
            summary="Work out how many plots to count and trees to measure.",
            example="pilot.csv --baf 4 --margin 10 --plot-cost 10 --tree-cost 2",
            text="Plan from a pilot tally like those of cruise volume, or from --cv-basal-area and --cv-form-height.",
            options=(
                *_PLOTS,
                *PLAN_OPTIONS,
                Diameters.min_dbh,
                *Planning.every(),
                ErrorOptions.margin.with_help("The margin of error (±%) to aim for. Default: 10."),
            ),
            argument="[FILE]",
        ),
        deferred(f"{__name__}.plan", "from_figures"),
        deferred(f"{__name__}.plan", "from_pilot"),
    ),
    trial=Trial(
        Command(
            summary="Simulate angle counts (BAF 4 by default) or fixed plots.",
            example="--pattern clumped --baf 2 --plots 30 --measure-trees 5",
            text=ABOUT_TRIALS,
            options=(*PLOT_SIZE, *STAND_OPTIONS, *MEASURING_OPTIONS, Variance.variance.with_needs()),
            argument="",
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
