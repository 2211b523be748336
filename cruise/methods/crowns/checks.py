"""Checks of a crown estimate: where its error comes from, and whether the model's assumptions hold."""

import numpy as np

from cruise.arrays import Bools, Floats, mask_of
from cruise.findings import Log, pluralize
from cruise.methods.crowns.pattern import CrownPattern, has_positions
from cruise.methods.crowns.restoring import Crowns, Restored
from cruise.methods.crowns.survey import CrownSurvey
from cruise.options.common import TableOptions
from cruise.sampling.results import Results
from cruise.units import DIMENSIONS

_HIGH_COVER = 0.8
_COVER_TOLERANCE = 0.10
_FEW_CROWNS = 50
_MODEL_ERROR_PCT = 2
_MIN_CROWNS_TO_TEST = 20
_AMPLE_CROWNS_TO_TEST = 200
_CRITICAL_Z = 1.96
_IF_NOT_RANDOM = "The estimate is too low in a clumped stand, and far too high in a plantation."
_MEAN_OF_ALL = "The mean crown area must be that of all trees. The mean of the visible crowns gives too few stems."


def check_estimate(results: Results, survey: CrownSurvey, fits: list[Restored], pattern: CrownPattern | None) -> None:
    log, names = results.log, survey.sample.strata.names
    if survey.rule == "cover":
        log.note(_MEAN_OF_ALL)
        if TableOptions(results.options).per_plot:
            log.note("--per-plot needs a list of crowns, but the tally has only the cover.")
    if survey.rule == "weibull" and any(len(crowns.cover) > 1 and not crowns.cover_varies for crowns in survey.strata):
        log.note(
            "Several plots share one value of cover. For the standard error, their cover was assumed to vary in "
            "proportion to their crown area."
        )
    if any(len(crowns.unit_area) == 1 for crowns in survey.strata):
        log.note(
            "With a single plot, the standard error comes from simulated stands like it. It does not include "
            "variation in the surrounding forest."
        )
    if len(which := np.flatnonzero([np.isnan(fit.stems[0]) for fit in fits])):
        reason = (
            "fill the whole plot area"
            if survey.rule == "sequential"
            else ("are too few or too similar to fit the model")
        )
        remedy = "Check the sizes and the plot area, or try the other --estimator."
        log.warn("no-estimate", f"There is no estimate for {names(which)}: its crowns {reason}.", remedy)
    _check_covers(results, survey, fits)
    if survey.rule != "cover":
        if len(which := np.flatnonzero([0 < len(rows) < _FEW_CROWNS for rows in survey.rows])):
            too_few = f"There are fewer than {_FEW_CROWNS} crowns in {names(which)}"
            log.warn("few-crowns", f"{too_few}, so the estimate and its error are rough.")
        _check_pattern(results, survey, fits, pattern)
    if any(row.quantity == "stems" and 0 < (row.e_pct or 0) < _MODEL_ERROR_PCT for row in results.added):
        log.warn(
            "few-crowns",
            f"An E% under {_MODEL_ERROR_PCT} overstates the precision: even a random stand departs from the model "
            "by about that much.",
        )
    _note_hidden_trees(results, survey, fits)


def check_figures(log: Log, crowns: Crowns) -> None:
    if not crowns.has_area:
        log.note(
            "There is no standard error, because the area on which the cover was measured is unknown.",
            "Use --plot-area.",
        )
    log.note(_MEAN_OF_ALL)
    if crowns.cover[0] > _HIGH_COVER:
        _report_high_cover(log, "the stand")


def _given_covers(survey: CrownSurvey) -> Floats:
    return np.array([np.average(crowns.cover, weights=crowns.unit_area) for crowns in survey.strata])


def _has_high_cover(survey: CrownSurvey, fits: list[Restored]) -> Bools:
    modelled = -np.expm1([-fit.crowding[0] for fit in fits])
    return np.asarray(np.fmax(_given_covers(survey), modelled) > _HIGH_COVER)


