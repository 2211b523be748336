"""6-tree, 2×6-tree and other k-tree plots (Prodan; Eberhardt; Hočevar; as tested by Puhek)."""

from dataclasses import replace
from typing import TYPE_CHECKING

from cruise.columns.schema import DBH, DISTANCE, HEIGHT, PLOT, STRATIFYING_COLUMNS, Column, Schema
from cruise.deferred import deferred
from cruise.methods.declaration import Fit, Method, Trial
from cruise.options.common import (
    ESTIMATE_OPTIONS,
    Comparison,
    ComparisonKeywords,
    DiameterKeywords,
    Diameters,
    EstimateKeywords,
    Size,
    StatusKeywords,
    StatusOptions,
)
from cruise.options.option import Command, OptionGroup, Panel, choice, number, whole
from cruise.quantities import Quantity
from cruise.simulation.options import ABOUT_TRIALS, MEASURING_OPTIONS, STAND_OPTIONS, MeasuringKeywords, StandKeywords
from cruise.trees.columns import STAND_QUANTITIES, TREE_COLUMNS, TREE_COMPANIONS
from cruise.trees.options import (
    HEIGHT_OPTIONS,
    SALE_OPTIONS,
    TREE_OPTIONS,
    HeightKeywords,
    SaleKeywords,
    StructureOptions,
    TreeKeywords,
)

if TYPE_CHECKING:
    from cruise.columns.clues import Clues

SHEET_TREES = 12  # a field sheet may run from d1 to d12

_NAMES = {
    "radius": "plot radius, rayon, radio, raio, säde, polmer, 半径",
    "sector": "half, side, quarter, quadrant, Sektor, Hälfte, secteur, moitié, mitad, cuadrante, setor, metade, "
    "quadrante, sektori, puolisko, polkrog, polovica, 象限, 扇区",
    "origin": "Ursprung, origine, origen, origem, lähtöpiste, izhodišče, 起点",
    "azimuth": "az, azi, azm, bearing, compass bearing, tree azimuth, Azimut, Richtungswinkel, gisement, acimut, "
    "rumbo, azimute, atsimuutti, suuntakulma, suunta, smerni kot, 方位角, 方位",
}
RULES = (
    *("eberhardt", "prodan", "hocevar", "kleinn-vilcko", "thompson", "thompson-squared", "pollard", "shen"),
    *("bauersachs", "kohler", "weck", "essed", "stohr", "hausburg", "priesol", "kramer", "hirner"),
    "azimuth",
)


_RADIUS = Column(
    "radius",
    "Distance to the k-th tree.",
    "length",
    item=True,
    names=_NAMES["radius"],
    weak="r",
    usual=(0, 100),
    typical=(0, 100),
)
_AZIMUTH = Column(
    "azimuth",
    "Compass bearing from the plot centre to the tree, 0 to 360°.",
    "bearing",
    names=_NAMES["azimuth"],
    zero="value",
    signed=True,
    most=360,
    optional=True,
)
_SHEET_AZIMUTHS = tuple(
    replace(_AZIMUTH, name=f"azimuth{rank}", names=f"az{rank}, bearing{rank}, Azimut{rank}, 方位角{rank}")
    for rank in range(1, SHEET_TREES + 1)
)
_FIELD_SHEET = tuple(
    replace(
        column,
        name=f"{letter}{rank}",
        names=",".join(f"{name}{rank}" for name in column.synonyms if name.isalpha() and letter != "r"),
        weak="",
        item=True,
        size=False,
    )
    for letter, column in (("d", DBH), ("h", HEIGHT), ("r", DISTANCE))
    for rank in range(1, SHEET_TREES + 1)
)

SCHEMA = Schema(
    "ktree",
    item="tree",
    plot_id="plot",
    columns=(
        *STRATIFYING_COLUMNS,
        PLOT,
        *TREE_COLUMNS,
        replace(DISTANCE, item=True),
        _RADIUS,
        Column("sector", "The half or quarter of the plot. Leave it blank for a whole circle.", names=_NAMES["sector"]),
        Column("origin", "Where the distances were measured from: point or tree.", names=_NAMES["origin"]),
        _AZIMUTH,
        *_FIELD_SHEET,
        *_SHEET_AZIMUTHS,
    ),
    sheet=("plot", "sector", "tree", "species", "dbh", "distance", "height", "form_factor", "azimuth"),
    even_plots=True,
    bare_rows=True,
    needs=(("plot",), ("distance", "radius", "r6")),
    companions=TREE_COMPANIONS,
    number="",  # trees are numbered within their sector, so sectors.py checks the numbers
)


