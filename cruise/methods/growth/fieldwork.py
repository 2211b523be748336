"""A simulated stand that grows, is thinned and loses trees, and the crew that measures its plots twice."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints
from cruise.methods.growth import Remeasurement
from cruise.options.common import DesignOptions
from cruise.simulation.fieldwork import Columns, Fieldwork, field_sheet, forwarded_options, height_trees
from cruise.simulation.options import FORWARDED_TREE_OPTIONS, Measuring
from cruise.simulation.stands import KnownStand, Scenario

_LAST_YEAR = 2024
_DYING, _FELLED, _RECRUITED = 0.008, 0.008, 0.01  # shares of the stems, each year
_DBH_GROWTH = 0.4  # cm a year, for a tree of the mean size
_HEIGHT_POWER = 0.55  # height grows as dbh to this power


@dataclass(frozen=True)
class Change:
    """The same trees `before` and `after`. The `new` are absent before, and the `dead` and `cut` are absent after."""

    before: KnownStand
    after: KnownStand
    new: Bools
    dead: Bools
    cut: Bools

    def net(self) -> dict[str, float]:
        start = _subset(self.before, np.flatnonzero(~self.new)).truth()
        end = _subset(self.after, np.flatnonzero(~self.dead & ~self.cut)).truth()
        return {name: end[name] - start[name] for name in start}


def _subset(stand: KnownStand, trees: Ints) -> KnownStand:
    names = ("positions", "species", "dbh", "height", "form_factor", "crown_radius")
    return replace(stand, **{name: getattr(stand, name)[trees] for name in names})


def pass_years(stand: KnownStand, years: float, rng: np.random.Generator) -> Change:
    """Grow a stand. Small trees die more often and large ones grow faster; recruits are small and randomly placed."""
    old = len(stand.dbh)
    smallest = np.argsort(stand.dbh, kind="stable")[: max(1, old // 100)]
    recruits = rng.choice(smallest, round(old * _RECRUITED * years))
    before = _subset(stand, np.concatenate([np.arange(old), recruits]))
    before = replace(before, positions=np.concatenate([stand.positions, stand.random_points(len(recruits), rng)]))
    new = np.arange(len(before.dbh)) >= old
    size = before.dbh / stand.dbh.mean()
    dead = ~new & (rng.random(len(size)) > np.exp(-_DYING * years / size))
    cut = ~new & ~dead & (rng.random(len(size)) > math.exp(-_FELLED * years))
    grown = np.where(new, 0.0, _DBH_GROWTH * years * np.sqrt(size) * rng.lognormal(0, 0.25, len(size)))
    dbh = (before.dbh + grown).round(1)
    height = (before.height * (dbh / before.dbh) ** _HEIGHT_POWER).round(1)
    return Change(before, replace(before, dbh=dbh, height=height), new, dead, cut)


def fieldwork(scenario: Scenario) -> Fieldwork:
    options, rng = scenario.options, scenario.cruise_rng
    years = Remeasurement(options).years or 10.0
    change = pass_years(scenario.stand(), years, scenario.stand_rng)
    if DesignOptions(options).baf:
        size = {"baf": options.in_metric(DesignOptions.baf, 0)}
    else:
        circle = math.pi * options.in_metric(DesignOptions.plot_radius, 0) ** 2
        size = {"plot_area": options.in_metric(DesignOptions.plot_area, circle or 400.0)}

    def reach(stand: KnownStand) -> Floats:
        if "baf" in size:
            return stand.dbh / (2 * math.sqrt(size["baf"]))
        return np.full(len(stand.dbh), math.sqrt(size["plot_area"] / math.pi))

    def record(runs: int, plots: int) -> Columns:
        all_plots = runs * plots
        plot, tree, distance = change.after.pairs_within(
            change.after.random_points(all_plots, rng), float(reach(change.after).max())
        )
        at_first = ~change.new[tree] & (distance <= reach(change.before)[tree])
        standing = ~change.dead[tree] & ~change.cut[tree] & (distance <= reach(change.after)[tree])
        order = np.lexsort((tree, ~at_first, plot))  # new trees take the next numbers
        order = order[(at_first | standing)[order]]
        plot, tree, at_first, standing = plot[order], tree[order], at_first[order], standing[order]
        number = np.arange(len(plot)) - np.searchsorted(plot, plot) + 1
        measured = _choose_height_trees(change.before.dbh[tree], plot, plots, Measuring(options), rng)
        status = np.select([standing, change.cut[tree]], ["live", "cut"], "dead").astype(object)

        first = _columns(change.before, tree, number, np.full(len(tree), "live", object), measured)
        first = {name: values[at_first] for name, values in first.items()}
        second = _columns(change.after, tree, number, status, measured)
        sheets = (
            field_sheet(all_plots, plot[at_first], first, **size, visit=1, year=_LAST_YEAR - years),
            field_sheet(all_plots, plot, second, **size, visit=2, year=float(_LAST_YEAR)),
        )
        by_plot = np.argsort(np.concatenate([sheet["sample_plot"] for sheet in sheets]), kind="stable")
        return {name: np.concatenate([sheet[name] for sheet in sheets])[by_plot] for name in sheets[0]}

    title = "angle counts, measured twice" if "baf" in size else "fixed plots, measured twice"
    return Fieldwork(
        change.before.name,
        title,
        "net change",
        change.net(),
        record,
        forwarded_options(options, *FORWARDED_TREE_OPTIONS),
    )


def _choose_height_trees(dbh: Floats, plot: Ints, plots: int, measuring: Measuring, rng: np.random.Generator) -> Bools:
    """Choose the trees whose heights are measured, the same at both visits."""
    if measuring.measure:
        chosen = height_trees(dbh, plot, plot // plots, measuring, rng)
    else:
        every = measuring.measure_trees or 1
        chosen = (np.arange(len(plot)) + rng.integers(every)) % every == 0
    return np.asarray(chosen & (plot % plots % (measuring.measure_plots or 1) == 0))


def _columns(stand: KnownStand, tree: Ints, number: Ints, status: np.ndarray, measured: Bools) -> Columns:
    live = status == "live"
    return {
        "tree": number,
        "species": stand.species[tree],
        "status": status,
        "dbh": np.where(live, stand.dbh[tree], np.nan),
        "height": np.where(live & measured, stand.height[tree], np.nan),
        "form_factor": np.where(live & measured, stand.form_factor[tree], np.nan),
    }
