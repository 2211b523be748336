"""A marked sale or stand: every tree is tallied, and all or some are measured."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from cruise.columns.names import LEAVE
from cruise.columns.schema import CLUSTER, COUNT, STRATIFYING_COLUMNS, Column, Schema
from cruise.deferred import deferred
from cruise.methods.declaration import Fit, Method, Trial
from cruise.options.common import (
    PLAN_OPTIONS,
    Conditions,
    DesignOptions,
    DiameterKeywords,
    Diameters,
    ErrorOptions,
    File,
    LevelKeywords,
    NamedNumbers,
    NamedTexts,
    Names,
    ReadingKeywords,
    ReshapeOptions,
    StatusKeywords,
    StatusOptions,
    TableOptions,
)
from cruise.options.option import Command, OptionGroup, Panel, choice
from cruise.quantities import Quantity
from cruise.simulation.options import ABOUT_TRIALS, PLOTS, STAND_OPTIONS, StandKeywords
from cruise.trees.columns import PRODUCTS, STAND_QUANTITIES, TREE_COLUMNS, VOLUME_TABLE
from cruise.trees.options import (
    HEIGHT_OPTIONS,
    SALE_OPTIONS,
    FormFactors,
    HeightKeywords,
    HeightOptions,
    SaleKeywords,
    SubsampleOptions,
    VolumeOptions,
)

if TYPE_CHECKING:
    from cruise.columns.clues import Clues

_OWN_COLUMNS = (
    Column(
        "group",
        "The sample group: trees that were sampled together.",
        names="sample group, SG, Gruppe, Stichprobengruppe, groupe, grupo, ryhmä, otosryhmä, "
        "skupina, グループ, 组, 抽样组",
        optional=True,
    ),
    Column(
        "kpi",
        "For 3P: the cruiser's estimate of the tree's volume. On a row of several trees, the sum of their estimates.",
        "",
        names="sum kpi, estimate, estimated volume, Schätzwert, estimation, estimación, estimativa, "
        "arvio, ocena, 目測, 目测",
        zero="missing",
        optional=True,
    ),
    Column(
        "sure",
        "Y for a sure-to-measure tree, which represents only itself.",
        names="sure to measure, STM, certainty, sicher, certain, seguro, certo, varma, gotovo, 必測, 必测",
        optional=True,
    ),
)
SCHEMA = Schema(
    "marked",
    item="tree",
    plot_id="",
    columns=(
        *(column for column in STRATIFYING_COLUMNS if column is not CLUSTER),
        *(column for column in TREE_COLUMNS if column is not COUNT),
        replace(COUNT, help="The number of trees on the row, including a measured one. A blank is 1."),
        *_OWN_COLUMNS,
    ),
    sheet=("group", "tree", "species", "count", "dbh", "height", "form_factor", "defect", "kpi", "sure"),
    companions=(VOLUME_TABLE, PRODUCTS),
    sheet_by_system={"us": ("product", "logs", "sticks")},
    has_count_trees=True,
    other_kinds=LEAVE,
    bare_rows=True,
    skipped_checks=("repeated-tree-numbers", "subplots-added", "nested-plots", "missing-dbh"),
)
QUANTITIES = {
    **STAND_QUANTITIES,
    "basal_area": STAND_QUANTITIES["basal_area"]._replace(total="basal_area_total"),
    "basal_area_total": Quantity("Total basal area", "squared_length"),
    "stems": STAND_QUANTITIES["stems"]._replace(total="stems_total"),
    "stems_total": Quantity("Trees", "trees"),
}


class Marking(OptionGroup):
    counted = choice(
        Panel.DESIGN,
        "What a count means on a measured row: alike (all the trees have these measurements) or sample (only one was "
        "measured).",
        "alike",
        "sample",
        needs=("count",),
    )


class MarkingCrew(OptionGroup):
    design = choice(
        Panel.TRIAL,
        "The sampling design: sample-tree (the default), 3p or callipering.",
        "sample-tree",
        "3p",
        "callipering",
    )


class MarkedKeywords(
    ReadingKeywords, StatusKeywords, LevelKeywords, DiameterKeywords, HeightKeywords, SaleKeywords, total=False
):
    area: NamedNumbers
    by: Names
    where: Conditions
    rows: Conditions
    across: NamedTexts | Mapping[str, Iterable[str]]
    margin: float | None
    interval: str | None
    counted: str | None
    ratio_by: str | None
    form_factor: FormFactors
    equation: NamedTexts
    volume_table: File
    species: NamedTexts


class MarkedTrialKeywords(StandKeywords, total=False):
    design: str | None


def _recognise(clues: "Clues") -> Fit:
    """Rate a tree list as a sale. A group column is weak evidence without volumes: pest counts have one too."""
    every = replace(clues, optional=True)
    if clues.has_landmark("plot", "line", "baf") or not clues.has("dbh", "girth", "volume"):
        return Fit.NONE
    if every.has("kpi", "sure"):
        return Fit.SURE
    if every.has("group") and clues.has("volume", "form_factor", "form_height"):
        return Fit.LIKELY
    return Fit.POSSIBLE if clues.has("group") else Fit.NONE


METHOD = Method(
    SCHEMA,
    Command(
        summary="Estimate marked timber from sample trees, 3P or full callipering.",
        example="sale.csv --form-factor 0.5 --by species",
        text="Use it when every tree was tallied, and all or some were measured. Each row is a tree, or a count of "
        "trees. The columns are any of group, species, count, dbh, height, volume and defect, and for 3P also "
        "kpi and sure. Each group's design follows from its columns. The results are totals.",
        options=(
            DesignOptions.area,
            Marking.counted,
            *StatusOptions.every(),
            SubsampleOptions.ratio_by.with_help(
                "Expand the measured trees separately for each value of this column."
            ).with_needs(),
            *VolumeOptions.every(),
            *HEIGHT_OPTIONS,
            *SALE_OPTIONS,
            HeightOptions.height_curve.with_help(
                "Has no effect here: trees with only a dbh always use the height curve."
            ),
            TableOptions.by,
            *(option for option in PLAN_OPTIONS if option is not ReshapeOptions.plot_list),
            TableOptions.where.with_help(
                "Report only these trees, without changing the sample. You can also use != < <= > >=. Repeatable."
            ),
            ReshapeOptions.rows.with_help("Read only these rows, as if the others had been deleted."),
            ErrorOptions.interval,
            *Diameters.every(),
        ),
        everyday=("form_factor", "equation", "products"),
    ),
    QUANTITIES,
    about="Every tree was tallied. Each group's total comes from its measured trees: all of them, a sample, a 3P "
    "sample (Grosenbaugh), or a height curve where every dbh is known.",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    trial=Trial(
        Command(
            summary="Simulate a marked sale: sample trees, 3P or full callipering.",
            example="--design 3p --plots 30",
            text=ABOUT_TRIALS,
            options=(
                *STAND_OPTIONS,
                PLOTS.with_help("The number of trees to measure in each cruise. Default: 30.", "N"),
                MarkingCrew.design,
            ),
            argument="",
            everyday=("design",),
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
