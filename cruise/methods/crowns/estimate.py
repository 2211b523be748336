"""Stem density from crowns seen from above, with the trees hidden under larger crowns restored (Mehtätalo)."""

import numpy as np

from cruise.findings import option_error
from cruise.methods.crowns import QUANTITIES, Canopy, advice, restoring
from cruise.methods.crowns.chart import add_chart
from cruise.methods.crowns.measures import crown_measures
from cruise.methods.crowns.pattern import find_pattern
from cruise.methods.crowns.restoring import Crowns, Restored
from cruise.methods.crowns.survey import CrownSurvey, read_survey
from cruise.options.design import Chance, Layout
from cruise.stats.jackknife import Design
from cruise.tables.results import Results
from cruise.tables.tabulate import extent, tabulate
from cruise.tallies.tally import Tally


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    results.expect_skew()
    results.comes_last = lambda row: row.quantity == "pattern_z"
    survey = read_survey(tally)
    found = _work_out(results, survey)
    if pattern := find_pattern(survey):
        results.extend(results.make(survey.sample.strata.labels, "pattern_z", pattern.z, method="close pairs"))
    advice.advise(results, survey, found, pattern)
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
    advice.advise_on_figures(results, crowns)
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
