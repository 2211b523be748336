"""Standing volume along sample lines (Ueno; Kitamura), and cover (Masuyama)."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypedDict

from cruise.columns.names import NAMES
from cruise.columns.schema import (
    BAF,
    COUNT,
    DBH,
    HEIGHT,
    LENGTH,
    LINE,
    PLOT,
    SPECIES,
    STATUS,
    STRATIFYING_COLUMNS,
    TREE,
    Column,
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
    NamedNumbers,
    Size,
    StatusKeywords,
    StatusOptions,
)
from cruise.options.option import Command, OptionGroup, OptionList, Panel, choice, number
from cruise.quantities import VOLUME, Quantity
from cruise.simulation.options import ABOUT_TRIALS, STAND_OPTIONS, StandKeywords

if TYPE_CHECKING:
    from cruise.columns.clues import Clues

_NAMES = {
    "ceiling": "Obergrenze, plafond, techo, teto, yläraja, zgornja meja, 上限高",
    "chord": "chord length, Sehne, corde, cuerda, corda, jänne, tetiva, 弦長, 弦长",
    "critical_height": "kritische Höhe, Deckpunkthöhe, hauteur critique, altura crítica, kriittinen korkeus, "
    "kritična višina, 一致高, 临界高",
    "start": "from, begin, Anfang, Beginn, von, début, inicio, início, alku, začetek, 始点, 起点",
    "end": "to, stop, Ende, bis, fin, fim, loppu, konec, 終点, 终点",
    "intercept": "intercept length, Schnittlänge, interception, intercepto, leikkauspituus, presek, 交差長, 截距",
}
RECORDS = ("chord", "count", "critical_height", "intercept")


_START = Column(
    "start", "Where on the line the patch begins.", "length", names=_NAMES["start"], zero="value", optional=True
)

SCHEMA = Schema(
    "line",
    item="tree",
    plot_id="line",
    columns=(
        *STRATIFYING_COLUMNS,
        # Counts and critical heights are taken at points, so a point is a line here and not a plot.
        replace(LINE, weak="point, pt, Punkt, punto, ponto, 样点"),
        replace(PLOT, names=NAMES["plot"].replace("point, pt, ", "", 1)),
        TREE,
        SPECIES,
        STATUS,
        replace(DBH, item=False, dispensable=True),
        replace(HEIGHT, item=False),
        LENGTH,
        BAF,
        Column(
            "ceiling",
            "The top of the sampled space, which must be above the tallest tree.",
            "length",
            names=_NAMES["ceiling"],
            most=1000,
        ),
        Column(
            "chord",
            "The length of line inside the stem, as enlarged by the gauge.",
            "length",
            item=True,
            names=_NAMES["chord"],
            zero="value",
        ),
        replace(COUNT, help="The number of stems wider than the gauge at the line's height."),
        replace(
            HEIGHT,
            name="critical_height",
            help="Height at which the stem just matches the gauge.",
            names=_NAMES["critical_height"],
            weak="",
            zero="value",
            usual=(0, 75),
            size=False,
            dispensable=False,
        ),
        Column(
            "intercept", "Length of line inside a patch.", "length", item=True, names=_NAMES["intercept"], zero="value"
        ),
        _START,
        replace(_START, name="end", help="Where on the line the patch ends.", names=_NAMES["end"]),
    ),
    sheet=("line", "length", "baf", "ceiling", "species", "chord"),
    other_kinds="bare, bare ground, bare soil, soil, rock, litter, open, offen, Rohboden, sol nu, suelo desnudo, "
    "solo exposto, paljas maa, gola tla, 裸地",
)


QUANTITIES = {
    **VOLUME,
    "cover": Quantity("Cover", "%", most=100.0, total="cover_area"),
    "cover_area": Quantity("Area covered", "area"),
}


class LineOptions(OptionGroup):
    ceiling = number(
        Panel.DESIGN,
        "The top of the sampled space, in m or ft. It must be above the tallest tree.",
        1000,
        dimension="length",
    )
    record = choice(
        Panel.TRIAL, "What the crew records: chord (the default), count, critical_height or intercept.", *RECORDS
    )


class _LineKeywords(TypedDict, total=False):
    baf: Size
    length: Size
    ceiling: Size


class LineKeywords(_LineKeywords, StatusKeywords, DiameterKeywords, EstimateKeywords, ComparisonKeywords, total=False):
    lines_per_plot: int | None
    plots: NamedNumbers


class LineTrialKeywords(_LineKeywords, StandKeywords, total=False):
    record: str | None


def _recognise(clues: "Clues") -> Fit:
    if clues.has("chord", "critical_height", "intercept", "ceiling"):
        return Fit.SURE
    if LineOptions(clues.options).ceiling and clues.has_landmark("line") and clues.has("count"):
        return Fit.LIKELY
    return Fit.NONE


_LINES: OptionList = (DesignOptions.baf, DesignOptions.length, LineOptions.ceiling)

METHOD = Method(
    SCHEMA,
    Command(
        summary="Estimate standing volume or cover along sample lines.",
        example="lines.csv --baf 4 --ceiling 30 --length 20",
        text="Each row is a tree or a line. It needs a line column, and one of chord or count (Ueno's methods), "
        "critical_height (Kitamura's) or intercept (for cover). The BAF, ceiling and length can be options or "
        "columns. For an empty line, enter a row with only its id.",
        options=(
            DesignOptions.baf.with_needs("chord", "count", "critical_height"),
            DesignOptions.length.with_needs("chord", "intercept", "end"),
            LineOptions.ceiling.with_needs("chord", "count", "critical_height"),
            *ESTIMATE_OPTIONS,
            Comparison.compare,
            DesignOptions.plots,
            DesignOptions.lines_per_plot,
            *StatusOptions.every(),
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
            summary="Simulate lines through standing trees (20 m and BAF 4 by default).",
            example="--record critical_height",
            text=ABOUT_TRIALS,
            options=(*_LINES, *STAND_OPTIONS, LineOptions.record),
            argument="",
        ),
        deferred(f"{__name__}.fieldwork", "fieldwork"),
    ),
)
