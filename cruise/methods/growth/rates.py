"""Mortality, cut and ingrowth in per cent a year (Sheil and others 1995), and the diameter growth of survivors.

With t the mean interval, and N the stems per hectare at the start or the end:

    mortality, cut = 100 · (1 − (1 − lost/N_start)^(1/t))        ingrowth = 100 · (1 − (1 − new/N_end)^(1/t))

Diameter growth is the survivors' mean, each weighted by the stems per hectare that it stood for at the first visit.
"""

import numpy as np

from cruise.arrays import Floats, Rows, among, group_sums
from cruise.methods.growth.components import Component, Remeasured, Term
from cruise.sampling.jackknife import Replicates
from cruise.sampling.tabulate import Estimator, Figures

_BASES = {"mortality": "start", "cut": "start", "ingrowth": "end"}


def rate_estimator(remeasured: Remeasured, component: Component, components: list[Component]) -> Estimator | None:
    """Return the estimator of a component's rate or diameter growth, or None if it has neither."""
    if np.isnan(remeasured.years).any() or "stems" not in remeasured.amounts:
        return None
    if component.name == "survivors" and "dbh" in remeasured.sample.tally:
        return _diameter_growth(remeasured, component.added)
    if component.name not in _BASES:
        return None
    sample, base = remeasured.sample, next(own.added for own in components if own.name == _BASES[component.name])
    expansion = remeasured.visits[base.visit].expansion
    years = group_sums(sample.unit_of_plot, remeasured.years, sample.design.units)
    interval = sample.design.total(years) / expansion.plots

    def stems(term: Term, rows: Rows) -> Replicates:
        return expansion.amounts["stems"].total(expansion.trees.select(among(term.rows, rows))) / expansion.plots

    def means(rows: Rows) -> Figures:
        return {"own stems": stems(component.added, rows), "all stems": stems(base, rows), "mean interval": interval}

    def rate(pooled: Figures) -> Figures:
        left = np.clip(1 - pooled["own stems"] / pooled["all stems"], 0, 1)
        return {"rate_pct": 100 * (1 - left ** (1 / pooled["mean interval"]))}

    return Estimator(means, rate, labels={"component": component.name}, uses_margin=False)


def _diameter_growth(remeasured: Remeasured, survivors: Term) -> Estimator:
    sample, other, expansion = remeasured.sample, remeasured.histories.other, remeasured.visits[0].expansion
    dbh, weight = sample.tally.numbers["dbh"], expansion.trees.stems[other]
    growth = (dbh - dbh[other]) / remeasured.years[sample.plot]
    measured, weighted = survivors.rows & ~np.isnan(growth + weight), weight * growth
    if (imputed := remeasured.histories.imputed_dbh) is not None:
        measured &= ~imputed & ~imputed[other]

    def total(values: Floats, rows: Rows) -> Replicates:
        return sample.design.total(sample.unit_sums(values, among(measured, rows))) / expansion.plots

    return Estimator(
        lambda rows: {"summed growth": total(weighted, rows), "all stems": total(weight, rows)},
        lambda pooled: {"dbh_per_year": pooled["summed growth"] / pooled["all stems"]},
        labels={"component": "survivors"},
        uses_margin=False,
    )
