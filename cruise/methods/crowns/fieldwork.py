"""Simulated fieldwork for crowns seen from above."""

import math

import numpy as np

from cruise.methods.crowns import CrownOptions, CrownTrialOptions
from cruise.options.common import DesignOptions
from cruise.simulation import discs
from cruise.simulation.fieldwork import RASTER_CELLS, Columns, Fieldwork, field_sheet
from cruise.simulation.stands import Scenario

_DOTS = 16  # along each side of the dot grid that measures a plot's cover


def fieldwork(scenario: Scenario) -> Fieldwork:
    options, rng = scenario.options, scenario.cruise_rng
    mean_crown = options.in_metric(CrownOptions.mean_crown_area, 0)
    stand = scenario.stand(cover=CrownOptions(options).cover, mean_crown=mean_crown)
    area = options.in_metric(DesignOptions.plot_area, 400.0)
    side = math.sqrt(area)
    visible = discs.visible_from_above(stand.positions, stand.crown_radius, stand.size)
    canopy = discs.canopy_raster(stand.positions, stand.crown_radius, stand.size, RASTER_CELLS)

    def record(runs: int, plots: int) -> Columns:
        points = stand.random_points(runs * plots, rng)
        plot, tree, _ = stand.pairs_within(points, side / 2, square=True)
        plot, tree = plot[visible[tree]], tree[visible[tree]]
        dots = points[:, :, None] + side * ((np.arange(_DOTS) + 0.5) / _DOTS - 0.5)
        x, y = (
            (dots[:, axis] / stand.size[axis] * cells // 1).astype(int) % cells
            for axis, cells in enumerate(canopy.shape[::-1])
        )
        cover = 100 * canopy[y[:, :, None], x[:, None, :]].mean(axis=(1, 2))
        crowns = {"species": stand.species[tree], "crown_diameter": (2 * stand.crown_radius[tree]).clip(0.01)}
        if CrownTrialOptions(options).positions:
            crowns["x"], crowns["y"] = (stand.offsets(points[plot], tree) + side / 2).round(2).T
        return field_sheet(runs * plots, plot, crowns, plot_area=area, cover=cover)

    rule = CrownOptions(options).estimator or "weibull"
    return Fieldwork(stand.name, "square plots", rule, {"stems": stand.truth()["stems"]}, record, {"estimator": rule})
