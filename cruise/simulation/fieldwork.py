"""What a crew would write down in a stand, and the steps that several methods' crews share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cruise.arrays import Bools, Floats, Ints
from cruise.options.option import Option, Options
from cruise.simulation.options import Measuring
from cruise.simulation.stands import KnownStand

Columns = dict[str, NDArray[Any]]
RASTER_CELLS = 4e6  # of a stand's canopy


@dataclass(frozen=True)
class Fieldwork:
    """`record(runs, plots)` gives the metric columns of so many cruises, with `place` numbering all their plots.

    `truth` holds the quantities to judge, and `options` what the estimator must be told.
    """

    site: str
    title: str
    estimator: str
    truth: dict[str, float]
    record: Callable[[int, int], Columns]
    options: dict[str, Any] = field(default_factory=dict)
    place_column: str = ""  # the header over the places' numbers, if not the schema's own
    rows_a_place: int = 1  # where there are many, fewer cruises are estimated at once
    tally_note: tuple[str, str] | None = None  # what one who saves the tally should know, and do


def told(options: Options, *wanted: Option[Any]) -> dict[str, Any]:
    """Those of the trial's options that the estimator needs too."""
    return {option.name: options.values[option.name] for option in wanted if option.name in options.values}


def field_sheet(places: int, place: Ints, found: Columns, **constants: Floats | float) -> Columns:
    """The finds in order of place, with a blank row for each empty place; `constants` describe the places."""
    empty = np.flatnonzero(np.bincount(place, minlength=places) == 0)
    place = np.concatenate([place, empty])
    order = np.argsort(place, kind="stable")
    columns = {"place": place[order]}
    columns |= {name: np.broadcast_to(value, places)[place[order]] for name, value in constants.items()}
    for name, values in found.items():
        blank = np.full(
            len(empty), "" if values.dtype == object else np.nan, object if values.dtype == object else float
        )
        columns[name] = np.concatenate([values, blank])[order]
    return columns


def height_trees(dbh: Floats, place: Ints, run: Ints, measuring: Measuring, rng: np.random.Generator) -> Bools:
    """Every Nth tree of a cruise, or one in N by the crew's habit."""
    every, rows = measuring.measure_trees or (5 if measuring.measure else 1), np.arange(len(place))
    if measuring.measure == "random":
        return rng.random(len(dbh)) < 1 / every
    if measuring.measure == "proportional":
        return np.asarray(rng.random(len(dbh)) < dbh**2 / (every * np.mean(dbh**2)))
    if measuring.measure == "thickest":
        rank = np.argsort(np.lexsort((-dbh, place))) - np.searchsorted(place, place)
        return np.asarray(rank < np.ceil(np.bincount(place) / every)[place])
    start = rng.integers(every, size=run.max(initial=0) + 1)
    return np.asarray((rows - np.searchsorted(run, run) + start[run]) % every == 0)


def tree_columns(
    stand: KnownStand, place: Ints, tree: Ints, plots: int, measuring: Measuring, rng: np.random.Generator
) -> Columns:
    """The columns of trees listed in order of place, with heights on those that the design measures."""
    rows = np.arange(len(place))
    measured = height_trees(stand.dbh[tree], place, place // plots, measuring, rng)
    measured &= place % plots % (measuring.measure_plots or 1) == 0
    heights = {name: np.where(measured, getattr(stand, name)[tree], np.nan) for name in ("height", "form_factor")}
    return {
        "tree": rows - np.searchsorted(place, place) + 1,
        "species": stand.species[tree],
        "dbh": stand.dbh[tree],
        **heights,
    }


def along_lines(
    stand: KnownStand, count: int, reach: float, rng: np.random.Generator
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Lines in random directions: each line and tree near its middle, the tree's way along and aside, the bearing."""
    points, bearing = stand.points(count, rng), rng.uniform(0, np.pi, count)
    place, tree, _ = stand.near(points, reach)
    order = np.lexsort((tree, place))
    place, tree = place[order], tree[order]
    east, north = stand.offsets(points[place], tree).T
    cos, sin = np.cos(bearing)[place], np.sin(bearing)[place]
    return place, tree, east * cos + north * sin, north * cos - east * sin, bearing[place]
