"""How a crew would walk lines through a simulated stand."""

import math

import numpy as np

from cruise.arrays import Floats, Ints
from cruise.findings import option_error
from cruise.methods.line import LineOptions
from cruise.options.common import Layout
from cruise.simulation import discs
from cruise.simulation.fieldwork import RASTER_CELLS, Columns, Fieldwork, along_lines, field_sheet
from cruise.simulation.stands import KnownStand, Scenario


def _chords(along: Floats, aside: Floats, radius: Floats, length: float) -> tuple[Floats, Floats]:
    """Where a line centred on 0 enters and leaves each circle."""
    half = np.sqrt(np.maximum(radius**2 - aside**2, 0))
    return np.clip(along - half, -length / 2, length / 2), np.clip(along + half, -length / 2, length / 2)


def _intercepts(place: Ints, start: Floats, end: Floats, length: float) -> tuple[Ints, Floats]:
    """Which crossings to write, and their lengths. A stretch under several crowns goes to the first of them."""
    order = np.flatnonzero(end > start)
    order = order[np.lexsort((start[order], place[order]))]
    offset = 2 * length * place[order]  # lays the lines end to end
    start, end = start[order] + offset, end[order] + offset
    covered_to = np.maximum.accumulate(np.concatenate([[-length], end]))[:-1]
    return order, np.floor((end - np.maximum(start, covered_to)) * 1000) / 1000


def _truth(stand: KnownStand, kind: str) -> dict[str, float]:
    if kind == "intercept":
        return {"cover": 100 * float(discs.canopy(stand.places, stand.crown_radius, stand.size, RASTER_CELLS).mean())}
    return {"volume": stand.truth()["volume"]}


def fieldwork(ground: Scenario) -> Fieldwork:
    options, rng = ground.options, ground.cruising
    stand = ground.stand(tallest=options.in_metric(LineOptions.ceiling, math.inf))
    kind = LineOptions(options).record or "chord"
    length = options.in_metric(Layout.length, 20.0)
    baf = options.in_metric(Layout.baf, 4.0)
    ceiling = options.in_metric(LineOptions.ceiling, math.ceil(stand.height.max()))
    if ceiling < stand.height.max():
        raise option_error(
            f"--ceiling is below the tallest tree ({stand.height.max():g} m).", "Raise it, or leave it out."
        )
    foot = stand.dbh / (2 * math.sqrt(baf))  # the radius of the enlarged stem
    taper = (1 / stand.form_factor - 1) / 2
    widest = float((stand.crown_radius if kind == "intercept" else foot).max())
    span = length if kind in ("chord", "intercept") else 0.0

    def record(runs: int, plots: int) -> Columns:
        count = runs * plots
        place, tree, along, aside, _ = along_lines(stand, count, span / 2 + widest, rng)
        level = rng.uniform(0, ceiling, count)[place]
        radius = foot[tree] * np.maximum(1 - level / stand.height[tree], 0) ** taper[tree]
        if kind == "count":
            inside = np.bincount(place[np.hypot(along, aside) < radius], minlength=count)
            return field_sheet(count, np.arange(count), {"count": inside}, baf=baf, ceiling=ceiling)
        if kind == "critical_height":
            value = stand.height[tree] * (1 - (np.hypot(along, aside) / foot[tree]) ** (1 / taper[tree]))
            settings = {"baf": baf}
        elif kind == "chord":
            start, end = _chords(along, aside, radius, length)
            value = end - start
            settings = {"length": length, "baf": baf, "ceiling": ceiling}
        else:
            written, value = _intercepts(place, *_chords(along, aside, stand.crown_radius[tree], length), length)
            place, tree = place[written], tree[written]
            settings = {"length": length}
        found = value >= 0.005
        return field_sheet(count, place[found], {"species": stand.species[tree[found]], kind: value[found]}, **settings)

    return Fieldwork(stand.name, "lines" if span else "points", kind, _truth(stand, kind), record)
