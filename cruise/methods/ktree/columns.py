"""The columns of a tally of k-tree plots."""

from dataclasses import replace

from cruise.tallies.columns import DBH, DISTANCE, HEIGHT, PLOT, STRATIFYING_COLUMNS, Column, Schema
from cruise.trees.columns import TREE_COLUMNS, TREE_COMPANIONS

SHEET_TREES = 12  # a field sheet may run from d1 to d12

_NAMES = {
    "radius": "plot radius, rayon, radio, raio, säde, polmer, 半径",
    "sector": "half, side, quarter, quadrant, Sektor, Hälfte, secteur, moitié, mitad, cuadrante, setor, metade, "
    "quadrante, sektori, puolisko, polkrog, polovica, 象限, 扇区",
    "origin": "Ursprung, origine, origen, origem, lähtöpiste, izhodišče, 起点",
    "azimuth": "az, azi, azm, bearing, compass bearing, tree azimuth, Azimut, Richtungswinkel, gisement, acimut, "
    "rumbo, azimute, atsimuutti, suuntakulma, suunta, smerni kot, 方位角, 方位",
}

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
    place="plot",
    columns=(
        *STRATIFYING_COLUMNS,
        PLOT,
        *TREE_COLUMNS,
        replace(DISTANCE, item=True),
        _RADIUS,
        Column("sector", "The half or quarter of the plot; blank for a whole circle.", names=_NAMES["sector"]),
        Column("origin", "point or tree: where the distances were taken from.", names=_NAMES["origin"]),
        _AZIMUTH,
        *_FIELD_SHEET,
        *_SHEET_AZIMUTHS,
    ),
    sheet=("plot", "sector", "tree", "species", "dbh", "distance", "height", "form_factor", "azimuth"),
    even_places=True,
    bare_rows=True,
    needs=(("plot",), ("distance", "radius", "r6")),
    companions=TREE_COMPANIONS,
    number="",  # trees are numbered within their sector, which checks them itself
)
