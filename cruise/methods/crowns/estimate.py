"""Stem density from crowns seen from above, with the trees that are hidden under larger ones restored."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cruise.arrays import ALL, Floats, Rows, fill_nan, group_sums, scaled
from cruise.findings import option_error
from cruise.methods.crowns import QUANTITIES, CrownOptions, checks, restoring
from cruise.methods.crowns.pattern import find_pattern
from cruise.methods.crowns.restoring import Crowns, Restored
from cruise.methods.crowns.survey import CrownSurvey, read_survey
from cruise.options.common import DesignOptions, SeedOptions
from cruise.report import Distribution
from cruise.sampling.jackknife import Design
from cruise.sampling.results import Results
from cruise.sampling.tabulate import Estimator, Figures, describe_sample, tabulate
from cruise.tally.model import Tally
from cruise.units import HECTARE

_MODELLED = "modelled as seen"  # replaces stems_seen if the plot area is unknown, and is not reported
_MAX_CLASSES = 12  # in the chart, below an open-ended class for the largest 1 %


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    results.comes_last = lambda row: row.quantity == "pattern_z"
    survey = read_survey(tally)
    fits = [_restore(survey, stratum) for stratum in range(len(survey.strata))]
    design = Design(np.array([len(fit.stems) - 1 for fit in fits]))
    tabulate(results, survey.sample, _estimator(survey, fits), design)
    if pattern := find_pattern(survey):
        results.extend(results.make(survey.sample.strata.labels, "pattern_z", pattern.z, method="close pairs"))
    checks.check_estimate(results, survey, fits, pattern)
    _describe(results, survey, fits)
    return results


def from_figures(results: Results) -> None:
    """Estimate the stems from the cover and the mean crown area alone (eq. 1)."""
    options = results.options
    canopy = CrownOptions(options)
    if canopy.cover is None or not canopy.mean_crown_area:
        remedy = "Add them, or name a tally of crowns."
        raise option_error("Without a file, both --cover and --mean-crown-area are needed.", remedy)
    mean = options.in_metric(CrownOptions.mean_crown_area, 0)
    crowns = Crowns(
        areas=np.zeros(0),
        unit=np.zeros(0, int),
        unit_area=np.array([options.in_metric(DesignOptions.plot_area, 1)]),
        has_area=bool(DesignOptions(options).plot_area),
        cover=np.array([canopy.cover / 100]),
    )
    stems = restoring.by_cover(crowns, mean, np.random.default_rng(SeedOptions(options).seed)).stems
    se = np.sqrt(Design(np.array([len(stems) - 1])).stratum_variance(stems)[0])
    results.add({}, "stems", stems[0], se, n=1, df=len(stems) - 2, method="cover")
    results.add_statistics({}, {"cover": canopy.cover, "mean_crown_area": mean})
    checks.check_figures(results.log, crowns)
    results.display.title = "from the cover and the mean crown area"


def _restore(survey: CrownSurvey, stratum: int) -> Restored:
    tally, crowns = survey.sample.tally, survey.strata[stratum]
    rng = np.random.default_rng(SeedOptions(tally.options).seed)
    if survey.rule == "sequential":
        return restoring.by_sequence(crowns, rng)
    if (crowns.cover >= 1).all() or (len(crowns.areas) and not crowns.cover.any()):
        where = survey.sample.strata.names(np.array([stratum]))
        message = f"Stem density cannot be estimated from a cover of {100 * crowns.cover[0]:.0f} % in {where}."
        raise tally.log.error(message, "Check the cover.")
    if survey.rule == "cover":
        return restoring.by_cover(crowns, tally.in_metric(CrownOptions.mean_crown_area), rng)
    return restoring.by_weibull(crowns, rng)


def _describe(results: Results, survey: CrownSurvey, fits: list[Restored]) -> None:
    if survey.rule == "cover":
        size = describe_sample(survey.sample, count_empty=False)
    else:
        size = describe_sample(survey.sample, sum(map(len, survey.rows)))
    results.display.title = f"{size} ({'Weibull' if survey.rule == 'weibull' else survey.rule} model)"
    results.display.lead = ("stems", "stems_seen", "hidden_pct")
    results.display.detail = ("pattern_z",)
    if len(fits) == 1 and len(survey.rows[0]) and np.isfinite(fits[0].stems[0]):
        _add_chart(results, survey.strata[0].areas, fits[0])


def _estimator(survey: CrownSurvey, fits: list[Restored]) -> Estimator:
    means = partial(_means, survey, fits)
    if survey.rule == "cover":
        return Estimator(means, method=survey.rule)
    return Estimator(means, _hidden_and_mean_crown, per_plot=partial(_stems_by_plot, survey, fits), method=survey.rule)


def _means(survey: CrownSurvey, fits: list[Restored], rows: Rows) -> Figures:
    selected = _indicator(survey, rows)
    stems, seen, area = [], [], []
    for crown_rows, crowns, fit in zip(survey.rows, survey.strata, fits, strict=True):
        share = partial(_selected_share, crowns, selected=selected[crown_rows], count=len(fit.stems) - 1)
        stems.append(fit.stems * share(fit.weights))
        seen.append(fit.seen * share(np.ones(len(crown_rows))))
        area.append(HECTARE * fit.crowding * share(fit.weights * crowns.areas))
    figures = {"stems": _join_strata(stems), "crown area": _join_strata(area)}
    if survey.rule != "cover":
        figures["stems_seen" if survey.strata[0].has_area else _MODELLED] = _join_strata(seen)
    if rows is ALL:
        figures["cover"] = -100 * np.expm1(-_join_strata([fit.crowding for fit in fits]))
    return figures


def _hidden_and_mean_crown(pooled: Figures) -> Figures:
    seen = pooled["stems_seen" if "stems_seen" in pooled else _MODELLED]
    return {
        "hidden_pct": np.maximum(100 * (1 - seen / pooled["stems"]), 0),
        "mean_crown_area": pooled["crown area"] / pooled["stems"],
    }


def _stems_by_plot(survey: CrownSurvey, fits: list[Restored], rows: Rows) -> dict[str, Floats]:
    """Return each plot's stems, expanding its crowns by the stratum's fit."""
    amount = _indicator(survey, rows)
    for crown_rows, crowns, fit in zip(survey.rows, survey.strata, fits, strict=True):
        amount[crown_rows] *= scaled(fit.weights, fit.stems[:1] * crowns.unit_area.sum() / fit.weights.sum())
    return {"stems": group_sums(survey.sample.plot, amount, survey.sample.plots) / survey.plot_area}


def _indicator(survey: CrownSurvey, rows: Rows) -> Floats:
    """Return 1 for those of `rows` that pass the filters, and 0 elsewhere."""
    kept = survey.sample.kept
    selected = np.zeros(len(kept))
    selected[rows] = kept[rows]
    return selected


def _join_strata(parts: Sequence[Floats]) -> Floats:
    """Join each stratum's value and replicates into the replicates of the whole design."""
    return np.concatenate([[part[0] for part in parts], *(part[1:] for part in parts)])


