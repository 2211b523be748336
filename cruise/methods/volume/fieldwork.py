"""Simulated fieldwork for angle counts and fixed plots."""

import math

import numpy as np

from cruise.methods.volume import Variance
from cruise.options.common import Layout
from cruise.simulation.fieldwork import Columns, Fieldwork, field_sheet, told, tree_columns
from cruise.simulation.options import TOLD_OF_TREES, Measuring
from cruise.simulation.stands import Scenario


def fieldwork(scenario: Scenario) -> Fieldwork:
    options, rng = scenario.options, scenario.cruising
    stand = scenario.stand()
    if Layout(options).plot_area or Layout(options).plot_radius:
        area = options.in_metric(Layout.plot_area, math.pi * options.in_metric(Layout.plot_radius, 0) ** 2)
        limit, size = np.full(len(stand.dbh), math.sqrt(area / math.pi)), {"plot_area": area}
    else:
        size = {"baf": options.in_metric(Layout.baf, 4.0)}
        limit = stand.dbh / (2 * math.sqrt(size["baf"]))

    def record(runs: int, plots: int) -> Columns:
        plot, tree, distance = stand.near(stand.points(runs * plots, rng), float(limit.max()))
        rows = np.flatnonzero(distance <= limit[tree])
        rows = rows[np.lexsort((tree[rows], plot[rows]))]
        trees = tree_columns(stand, plot[rows], tree[rows], plots, Measuring(options), rng)
        return field_sheet(runs * plots, plot[rows], trees, **size)

    title = "angle counts" if "baf" in size else "fixed plots"
    estimator, passed_on = Variance(options).variance or "jackknife", told(options, Variance.variance, *TOLD_OF_TREES)
    return Fieldwork(stand.name, title, estimator, stand.truth(), record, passed_on)