QUANTITIES = {
    **STAND_QUANTITIES,
    "distance_mean": Quantity("Mean distance", "length"),
    "distance_variance": Quantity("Variance of distances", "squared_length"),
    "distance_ratio": Quantity("Distance ratio, points / trees"),
    "pattern_chi2": Quantity("Pattern test, χ²"),
    "pattern_p": Quantity("Pattern test, p"),
}


class KTree(OptionGroup):
    k = whole(
        Panel.DESIGN, "The number of trees in a plot or sector. If more are listed, the nearest k are used.", most=100
    )
    sectors = whole(
        Panel.DESIGN,
        "The number of sectors around each point, each with the same number of trees. Use 4 for point-centred "
        "quarters.",
        most=4,
    )
    estimator = choice(
        Panel.DESIGN,
        "The rule that turns distances into density. The default is eberhardt, and azimuth is unbiased in any stand. "
        "The others are prodan, hocevar, kleinn-vilcko, thompson, thompson-squared, pollard, shen, kramer and "
        "hirner, and for distances from a tree bauersachs, kohler, weck, essed, stohr, hausburg and priesol. Use all "
        "to compare them.",
        *RULES,
        "all",
    )
    max_distance = number(
        Panel.DESIGN,
        "The distance at which the crew stopped searching, in m or ft. A plot or sector may then have fewer than "
        "k trees.",
        1000,
        dimension="length",
    )


class KTreeTrialOptions(OptionGroup):
    origin = choice(
        Panel.TRIAL, "Whether distances are measured from a point (the default) or a tree.", "point", "tree"
    )


class KTreeKeywords(
    StatusKeywords,
    TreeKeywords,
    HeightKeywords,
    SaleKeywords,
    DiameterKeywords,
    EstimateKeywords,
    ComparisonKeywords,
    total=False,
):
    structure: bool | None
    k: int | None
    sectors: int | None
    estimator: str | None
    max_distance: Size


class KTreeTrialKeywords(MeasuringKeywords, StandKeywords, total=False):
    k: int | None
    estimator: str | None
    max_distance: Size
    sectors: int | None
    origin: str | None


def _recognise(clues: "Clues") -> Fit:
    if clues.has("radius", r"r\d+") or (clues.has("sector") and clues.has("distance")):
        return Fit.LIKELY
    return Fit.POSSIBLE if clues.has("distance") else Fit.NONE


METHOD = Method(
    SCHEMA,
    Command(
        summary="Estimate a stand from 6-tree, 2×6-tree or other k-tree plots.",
        example="sixtree.csv",
        text="Each row is either a tree or a plot. A tree has plot, dbh and distance, although only the boundary tree "
        "needs its distance. A plot has d1 to d6 and r6, or a radius together with --k. Add a sector column for "
        "halves or quarters. The classic rules assume that trees stand at random, so every run tests that. If "
        "each tree has a distance and an azimuth, --estimator azimuth needs no such assumption.",
        options=(
            *(
                *KTree.every(),
                *StatusOptions.every(),
                *TREE_OPTIONS,
                *ESTIMATE_OPTIONS,
                Comparison.compare,
                StructureOptions.structure,
            ),
            *(*Diameters.every(), *HEIGHT_OPTIONS, *SALE_OPTIONS),
        ),
        everyday=("k", "sectors", "estimator", "max_distance"),
    ),
    QUANTITIES,
    about="Each plot extends to its k-th nearest tree. The rules compared by Puhek assume that trees stand at random, "
    "which Pollard's test checks. The azimuth rule is unbiased in any stand.",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    trial=Trial(
        Command(
            summary="Simulate k-tree plots (6 trees by default).",
            example="--map stems.csv --size 200x200 --k 6 --estimator all",
            text=ABOUT_TRIALS,
            options=(
                KTree.k,
                KTree.estimator.with_help("Any rule of cruise ktree, or all to compare them."),
                KTree.max_distance.with_help("The distance at which the crew stops searching, in m or ft."),
                *STAND_OPTIONS,
                *MEASURING_OPTIONS,
                KTree.sectors.with_help("The number of sectors: 1, 2 for the 2×k-tree plot, or 4 for quarters."),
                KTreeTrialOptions.origin,
            ),
            argument="",
            everyday=("plots", "pattern", "sectors", "max_distance"),
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