def _selected_share(crowns: Crowns, weights: Floats, selected: Floats, count: int) -> Floats:
    """Return the selected share of `weights`, with `count` replicates. A single plot's crowns count as independent."""
    if selected.all():
        return np.ones(count + 1)
    share = fill_nan(crowns.total(weights * selected) / crowns.total(weights), 0.0)
    if len(crowns.unit_area) > 1:
        return share
    error = np.sqrt((weights**2 * (selected - share[0]) ** 2).sum() / max(count - 1, 1)) / weights.sum()
    return np.asarray(share[0] + error * np.concatenate([[0], (-1.0) ** np.arange(count)]))


def _add_chart(results: Results, areas: Floats, fit: Restored) -> None:
    unit, size = results.measure("mean_crown_area")
    per_area, stem_size = results.measure("stems")
    sizes = areas / size
    percentile_99 = float(np.quantile(sizes, 0.99))
    min_width = percentile_99 / _MAX_CLASSES
    width = min(step for step in 10 ** np.floor(np.log10(min_width)) * np.array([1, 2, 5, 10]) if step >= min_width)
    classes = np.minimum(sizes / width, percentile_99 // width + 1).astype(int)
    names = [f"{step * width:g}-{(step + 1) * width:g}" for step in range(classes.max())]
    names.append(f"{classes.max() * width:g}+")
    series = {
        "Seen": np.bincount(classes) * fit.seen[0] / len(areas),
        "Restored": np.bincount(classes, fit.weights) * fit.stems[0] / fit.weights.sum(),
    }
    values = {name: (amounts / stem_size).tolist() for name, amounts in series.items()}
    results.display.extras.append(
        Distribution("Trees by crown area", f"Area ({unit.replace('2', '²')})", per_area, names, values)
    )
