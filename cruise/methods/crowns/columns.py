"""The columns of a tally of crowns."""

import math
from dataclasses import replace

from cruise.tallies.columns import CROWN_DIAMETER, PLOT, PLOT_AREA, SPECIES, STRATIFYING_COLUMNS, TREE, Column, Schema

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
    "x", "Position of the crown's centre.", "length", names=_NAMES["x"], zero="value", signed=True, optional=True
)

SCHEMA = Schema(
    "crowns",
    item="crown",
    place="plot",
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
        replace(PLOT_AREA, help="Area in which crowns were listed.", usual=(0, math.inf), typical=(10, math.inf)),
        Column("cover", "Share of the plot under crowns.", "percent", names=_NAMES["cover"], zero="value", most=100),
        _X,
        replace(_X, name="y", names=_NAMES["y"]),
    ),
    sheet=("plot", "plot_area", "cover", "species", "crown_diameter"),
    diameter="crown_diameter",
    one_place_will_do=True,
)
