"""The columns of a tally of lines."""

from dataclasses import replace

from cruise.tallies.columns import (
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
from cruise.tallies.names import NAMES

_NAMES = {
    "ceiling": "Obergrenze, plafond, techo, teto, yläraja, zgornja meja, 上限高",
    "chord": "chord length, Sehne, corde, cuerda, corda, jänne, tetiva, 弦長, 弦长",
    "critical_height": "kritische Höhe, Deckpunkthöhe, hauteur critique, altura crítica, kriittinen korkeus, "
    "kritična višina, 一致高, 临界高",
    "start": "from, begin, Anfang, Beginn, von, début, inicio, início, alku, začetek, 始点, 起点",
    "end": "to, stop, Ende, bis, fin, fim, loppu, konec, 終点, 终点",
    "intercept": "intercept length, Schnittlänge, interception, intercepto, leikkauspituus, presek, 交差長, 截距",
}
_START = Column(
    "start", "Where on the line the patch begins.", "length", names=_NAMES["start"], zero="value", optional=True
)

SCHEMA = Schema(
    "line",
    item="tree",
    place="line",
    columns=(
        *STRATIFYING_COLUMNS,
        # Counts and critical heights are taken at points, so a point is a line here and not a plot.
        replace(LINE, weak="point, pt, Punkt, punto, ponto, 样点"),
        replace(PLOT, names=NAMES["plot"].replace("point, pt, ", "", 1)),
        TREE,
        SPECIES,
        STATUS,
        replace(DBH, item=False),
        replace(HEIGHT, item=False),
        LENGTH,
        BAF,
        Column(
            "ceiling", "Top of the sampled space, above the tallest tree.", "length", names=_NAMES["ceiling"], most=1000
        ),
        Column(
            "chord",
            "Length of line inside the enlarged stem.",
            "length",
            item=True,
            names=_NAMES["chord"],
            zero="value",
        ),
        replace(COUNT, help="Stems wider than the gauge at the line's height."),
        replace(
            HEIGHT,
            name="critical_height",
            help="Height at which the stem just matches the gauge.",
            names=_NAMES["critical_height"],
            weak="",
            zero="value",
            usual=(0, 75),
            size=False,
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