def _check_covers(results: Results, survey: CrownSurvey, fits: list[Restored]) -> None:
    """Warn if the cover is high, or differs from the total area of the seen crowns, which the model says it equals."""
    names = survey.sample.strata.names
    given = _given_covers(survey)
    if len(which := np.flatnonzero(_has_high_cover(survey, fits))):
        _report_high_cover(results.log, names(which))
    if survey.rule == "cover":
        return
    listed = [crowns.areas.sum() / crowns.unit_area.sum() if crowns.has_area else np.nan for crowns in survey.strata]
    too_many_seen = np.array([fit.seen[0] > fit.stems[0] * 1.02 for fit in fits])
    if len(which := np.flatnonzero((np.abs(listed - given) > _COVER_TOLERANCE) | too_many_seen)):
        results.log.warn(
            "crown-cover",
            f"The crowns of {names(which)} imply a cover of {100 * listed[which[0]]:.0f} %, but "
            f"{100 * given[which[0]]:.0f} % was given.",
            "The trees may not stand at random, or only the visible part of each crown may have been measured.",
        )


def _report_high_cover(log: Log, where: str) -> None:
    message = (
        f"The cover of {where} is above 80 %. The model is unreliable in such dense stands, and the estimate is "
        "probably too low."
    )
    log.warn("crown-cover", message)


def _check_pattern(results: Results, survey: CrownSurvey, fits: list[Restored], pattern: CrownPattern | None) -> None:
    strata, log = survey.sample.strata, results.log
    if pattern is None:
        remedy = "To test it, record each crown's x and y."
        if has_positions(survey.sample.tally):
            remedy = "The test needs the size of the plots: use --plot-sides or --plot-area."
        log.note(f"The model assumes that trees stand at random, which was not tested. {_IF_NOT_RANDOM}", remedy)
        return
    _check_positions(results, survey, pattern)
    few = np.array([len(rows) < _MIN_CROWNS_TO_TEST for rows in survey.rows])
    dense = _has_high_cover(survey, fits) | np.array([np.isnan(fit.crowding[0]) for fit in fits])
    tested = np.isfinite(pattern.z) & ~few & ~dense
    for untested, reason in (
        (few, f"it has fewer than {_MIN_CROWNS_TO_TEST} crowns"),
        (dense & ~few, "its cover is above 80 %"),
        (~tested & ~dense & ~few, "its positions cannot be used"),
    ):
        if len(which := np.flatnonzero(untested)):
            log.note(
                f"The spatial pattern of {strata.names(which)} was not tested, because {reason}. The model assumes "
                f"that trees stand at random. {_IF_NOT_RANDOM}"
            )
    for failed, symptom in (
        (pattern.z > _CRITICAL_Z, "Too many are close together, as in clumps or dense rows."),
        (
            pattern.z < -_CRITICAL_Z,
            "They are evenly spaced, as in a plantation, which makes the estimate far too high.",
        ),
    ):
        if len(which := np.flatnonzero(tested & failed)):
            log.warn(
                "not-random",
                f"The crowns of {strata.names(which)} are not randomly placed, so the estimate is unreliable. "
                f"{symptom}",
                "The stems seen are a lower limit. For a reliable figure, count stems on the ground.",
            )
    for index in np.flatnonzero(tested & (np.abs(pattern.z) <= _CRITICAL_Z)):
        results.remark(strata.labels[index], _no_pattern_found(len(survey.rows[index])))


def _no_pattern_found(crowns: int) -> str:
    if crowns < _AMPLE_CROWNS_TO_TEST:
        return (
            f"The test found no sign of clumping or regular spacing, but with {crowns} crowns it can detect only a "
            "strong pattern."
        )
    return "The test found no sign of clumping or regular spacing."


def _check_positions(results: Results, survey: CrownSurvey, pattern: CrownPattern) -> None:
    tally = survey.sample.tally
    crowns = mask_of(np.concatenate(survey.rows), len(tally))
    for name in ("x", "y"):
        message = f"This crown has no {name}, so the pattern was not tested."
        tally.warn("crown-positions", crowns & np.isnan(tally.numbers[name]), name, message, "Fill it in.")
    if len(which := np.flatnonzero(pattern.misfit)):
        results.log.warn(
            "crown-positions",
            f"The positions in {survey.sample.strata.names(which)} do not fit the plots: they extend beyond the "
            "sides, or cover only a small part.",
            "Check the plot area and the unit of x and y. If the plots are not square, use --plot-sides.",
        )


def _note_hidden_trees(results: Results, survey: CrownSurvey, fits: list[Restored]) -> None:
    size = results.measure("stems")[1]
    area_unit = DIMENSIONS["area"].unit(results.system)
    for labels, fit in zip(survey.sample.strata.labels, fits, strict=True):
        if (hidden := fit.stems[0] - fit.seen[0]) > 0:
            trees = pluralize(round(hidden / size), "tree")
            results.remark(labels, f"About {trees} per {area_unit} are hidden under larger crowns.")
