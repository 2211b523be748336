"""Stem density from crowns seen from above (Mehtätalo)."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, TypedDict

from cruise.columns.schema import CROWN_DIAMETER, PLOT, PLOT_AREA, SPECIES, STRATIFYING_COLUMNS, TREE, Column, Schema
from cruise.deferred import deferred
from cruise.methods.declaration import Fit, Method, Trial
from cruise.options import parsers as parse
from cruise.options.common import ESTIMATE_OPTIONS, DesignOptions, EstimateKeywords, NamedNumbers, SeedOptions, Size
from cruise.options.option import Command, OptionGroup, Panel, choice, flag, number, single
from cruise.quantities import STEMS, Quantity
from cruise.simulation.options import ABOUT_TRIALS, STAND_OPTIONS, StandKeywords

if TYPE_CHECKING:
    from cruise.columns.clues import Clues

_NAMES = {
    "crown_area": "crown projection area, Kronenfläche, Kronenschirmfläche, surface du houppier, área de copa, "
    "área da copa, latvusala, površina krošnje, 樹冠面積, 树冠面积",
    "crown_radius": "Kronenradius, rayon du houppier, radio de copa, raio da copa, latvuksen säde, polmer krošnje, "
    "樹冠半径, 树冠半径",
    "cover": "canopy cover, crown cover, cc, Überschirmung, couvert, cobertura, latvuspeittävyys, zastiranje, "
    "樹冠被覆率, 被覆率, 郁闭度",
    "x": "easting, x coord, x coordinate, coord x, pos x, Rechtswert, Ostwert, x-Koordinate, abscisse, coordonnée x, "
    "coordenada x, x-koordinaatti, itäkoordinaatti, koordinata x, x座標, x坐标",
    "y": "northing, y coord, y coordinate, coord y, pos y, Hochwert, Nordwert, y-Koordinate, ordonnée, coordonnée y, "
    "coordenada y, y-koordinaatti, pohjoiskoordinaatti, koordinata y, y座標, y坐标",
}


_X = Column(
    "x", "Coordinate of the crown's centre.", "length", names=_NAMES["x"], zero="value", signed=True, optional=True
)

SCHEMA = Schema(
    "crowns",
    item="crown",
    plot_id="plot",
    columns=(
        *STRATIFYING_COLUMNS,
        PLOT,
        TREE,
        SPECIES,
        Column(
            "crown_area",
            "Area of the whole crown.",
            "crown_area",
            item=True,
            names=_NAMES["crown_area"],
            usual=(0, 2000),
            typical=(0, 2000),
        ),
        CROWN_DIAMETER,
        replace(CROWN_DIAMETER, name="crown_radius", help="Radius of the whole crown.", names=_NAMES["crown_radius"]),
        replace(
            PLOT_AREA, help="The area on which the crowns were recorded.", usual=(0, math.inf), typical=(10, math.inf)
        ),
        Column(
            "cover",
            "The share of the plot that is covered by crowns.",
            "percent",
            names=_NAMES["cover"],
            zero="value",
            most=100,
        ),
        _X,
        replace(_X, name="y", names=_NAMES["y"]),
    ),
    sheet=("plot", "plot_area", "cover", "species", "crown_diameter"),
    diameter="crown_diameter",
    one_plot_will_do=True,
)


QUANTITIES = {
    **STEMS,
    "cover": Quantity("Cover", "%", most=100.0, total="cover_area"),
    "cover_area": Quantity("Area covered", "area"),
    "stems_seen": Quantity("Stems seen", "stems"),
    "hidden_pct": Quantity("Hidden", "%", most=100.0),
    "mean_crown_area": Quantity("Mean crown area", "crown_area"),
    "pattern_z": Quantity("Pattern test, z", least=-math.inf),
}


class CrownOptions(OptionGroup):
    estimator = choice(
        Panel.DESIGN,
        "The model of hidden trees: weibull (the default if the cover is known) or sequential.",
        "weibull",
        "sequential",
    )
    cover = single(parse.percentage, "PERCENT", Panel.DESIGN, "Crown cover, in per cent or as a fraction below 1.")
    mean_crown_area = number(
        Panel.DESIGN,
        "The mean crown area of all trees, including hidden ones, in m² or ft².",
        1e5,
        dimension="crown_area",
    )
    plot_sides = single(
        parse.size,
        "WxL",
        Panel.DESIGN,
        "The sides of each plot along x and y, in m or ft. It also sets the plot area. By default plots are square.",
        needs_tally=True,
    )


class CrownTrialOptions(OptionGroup):
    positions = flag(
        Panel.TRIAL, "Include each crown's x and y in the file of --write-tally.", needs=("--write-tally",)
    )


class _CanopyKeywords(TypedDict, total=False):
    plot_area: Size
    estimator: str | None
    cover: float | None
    mean_crown_area: Size


class CrownsKeywords(_CanopyKeywords, EstimateKeywords, total=False):
    plot_sides: str | tuple[float, float] | None
    plots: NamedNumbers
    seed: int | None


class CrownsTrialKeywords(_CanopyKeywords, StandKeywords, total=False):
    positions: bool | None


def _recognise(clues: "Clues") -> Fit:
    """Match any file with crown sizes, except an angle count, which may list crown widths too."""
    angle_count = clues.has_landmark("dbh", "girth") and clues.has_landmark("baf")
    return Fit.CERTAIN if clues.has("crown_.*") and not angle_count else Fit.NONE


METHOD = Method(
    SCHEMA,
    Command(
        summary="Estimate stem density from crowns seen from above.",
        example="crowns.csv --cover 60 --plot-area 10000",
        text="Each row is a visible crown, with the crown_area, crown_diameter or crown_radius of the whole crown. "
        "The columns plot, plot_area and cover are optional. A model adds the trees that are hidden under larger "
        "crowns. It assumes that trees stand at random, which is tested if there are x and y columns. Without a "
        "file, use --cover and --mean-crown-area.",
        options=(
            DesignOptions.plot_area.with_help("The area of each plot on which crowns were recorded, in m² or acres."),
            *CrownOptions.every(),
            *ESTIMATE_OPTIONS,
            DesignOptions.plots,
            SeedOptions.seed,
        ),
        argument="[FILE]",
        everyday=("estimator", "mean_crown_area", "plot_sides"),
    ),
    QUANTITIES,
    about="The number of trees hidden under larger crowns is estimated by a model that assumes trees stand at random "
    "(Mehtätalo).",
    recognise=_recognise,
    estimate=deferred(f"{__name__}.estimate", "estimate"),
    from_figures=deferred(f"{__name__}.estimate", "from_figures"),
    trial=Trial(
        Command(
            summary="Simulate crowns seen on square plots (400 m² by default).",
            example="--stems 1000 --mean-crown-area 9",
            text=ABOUT_TRIALS,
            options=(
                DesignOptions.plot_area,
                CrownOptions.estimator.with_help("The model of hidden trees: weibull (the default) or sequential."),
                CrownOptions.cover.with_help("Choose the crown size that gives a random stand this cover."),
                CrownOptions.mean_crown_area.with_help("The mean crown area, in m² or ft². Default: 12 m²."),
                *STAND_OPTIONS,
                CrownTrialOptions.positions,
            ),
            argument="",
            everyday=("plots", "pattern", "estimator", "cover"),
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
