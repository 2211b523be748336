"""What a crew would record in a simulated stand, and the field steps that several methods share."""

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
RASTER_CELLS = 4e6  # the most cells in the raster of a stand's canopy


@dataclass(frozen=True)
class Fieldwork:
    """A method's simulated cruise. `truth` holds the true values, and `options` what the estimator needs.

    `record(runs, plots)` returns the metric columns of `runs` cruises; `sample_plot` numbers all their plots.
    """

    site: str
    title: str
    estimator: str
    truth: dict[str, float]
    record: Callable[[int, int], Columns]
    options: dict[str, Any] = field(default_factory=dict)
    plot_column: str = ""  # the header of the plot numbers, if it differs from the schema's
    rows_per_plot: int = 1  # with many rows per plot, fewer cruises are estimated at once
    tally_note: tuple[str, str] | None = None  # a message and remedy for a user who saves the tally


def forwarded_options(options: Options, *wanted: Option[Any]) -> dict[str, Any]:
    """Return the values of those `wanted` options that were given, to pass on to the estimator."""
    return {option.name: options.values[option.name] for option in wanted if option.name in options.values}


def field_sheet(plot_count: int, plot: Ints, records: Columns, **constants: Floats | float) -> Columns:
    """Return the records in plot order, with a blank row for each empty plot. `constants` are plot-level columns."""
    empty = np.flatnonzero(np.bincount(plot, minlength=plot_count) == 0)
    plot = np.concatenate([plot, empty])
    order = np.argsort(plot, kind="stable")
    columns = {"sample_plot": plot[order]}
    columns |= {name: np.broadcast_to(value, plot_count)[plot[order]] for name, value in constants.items()}
    for name, values in records.items():
        blank = np.full(len(empty), "", object) if values.dtype == object else np.full(len(empty), np.nan)
        columns[name] = np.concatenate([values, blank])[order]
    return columns


def height_trees(dbh: Floats, plot: Ints, run: Ints, measuring: Measuring, rng: np.random.Generator) -> Bools:
    """Return which trees get a height: every Nth of a cruise, or one in N chosen as --measure says."""
    every, rows = measuring.measure_trees or (5 if measuring.measure else 1), np.arange(len(plot))
    if measuring.measure == "random":
        return rng.random(len(dbh)) < 1 / every
    if measuring.measure == "proportional":
        return np.asarray(rng.random(len(dbh)) < dbh**2 / (every * np.mean(dbh**2)))
    if measuring.measure == "thickest":
        rank = np.argsort(np.lexsort((-dbh, plot))) - np.searchsorted(plot, plot)
        return np.asarray(rank < np.ceil(np.bincount(plot) / every)[plot])
    start = rng.integers(every, size=run.max(initial=0) + 1)
    return np.asarray((rows - np.searchsorted(run, run) + start[run]) % every == 0)


def tree_columns(
    stand: KnownStand, plot: Ints, tree: Ints, plots: int, measuring: Measuring, rng: np.random.Generator
) -> Columns:
    """Return the columns of trees listed in plot order, with heights only on those that the design measures."""
    measured = height_trees(stand.dbh[tree], plot, plot // plots, measuring, rng)
    measured &= plot % plots % (measuring.measure_plots or 1) == 0
    heights = {name: np.where(measured, getattr(stand, name)[tree], np.nan) for name in ("height", "form_factor")}
    number = np.arange(len(plot)) - np.searchsorted(plot, plot) + 1
    return {"tree": number, "species": stand.species[tree], "dbh": stand.dbh[tree], **heights}


def trees_near_lines(
    stand: KnownStand, count: int, reach: float, rng: np.random.Generator
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Lay out random lines, and find the trees within `reach` of their midpoints.

    Return, for each pair: the line, the tree, its distances along and across the line, and the line's bearing.
    """
    points, bearing = stand.random_points(count, rng), rng.uniform(0, np.pi, count)
    plot, tree, _ = stand.pairs_within(points, reach)
    order = np.lexsort((tree, plot))
    plot, tree = plot[order], tree[order]
    east, north = stand.offsets(points[plot], tree).T
    cos, sin = np.cos(bearing)[plot], np.sin(bearing)[plot]
    return plot, tree, east * cos + north * sin, north * cos - east * sin, bearing[plot]
