"""Stem density from crowns seen from above, with the trees that are hidden under larger ones restored."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cruise.arrays import ALL, Floats, Rows, fill_nan, group_sums, scaled
from cruise.findings import option_error
from cruise.methods.crowns import QUANTITIES, Canopy, checks, restoring
from cruise.methods.crowns.pattern import find_pattern
from cruise.methods.crowns.restoring import Crowns, Restored
from cruise.methods.crowns.survey import CrownSurvey, read_survey
from cruise.options.common import Chance, Layout
from cruise.report import Distribution
from cruise.sampling.jackknife import Design
from cruise.sampling.results import Results
from cruise.sampling.tabulate import Estimator, Figures, extent, tabulate
from cruise.tally.model import Tally
from cruise.units import HECTARE

_MODELLED = "modelled as seen"  # stands in for stems_seen where the plots have no area, and is not reported
_CLASSES = 12  # at most, below the open class of the largest hundredth


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    results.comes_last = lambda row: row.quantity == "pattern_z"
    survey = read_survey(tally)
    found = _work_out(results, survey)
    if pattern := find_pattern(survey):
        results.extend(results.make(survey.sample.strata.labels, "pattern_z", pattern.z, method="close pairs"))
    checks.advise(results, survey, found, pattern)
    _describe(results, survey, found)
    return results


def from_figures(results: Results) -> None:
    """Eq. 1, from the cover and the mean crown alone."""
    options = results.options
    canopy = Canopy(options)
    if canopy.cover is None or not canopy.mean_crown_area:
        raise option_error(
            "With no file, both --cover and --mean-crown-area are needed.", "Give them, or a tally of crowns."
        )
    mean = options.in_metric(Canopy.mean_crown_area, 0)
    crowns = Crowns(
        areas=np.zeros(0),
        unit=np.zeros(0, int),
        ground=np.array([options.in_metric(Layout.plot_area, 1)]),
        sized=bool(Layout(options).plot_area),
        cover=np.array([canopy.cover / 100]),
    )
    stems = restoring.by_cover(crowns, mean, np.random.default_rng(Chance(options).seed)).stems
    se = np.sqrt(Design(np.array([len(stems) - 1])).stratum_variance(stems)[0])
    results.add({}, "stems", stems[0], se, n=1, df=len(stems) - 2, method="cover")
    results.statistics({}, {"cover": canopy.cover, "mean_crown_area": mean})
    checks.advise_on_figures(results, crowns)
    results.display.title = "from the cover and the mean crown"


def _work_out(results: Results, survey: CrownSurvey) -> list[Restored]:
    found = [_restore(survey, stratum) for stratum in range(len(survey.strata))]
    design = Design(np.array([len(part.stems) - 1 for part in found]))
    tabulate(results, survey.sample, crown_measures(survey, found), design)
    return found


def _restore(survey: CrownSurvey, stratum: int) -> Restored:
    tally, crowns = survey.sample.tally, survey.strata[stratum]
    rng = np.random.default_rng(Chance(tally.options).seed)
    if survey.rule == "sequential":
        return restoring.by_sequence(crowns, rng)
    if (crowns.cover >= 1).all() or (len(crowns.areas) and not crowns.cover.any()):
        where = survey.sample.strata.names(np.array([stratum]))
        raise tally.log.error(
            f"A cover of {100 * crowns.cover[0]:.0f} % in {where} says nothing of its stems.", "Check it."
        )
    if survey.rule == "cover":
        return restoring.by_cover(crowns, tally.in_metric(Canopy.mean_crown_area), rng)
    return restoring.by_weibull(crowns, rng)


def _describe(results: Results, survey: CrownSurvey, found: list[Restored]) -> None:
    if survey.rule == "cover":
        size = extent(survey.sample, count_empty=False)
    else:
        size = extent(survey.sample, sum(map(len, survey.rows)))
    results.display.title = f"{size}, by {survey.rule}"
    results.display.lead = ("stems", "stems_seen", "hidden_pct")
    results.display.detail = ("pattern_z",)
    if len(found) == 1 and len(survey.rows[0]) and np.isfinite(found[0].stems[0]):
        add_chart(results, survey.strata[0].areas, found[0])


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


def add_chart(results: Results, areas: Floats, found: Restored) -> None:
    unit, size = results.measure("mean_crown_area")
    per_area, stem_size = results.measure("stems")
    shown = areas / size
    large = float(np.quantile(shown, 0.99))
    rough = large / _CLASSES
    width = min(step for step in 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10]) if step >= rough)
    classes = np.minimum(shown / width, large // width + 1).astype(int)
    names = [f"{step * width:g}-{(step + 1) * width:g}" for step in range(classes.max())]
    names.append(f"{classes.max() * width:g}+")
    series = {
        "Seen": np.bincount(classes) * found.seen[0] / len(areas),
        "Restored": np.bincount(classes, found.weights) * found.stems[0] / found.weights.sum(),
    }
    values = {name: (amounts / stem_size).tolist() for name, amounts in series.items()}
    results.display.extras.append(
        Distribution("Trees by crown area", f"Area ({unit.replace('2', '²')})", per_area, names, values)
    )
