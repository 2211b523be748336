"""How a crew would list the crowns that are seen above a simulated stand."""

import math

import numpy as np

from cruise.methods.crowns import Canopy, CrownCrew
from cruise.options.common import Layout
from cruise.simulation import discs
from cruise.simulation.fieldwork import RASTER_CELLS, Columns, Fieldwork, field_sheet
from cruise.simulation.stands import Scenario

_DOTS = 16  # along each side of a plot, for its cover


def fieldwork(ground: Scenario) -> Fieldwork:
    options, rng = ground.options, ground.cruising
    stand = ground.stand(cover=Canopy(options).cover, mean_crown=options.in_metric(Canopy.mean_crown_area, 0))
    area = options.in_metric(Layout.plot_area, 400.0)
    side = math.sqrt(area)
    visible = discs.seen(stand.places, stand.crown_radius, stand.size)
    canopy = discs.canopy(stand.places, stand.crown_radius, stand.size, RASTER_CELLS)

    def record(runs: int, plots: int) -> Columns:
        points = stand.points(runs * plots, rng)
        place, tree, _ = stand.near(points, side / 2, square=True)
        rows = np.flatnonzero(visible[tree])
        dots = points[:, :, None] + side * ((np.arange(_DOTS) + 0.5) / _DOTS - 0.5)
        x, y = (
            (dots[:, axis] / stand.size[axis] * cells // 1).astype(int) % cells
            for axis, cells in enumerate(canopy.shape[::-1])
        )
        cover = 100 * canopy[y[:, :, None], x[:, None, :]].mean(axis=(1, 2))
        found = {
            "species": stand.species[tree[rows]],
            "crown_diameter": (2 * stand.crown_radius[tree[rows]]).clip(0.01),
        }
        if CrownCrew(options).positions:
            found["x"], found["y"] = (stand.offsets(points[place[rows]], tree[rows]) + side / 2).round(2).T
        return field_sheet(runs * plots, place[rows], found, plot_area=area, cover=cover)

    rule = Canopy(options).estimator or "weibull"
    return Fieldwork(stand.name, "square plots", rule, {"stems": stand.truth()["stems"]}, record, {"estimator": rule})
