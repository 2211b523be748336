"""Simulated fieldwork for lines through standing trees."""

import math

import numpy as np

from cruise.arrays import Floats, Ints
from cruise.findings import option_error
from cruise.methods.line import LineOptions
from cruise.options.common import DesignOptions
from cruise.simulation import discs
from cruise.simulation.fieldwork import RASTER_CELLS, Columns, Fieldwork, field_sheet, trees_near_lines
from cruise.simulation.stands import Scenario


def _chords(along: Floats, across: Floats, radius: Floats, length: float) -> tuple[Floats, Floats]:
    """Return where a line centred on 0 enters and leaves each circle."""
    half = np.sqrt(np.maximum(radius**2 - across**2, 0))
    return np.clip(along - half, -length / 2, length / 2), np.clip(along + half, -length / 2, length / 2)


def _intercepts(line: Ints, start: Floats, end: Floats, length: float) -> tuple[Ints, Floats]:
    """Return the crossings to record and their lengths. A stretch under several crowns counts for the first one."""
    order = np.flatnonzero(end > start)
    order = order[np.lexsort((start[order], line[order]))]
    offset = 2 * length * line[order]  # lays the lines end to end
    start, end = start[order] + offset, end[order] + offset
    covered_to = np.maximum.accumulate(np.concatenate([[-length], end]))[:-1]
    return order, np.floor((end - np.maximum(start, covered_to)) * 1000) / 1000


def fieldwork(scenario: Scenario) -> Fieldwork:
    options, rng = scenario.options, scenario.cruise_rng
    stand = scenario.stand(tallest=options.in_metric(LineOptions.ceiling, math.inf))
    kind = LineOptions(options).record or "chord"
    length = options.in_metric(DesignOptions.length, 20.0)
    baf = options.in_metric(DesignOptions.baf, 4.0)
    tallest = stand.height.max()
    ceiling = options.in_metric(LineOptions.ceiling, math.ceil(tallest))
    if ceiling < tallest:
        raise option_error(f"--ceiling is below the tallest tree ({tallest:g} m).", "Raise it, or leave it out.")
    base_radius = stand.dbh / (2 * math.sqrt(baf))  # of the enlarged stem
    taper = (1 / stand.form_factor - 1) / 2
    widest = float((stand.crown_radius if kind == "intercept" else base_radius).max())
    span = length if kind in ("chord", "intercept") else 0.0

    def record(runs: int, plots: int) -> Columns:
        count = runs * plots
        line, tree, along, across, _ = trees_near_lines(stand, count, span / 2 + widest, rng)
        level = rng.uniform(0, ceiling, count)[line]
        radius = base_radius[tree] * np.maximum(1 - level / stand.height[tree], 0) ** taper[tree]
        if kind == "count":
            inside = np.bincount(line[np.hypot(along, across) < radius], minlength=count)
            return field_sheet(count, np.arange(count), {"count": inside}, baf=baf, ceiling=ceiling)
        if kind == "critical_height":
            value = stand.height[tree] * (1 - (np.hypot(along, across) / base_radius[tree]) ** (1 / taper[tree]))
            settings = {"baf": baf}
        elif kind == "chord":
            start, end = _chords(along, across, radius, length)
            value = end - start
            settings = {"length": length, "baf": baf, "ceiling": ceiling}
        else:
            kept, value = _intercepts(line, *_chords(along, across, stand.crown_radius[tree], length), length)
            line, tree = line[kept], tree[kept]
            settings = {"length": length}
        found = value >= 0.005
        return field_sheet(count, line[found], {"species": stand.species[tree[found]], kind: value[found]}, **settings)

    if kind == "intercept":
        truth = {
            "cover": 100
            * float(discs.canopy_raster(stand.positions, stand.crown_radius, stand.size, RASTER_CELLS).mean())
        }
    else:
        truth = {"volume": stand.truth()["volume"]}
    return Fieldwork(stand.name, "lines" if span else "points", kind, truth, record)
