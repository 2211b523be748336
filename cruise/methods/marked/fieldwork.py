"""Simulated fieldwork for a marked sale: the crew marks a stand and chooses the trees to measure."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, Floats, Ints
from cruise.findings import option_error
from cruise.methods.marked import MarkingCrew
from cruise.simulation.fieldwork import Columns, Fieldwork
from cruise.simulation.options import Site
from cruise.simulation.stands import KnownStand, Scenario
from cruise.simulation.trial import plots_wanted
from cruise.trees.volume.source import tree_basal_area
from cruise.units import DIMENSIONS

_SIDES = (200.0, 100.0)  # m, of a sale whose size is not given
_GUESSING = 0.2  # the standard deviation of ln kpi about ln volume
_MOST_TREES = 200_000


def fieldwork(scenario: Scenario) -> Fieldwork:
    site, design = Site(scenario.options), MarkingCrew(scenario.options).design or "sample-tree"
    if site.map is None and not site.size:
        metres = DIMENSIONS["length"].factor(scenario.options.system)
        scenario = replace(scenario, options=scenario.options.changed(size=tuple(side / metres for side in _SIDES)))
    stand, wanted = scenario.stand(), plots_wanted(scenario.options)
    if not wanted <= len(stand.dbh) <= _MOST_TREES:
        message = f"The sale has {len(stand.dbh):,} trees, but must have between {wanted:,} and {_MOST_TREES:,}."
        raise option_error(message, "Change --size, --stems or --plots.")
    mark = _DESIGNS[design]

    def record(runs: int, measured: int) -> Columns:
        cruises = [mark(stand, measured, scenario.cruise_rng) for _ in range(runs)]
        group = np.repeat(np.arange(runs) * measured, [len(cruise["dbh"]) for cruise in cruises])
        return {"sample_plot": group} | {
            name: np.concatenate([cruise[name] for cruise in cruises]) for name in cruises[0]
        }

    return Fieldwork(
        stand.name,
        f"measured trees among {len(stand.dbh):,}",
        design,
        {"volume_total": stand.truth()["volume"] * stand.hectares},
        record,
        plot_column="group",
        rows_per_plot=len(stand.dbh) // wanted,
    )


def _sample_trees(stand: KnownStand, measured: int, rng: np.random.Generator) -> Columns:
    return _with_counts(stand, rng.permutation(len(stand.dbh)) < measured)


def _three_p(stand: KnownStand, measured: int, rng: np.random.Generator) -> Columns:
    """Measure a tree if its kpi, a guess in tenths of a m³, exceeds a random number. If it always would, it is sure."""
    volume = tree_basal_area(stand.dbh) * stand.height * stand.form_factor
    kpi = np.maximum(np.round(10 * volume * rng.lognormal(0, _GUESSING, len(volume))), 1)
    chance = measured * kpi / kpi.sum()
    chosen = rng.random(len(kpi)) < chance
    columns = _with_counts(stand, chosen, kpi)
    sure = np.zeros(len(columns["kpi"]), bool)
    sure[: chosen.sum()] = chance[chosen] >= 1
    return columns | {"sure": np.where(sure, "Y", "").astype(object)}


def _callipering(stand: KnownStand, measured: int, rng: np.random.Generator) -> Columns:
    chosen = rng.permutation(len(stand.dbh)) < measured
    heights = {name: np.where(chosen, getattr(stand, name), np.nan) for name in ("height", "form_factor")}
    return {"tree": np.arange(len(chosen)) + 1, "species": stand.species, "dbh": stand.dbh, **heights}


def _with_counts(stand: KnownStand, chosen: Bools, kpi: Floats | None = None) -> Columns:
    """Return a row for each measured tree, and then a count row for the other trees of each species."""
    trees: Ints = np.flatnonzero(chosen)
    species, kind = np.unique(stand.species[~chosen], return_inverse=True)
    blank = np.full(len(species), np.nan)
    columns: Columns = {
        "tree": np.concatenate([trees + 1, blank]),
        "species": np.concatenate([stand.species[trees], species]),
        "count": np.concatenate([np.ones(len(trees)), np.bincount(kind)]),
    }
    if kpi is not None:
        columns["kpi"] = np.concatenate([kpi[trees], np.bincount(kind, kpi[~chosen])])
    return columns | {name: np.append(getattr(stand, name)[trees], blank) for name in ("dbh", "height", "form_factor")}


_DESIGNS: dict[str, Callable[[KnownStand, int, np.random.Generator], Columns]] = {
    "sample-tree": _sample_trees,
    "3p": _three_p,
    "callipering": _callipering,
}
