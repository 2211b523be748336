"""The restored strata as the figures of a table, for all crowns or for a group of them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cruise.arrays import ALL, Floats, Rows, fill_nan, group_sums, scaled
from cruise.methods.crowns.restoring import Crowns, Restored
from cruise.methods.crowns.survey import CrownSurvey
from cruise.tables.tabulate import Estimator, Figures
from cruise.units import HECTARE

_MODELLED = "modelled as seen"  # stands in for stems_seen where the plots have no area, and is not reported


def crown_measures(survey: CrownSurvey, found: list[Restored]) -> Estimator:
    means = partial(_means, survey, found)
    if survey.rule == "cover":
        return Estimator(means, method=survey.rule)
    return Estimator(means, _hidden_and_mean_crown, places=partial(_of_plots, survey, found), method=survey.rule)


def _means(survey: CrownSurvey, found: list[Restored], rows: Rows) -> Figures:
    chosen = _chosen(survey, rows)
    stems, seen, area = [], [], []
    for own, crowns, part in zip(survey.rows, survey.strata, found, strict=True):
        share = partial(_share, crowns, chosen=chosen[own], count=len(part.stems) - 1)
        stems.append(part.stems * share(part.weights))
        seen.append(part.seen * share(np.ones(len(own))))
        area.append(HECTARE * part.crowding * share(part.weights * crowns.areas))
    figures = {"stems": _joined(stems), "crown area": _joined(area)}
    if survey.rule != "cover":
        figures["stems_seen" if survey.strata[0].sized else _MODELLED] = _joined(seen)
    if rows is ALL:
        figures["cover"] = -100 * np.expm1(-_joined([part.crowding for part in found]))
    return figures


def _hidden_and_mean_crown(pooled: Figures) -> Figures:
    seen = pooled["stems_seen" if "stems_seen" in pooled else _MODELLED]
    return {
        "hidden_pct": np.maximum(100 * (1 - seen / pooled["stems"]), 0),
        "mean_crown_area": pooled["crown area"] / pooled["stems"],
    }


def _of_plots(survey: CrownSurvey, found: list[Restored], rows: Rows) -> dict[str, Floats]:
    """Each plot's crowns, restored by the stratum's fit."""
    amount = _chosen(survey, rows)
    for own, crowns, part in zip(survey.rows, survey.strata, found, strict=True):
        amount[own] *= scaled(part.weights, part.stems[:1] * crowns.ground.sum() / part.weights.sum())
    return {"stems": group_sums(survey.sample.place, amount, survey.sample.places) / survey.ground}


def _chosen(survey: CrownSurvey, rows: Rows) -> Floats:
    """1 on those of `rows` that the filters leave, and 0 elsewhere."""
    kept = survey.sample.kept
    chosen = np.zeros(len(kept))
    chosen[rows] = kept[rows]
    return chosen


def _joined(parts: Sequence[Floats]) -> Floats:
    """Each stratum's value and replicates, laid out as the replicates of the whole design."""
    return np.concatenate([[part[0] for part in parts], *(part[1:] for part in parts)])


def _share(crowns: Crowns, weights: Floats, chosen: Floats, count: int) -> Floats:
    """The chosen crowns' share of `weights`, with `count` replicates. In one plot, crowns are taken as independent."""
    if chosen.all():
        return np.ones(count + 1)
    share = fill_nan(crowns.total(weights * chosen) / crowns.total(weights), 0.0)
    if len(crowns.ground) > 1:
        return share
    error = np.sqrt((weights**2 * (chosen - share[0]) ** 2).sum() / max(count - 1, 1)) / weights.sum()
    return np.asarray(share[0] + error * np.concatenate([[0], (-1.0) ** np.arange(count)]))
