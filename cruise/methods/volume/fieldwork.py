"""Simulated fieldwork for angle counts and fixed plots."""

import math

import numpy as np

from cruise.methods.volume import Variance
from cruise.options.common import DesignOptions
from cruise.simulation.fieldwork import Columns, Fieldwork, field_sheet, forwarded_options, tree_columns
from cruise.simulation.options import FORWARDED_TREE_OPTIONS, Measuring
from cruise.simulation.stands import Scenario


def fieldwork(scenario: Scenario) -> Fieldwork:
    options, rng = scenario.options, scenario.cruise_rng
    stand = scenario.stand()
    if DesignOptions(options).plot_area or DesignOptions(options).plot_radius:
        area = options.in_metric(
            DesignOptions.plot_area, math.pi * options.in_metric(DesignOptions.plot_radius, 0) ** 2
        )
        limit, size = np.full(len(stand.dbh), math.sqrt(area / math.pi)), {"plot_area": area}
    else:
        size = {"baf": options.in_metric(DesignOptions.baf, 4.0)}
        limit = stand.dbh / (2 * math.sqrt(size["baf"]))

    def record(runs: int, plots: int) -> Columns:
        plot, tree, distance = stand.pairs_within(stand.random_points(runs * plots, rng), float(limit.max()))
        rows = np.flatnonzero(distance <= limit[tree])
        rows = rows[np.lexsort((tree[rows], plot[rows]))]
        trees = tree_columns(stand, plot[rows], tree[rows], plots, Measuring(options), rng)
        return field_sheet(runs * plots, plot[rows], trees, **size)

    title = "angle counts" if "baf" in size else "fixed plots"
    estimator, passed_on = (
        Variance(options).variance or "jackknife",
        forwarded_options(options, Variance.variance, *FORWARDED_TREE_OPTIONS),
    )
    return Fieldwork(stand.name, title, estimator, stand.truth(), record, passed_on)
