"""The growth of plots that were measured twice, and its components."""

import math
from typing import TYPE_CHECKING, TypedDict

from cruise.columns.schema import PLOT, STRATIFYING_COLUMNS, Column, Schema
from cruise.deferred import deferred
from cruise.methods.declaration import Fit, Method, Trial
from cruise.options import parsers as parse
from cruise.options.common import (
    ESTIMATE_OPTIONS,
    PLOT_SIZE,
    Comparison,
    ComparisonKeywords,
    DesignOptions,
    DiameterKeywords,
    Diameters,
    ErrorOptions,
    EstimateKeywords,
    NamedNumbers,
    NamedTexts,
    Names,
    Nests,
    Size,
    StatusKeywords,
    StatusOptions,
)
from cruise.options.option import Command, OptionGroup, Panel, number, several
from cruise.quantities import Quantities, Quantity
from cruise.simulation.options import ABOUT_TRIALS, MEASURING_OPTIONS, STAND_OPTIONS, MeasuringKeywords, StandKeywords
from cruise.trees.columns import PLOT_COLUMNS, STAND_QUANTITIES, TREE_COLUMNS, TREE_COMPANIONS
from cruise.trees.options import TREE_OPTIONS, HeightOptions, SaleOptions, TreeKeywords

if TYPE_CHECKING:
    from cruise.columns.clues import Clues

YEARS = Column(
    "years",
    "Years between the two visits.",
    "",
    names="interval, period length, growth period, years between, elapsed years, remper, Jahre, Periodenlänge, "
    "Intervall, années, intervalle, años, intervalo, anos, vuodet, vuosia, jakson pituus, leta, število let, "
    "dolžina obdobja, 年数, 経過年数, 期間, 间隔期, 间隔年数",
    zero="value",
    most=200,
    optional=True,
    moves_figures=True,
)
POINT_OF_MEASUREMENT = Column(
    "hom",
    "Height on the stem at which the diameter was measured.",
    "length",
    names="pom, height of measurement, point of measurement, measurement height, dbh height, HTDMP",
    zero="missing",
    optional=True,
)
SCHEMA = Schema(
    "growth",
    item="tree",
    plot_id="plot",
    columns=(*STRATIFYING_COLUMNS, PLOT, *TREE_COLUMNS, *PLOT_COLUMNS, YEARS, POINT_OF_MEASUREMENT),
    sheet=("plot", "plot_area", "year", "tree", "species", "status", "dbh", "height", "form_factor"),
    companions=TREE_COMPANIONS,
    has_count_trees=True,
    follows_trees=True,
    rows_used=deferred(f"{__name__}.period", "rows_compared"),
    skipped_checks=("dead-trees", "no-tree", "unknown-status", "missing-dbh", "repeated-tree-numbers"),
)

# The additive quantities, whose change can be estimated. The first that a tally has comes first in its tables.
AMOUNTS = (
    "volume",
    "basal_area",
    "stems",
    "net_volume",
    "biomass",
    "carbon",
    "root_biomass",
    "carbon_with_roots",
    "co2e",
)
PER_YEAR = "_per_year"


def change_quantities(name: str, known: Quantities = STAND_QUANTITIES) -> dict[str, Quantity]:
    """Return the quantities for a change in an amount, its annual rate and their totals. All may be negative."""
    amount = known[name]._replace(least=-math.inf)
    rate = name + PER_YEAR
    found = {
        name: amount,
        rate: amount._replace(label=f"{amount.label} a year", total=amount.total and f"{rate}_total"),
    }
    if amount.total:
        total = known[amount.total]._replace(least=-math.inf)
        found |= {amount.total: total, f"{rate}_total": total._replace(label=f"{total.label} a year")}
    return found


QUANTITIES = {name: quantity for amount in AMOUNTS for name, quantity in change_quantities(amount).items()}
QUANTITIES |= {
    "rate_pct": Quantity("Rate", "%/yr", most=100),
    "dbh_per_year": Quantity("Diameter growth", "diameter", least=-math.inf),
}


class Remeasurement(OptionGroup):
    visits = several(
        parse.names,
        "A,B",
        Panel.DESIGN,
        "Report the change from visit A to visit B. Default: the last two visits.",
        needs_tally=True,
    )
    years = number(Panel.DESIGN, "The years between the visits. It overrides the file's dates.", 200)


class _PlotKeywords(TypedDict, total=False):
    baf: Size
    plot_area: Size
    plot_radius: Size
    years: float | None


class GrowthKeywords(
    _PlotKeywords, StatusKeywords, TreeKeywords, DiameterKeywords, EstimateKeywords, ComparisonKeywords, total=False
):
    visits: Names
    nest: Nests
    height_curve: bool | None
    biomass: NamedTexts
    density: float | None
    roots: float | None
    sum: Names
    plots: NamedNumbers
    slope_correction: bool | None


class GrowthTrialKeywords(_PlotKeywords, MeasuringKeywords, StandKeywords, total=False):
    pass


_follows_trees = deferred(f"{__name__}.histories", "follows_trees")


def _recognise(clues: "Clues") -> Fit:
    """Return a fit only for plots whose numbered trees were remeasured. Others are better reported by visit."""
    round_plots = clues.has_round_plots()
    sized = round_plots or clues.has_plot_size()
    if not (sized and clues.has("plot") and _follows_trees(clues)):
        return Fit.NONE
    return Fit.SURE if round_plots else Fit.LIKELY


METHOD = Method(
    SCHEMA,
    Command(
        summary="Estimate growth, mortality and cut on remeasured plots.",
        example="remeasured.csv --plot-area 400 --by species",
        text="Each row is a tree at one visit. The columns are those of cruise volume, plus visit, year or date. Add "
        "a tree column to match trees between visits, and a status column (live, dead or cut). If the sheet has "
        "a column of diameters for each visit, use --across visit=HEADER,HEADER.",
        options=(
            *(*PLOT_SIZE, DesignOptions.nest, *Remeasurement.every(), StatusOptions.status),
            *(DesignOptions.area, DesignOptions.plots, DesignOptions.slope_correction),
            StatusOptions.live.with_help("Has no effect here: the start and the end always include only live trees."),
            *(
                *TREE_OPTIONS,
                SaleOptions.biomass,
                SaleOptions.density,
                SaleOptions.roots,
                SaleOptions.sum,
                *ESTIMATE_OPTIONS,
                Comparison.compare,
                *Diameters.every(),
            ),
            HeightOptions.height_curve.with_help("Calculate each visit's volume from its own height curve."),
            ErrorOptions.margin.with_help(
                "The margin of error (±%) to aim for on the net change. Reports the sample size that reaches it."
            ),
        ),
        everyday=("visits", "years", "equation", "form_factor", "min_dbh"),
    ),
    QUANTITIES,
    about="Each plot's change is the difference between its two visits, and the standard error is calculated from "
    "those differences. If the trees are numbered, the change is split into the growth of survivors, ingrowth, "
    "mortality and cut.",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    prepare=deferred(f"{__name__}.period", "keep_first_stratum"),
    subject="Net change",
    remeasurement_result="the change between visits",
    trial=Trial(
        Command(
            summary="Simulate the net change on permanent plots (400 m² by default).",
            example="--plot-area 400 --years 5 --plots 30",
            text=f"{ABOUT_TRIALS} Between the two visits the trees grow, some are thinned or die, and young ones grow "
            "in.",
            options=(
                *(*PLOT_SIZE, *STAND_OPTIONS, *MEASURING_OPTIONS),
                Remeasurement.years.with_help("The years between the visits. Default: 10."),
            ),
            argument="",
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
