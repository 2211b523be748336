"""What a page draws of a stand: its diameter distribution, and height against diameter."""

import numpy as np

from cruise.arrays import Floats, Ints, group_sums, split_by
from cruise.report import Distribution, Points, Scatter
from cruise.tables.results import Results
from cruise.tallies.groups import class_scale
from cruise.tallies.names import NOT_RECORDED
from cruise.tallies.sample import Sample
from cruise.tallies.strata import describe
from cruise.trees.height_curve import Curve
from cruise.units import DIMENSIONS

_MOST_SPECIES = 7
_MOST_CLASSES = 60
_MOST_POINTS = 1500
_MOST_STRATA = 4
_OTHERS = "(others)"


def _species_slots(sample: Sample, rows: Ints) -> tuple[list[str], Ints]:
    """The commonest species and then the others, alike in every chart so that each keeps its colour; and each row's."""
    species = sample.tally.label("species")
    tallied = np.bincount(species.codes[sample.kept])
    ranked = np.argsort(-tallied, kind="stable")
    names = [species.values[code] or NOT_RECORDED for code in ranked[: _MOST_SPECIES + 1] if tallied[code]]
    if len(names) > _MOST_SPECIES:
        names[_MOST_SPECIES] = _OTHERS
    return names, np.minimum(np.argsort(ranked), _MOST_SPECIES).astype(np.int16)[species.codes[rows]]


def add_diameter_chart(
    results: Results, sample: Sample, amounts: Floats, quantity: str, sizes: Floats | None = None
) -> None:
    """`amounts` on each row over the `sizes` of the places give the quantity. Strata weigh as in the estimate."""
    tally, name = sample.tally, sample.tally.schema.diameter
    level = sample.strata.levels[0]
    rows = np.flatnonzero(sample.kept & (tally.number(name) > 0) & ~np.isnan(amounts))
    if not len(rows) or len(level.labels) > 1:
        return
    unit = DIMENSIONS["diameter"].unit(tally.system)
    start, width, widths = class_scale(tally, tally.numbers[name][rows])
    steps = widths.clip(0, 1e9).astype(np.int32)
    first, count = int(steps.min()), int(steps.max() - steps.min()) + 1
    if count > _MOST_CLASSES:
        return
    extent = group_sums(sample.stratum_of_place, np.ones(sample.places) if sizes is None else sizes, len(sample.strata))
    shown_unit, size = results.measure(quantity)
    weights = amounts[rows] * (level.weight / extent / size)[sample.strata.of_row[rows]]
    names, slots = _species_slots(sample, rows)
    steps += slots * count - first
    table = group_sums(steps, weights, len(names) * count).reshape(-1, count)
    series = dict(zip(names, table.tolist(), strict=True))
    classes = [f"{start + step * width:g}" for step in range(first, first + count)]
    axis = f"{name} class, lower bound ({unit})"
    results.display.extras.append(
        Distribution("Diameter distribution", axis, shown_unit, classes, series, stacked=True)
    )


def add_height_chart(results: Results, sample: Sample, curve: Curve | None = None) -> None:
    """The measured heights, with the curve of each species. Each of a few strata has its own curves and chart."""
    dbh, height = sample.tally.number("dbh"), sample.tally.number("height")
    rows = np.flatnonzero(height > 0)
    rows = rows[sample.kept[rows] & (dbh[rows] > 0)]
    if len(rows) < 3:
        return
    curve = curve if len(sample.strata) <= _MOST_STRATA else None
    across, up = DIMENSIONS["diameter"], DIMENSIONS["length"]
    system, species = sample.tally.system, sample.tally.label("species")
    axes = f"dbh ({across.unit(system)})", f"height ({up.unit(system)})"

    def points(x: Floats, y: Floats) -> Points:
        return (x / across.factor(system)).tolist(), (y / up.factor(system)).tolist()

    for stratum, own in split_by(sample.strata.of_row, rows) if curve else [(0, rows)]:
        own = own[:: 1 + len(own) // _MOST_POINTS]
        names, slots = _species_slots(sample, own)
        named = {name: own[slots == slot] for slot, name in enumerate(names)}
        series = {name: points(dbh[part], height[part]) for name, part in named.items()}
        curves = {}
        for name, part in named.items():
            if curve and len(part) and name != _OTHERS:
                span = np.linspace(dbh[own].min(), dbh[own].max(), 30)
                curves[name] = points(span, curve.along(stratum, species.codes[part[0]], span))
        where = f", {describe(sample.strata.labels[stratum])}" if curve and len(sample.strata) > 1 else ""
        results.display.extras.append(Scatter(f"Height against diameter{where}", *axes, series, curves))
