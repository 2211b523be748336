"""What a person is told of a crown estimate: where its error comes from, and where the model is strained."""

import numpy as np

from cruise.arrays import Bools, Floats, mask_of
from cruise.findings import pluralize
from cruise.methods.crowns.pattern import CrownPattern, has_positions
from cruise.methods.crowns.restoring import Crowns, Restored
from cruise.methods.crowns.survey import CrownSurvey
from cruise.options.common import TableOptions
from cruise.sampling.results import Results
from cruise.units import DIMENSIONS

_STRAINED_COVER = 0.8
_COVER_GAP = 0.10
_FEW_CROWNS = 50
_MODEL_ERROR_PCT = 2
_FEWEST_FOR_VERDICT = 20
_AMPLE_FOR_VERDICT = 200
_RANDOM_Z = 1.96
_IF_NOT_RANDOM = "It reads low in a clumped stand, and far too high in a plantation."
_MEAN_OF_ALL = "The mean crown must be that of all trees: the mean of those seen gives too few stems."


def advise(results: Results, survey: CrownSurvey, found: list[Restored], pattern: CrownPattern | None) -> None:
    log = results.log
    if survey.rule == "cover":
        log.note(_MEAN_OF_ALL)
        if TableOptions(results.options).per_plot:
            log.note("--per-plot needs crowns, and the tally has only covers.")
    _explain_errors(results, survey)
    _warn_of_failed_fits(results, survey, found)
    _check_covers(results, survey, found)
    if survey.rule != "cover":
        _warn_of_few_crowns(results, survey)
        _judge_pattern(results, survey, found, pattern)
    if any(row.quantity == "stems" and 0 < (row.e_pct or 0) < _MODEL_ERROR_PCT for row in results.added):
        log.warn(
            "few-crowns",
            f"An E% under {_MODEL_ERROR_PCT} overstates the precision: even a random stand departs from the model "
            "by about that much.",
        )
    _remark_on_hidden(results, survey, found)


def advise_on_figures(results: Results, crowns: Crowns) -> None:
    if not crowns.sized:
        results.log.note(
            "There is no error, as the area on which the cover was measured is unknown.", "Give --plot-area."
        )
    results.log.note(_MEAN_OF_ALL)
    if crowns.cover[0] > _STRAINED_COVER:
        _warn_of_cover(results, "the stand")


def _explain_errors(results: Results, survey: CrownSurvey) -> None:
    if survey.rule == "weibull" and any(len(crowns.cover) > 1 and not crowns.cover_varies for crowns in survey.strata):
        results.log.note(
            "One cover serves several plots; for the error, it was taken to vary as their crown area does."
        )
    if any(len(crowns.ground) == 1 for crowns in survey.strata):
        results.log.note(
            "The error of a single plot comes from model stands like it; it does not cover the forest around."
        )


def _warn_of_failed_fits(results: Results, survey: CrownSurvey, found: list[Restored]) -> None:
    if len(which := np.flatnonzero([np.isnan(part.stems[0]) for part in found])):
        reason = "fill the whole plot area" if survey.rule == "sequential" else "are too few or too alike to fit"
        results.log.warn(
            "no-estimate",
            f"There is no estimate for {survey.sample.strata.names(which)}: its crowns {reason}.",
            "Check the sizes and the plot area, or try the other --estimator.",
        )


def _given_covers(survey: CrownSurvey) -> Floats:
    return np.array([np.average(crowns.cover, weights=crowns.ground) for crowns in survey.strata])


def _strained(survey: CrownSurvey, found: list[Restored]) -> Bools:
    modelled = -np.expm1([-part.crowding[0] for part in found])
    return np.asarray(np.fmax(_given_covers(survey), modelled) > _STRAINED_COVER)


def _check_covers(results: Results, survey: CrownSurvey, found: list[Restored]) -> None:
    """In the model, the areas of the seen crowns add up to the area covered."""
    names = survey.sample.strata.names
    given = _given_covers(survey)
    if len(which := np.flatnonzero(_strained(survey, found))):
        _warn_of_cover(results, names(which))
    if survey.rule == "cover":
        return
    listed = np.array(
        [crowns.areas.sum() / crowns.ground.sum() if crowns.sized else np.nan for crowns in survey.strata]
    )
    too_many_seen = np.array([part.seen[0] > part.stems[0] * 1.02 for part in found])
    if len(which := np.flatnonzero((np.abs(listed - given) > _COVER_GAP) | too_many_seen)):
        results.log.warn(
            "crown-cover",
            f"The crowns of {names(which)} imply a cover of {100 * listed[which[0]]:.0f} %, but "
            f"{100 * given[which[0]]:.0f} % was given.",
            "The trees may not stand at random, or the sizes may be those of visible parts and not whole crowns.",
        )


def _warn_of_cover(results: Results, where: str) -> None:
    results.log.warn(
        "crown-cover",
        f"The cover of {where} is above 80 %, where the model is strained: the estimate is likely too low.",
    )


def _warn_of_few_crowns(results: Results, survey: CrownSurvey) -> None:
    if len(which := np.flatnonzero([0 < len(rows) < _FEW_CROWNS for rows in survey.rows])):
        where = survey.sample.strata.names(which)
        results.log.warn(
            "few-crowns", f"There are under {_FEW_CROWNS} crowns in {where}, so the estimate and its error are rough."
        )


def _judge_pattern(results: Results, survey: CrownSurvey, found: list[Restored], pattern: CrownPattern | None) -> None:
    strata, log = survey.sample.strata, results.log
    if pattern is None:
        lack = "the size of the plots: give --plot-sides or --plot-area"
        log.note(
            f"The model takes trees to stand at random, which was not tested. {_IF_NOT_RANDOM}",
            f"The test needs {lack}."
            if has_positions(survey.sample.tally)
            else "Each crown's x and y would settle it.",
        )
        return
    _warn_of_positions(results, survey, pattern)
    few = np.array([len(rows) < _FEWEST_FOR_VERDICT for rows in survey.rows])
    dense = _strained(survey, found) | np.array([np.isnan(part.crowding[0]) for part in found])
    judged = np.isfinite(pattern.z) & ~few & ~dense
    for unjudged, reason in (
        (few, f"it has under {_FEWEST_FOR_VERDICT} crowns"),
        (dense & ~few, "its cover is above 80 %"),
        (~judged & ~dense & ~few, "its positions cannot be used"),
    ):
        if len(which := np.flatnonzero(unjudged)):
            log.note(
                f"There is no verdict on the pattern of {strata.names(which)}, as {reason}. The model takes trees "
                f"to stand at random. {_IF_NOT_RANDOM}"
            )
    for failed, sign in (
        (pattern.z > _RANDOM_Z, "Too many stand close together, as in clumps or close-set rows."),
        (pattern.z < -_RANDOM_Z, "They are evenly spaced, as in a plantation, where it reads far too high."),
    ):
        if len(which := np.flatnonzero(judged & failed)):
            log.warn(
                "not-random",
                f"The crowns of {strata.names(which)} do not stand at random, so the estimate is not to be trusted. "
                f"{sign}",
                "The stems seen are a lower bound; count stems on the ground.",
            )
    for index in np.flatnonzero(judged):
        results.remark(strata.labels[index], _verdict(pattern.z[index], len(survey.rows[index])))


def _verdict(z: float, crowns: int) -> str:
    if abs(z) > _RANDOM_Z:
        return "The stand is not random, so the estimate is not to be trusted."
    if crowns < _AMPLE_FOR_VERDICT:
        return f"The stand passes as random, but {crowns} crowns can show only a marked pattern."
    return "The stand passes as random, so the model's assumption holds."


def _warn_of_positions(results: Results, survey: CrownSurvey, pattern: CrownPattern) -> None:
    tally = survey.sample.tally
    crowns = mask_of(np.concatenate(survey.rows), len(tally))
    for name in ("x", "y"):
        lacking = crowns & np.isnan(tally.numbers[name])
        tally.warn(
            "crown-positions", lacking, name, f"This crown has no {name}, so the pattern was not tested.", "Fill it in."
        )
    if len(which := np.flatnonzero(pattern.misfit)):
        results.log.warn(
            "crown-positions",
            f"The positions of {survey.sample.strata.names(which)} do not fit the plots: they run over the sides, "
            "or lie in a small part.",
            "Check the plot area and the unit of x and y. If the plots are not square, give --plot-sides.",
        )


def _remark_on_hidden(results: Results, survey: CrownSurvey, found: list[Restored]) -> None:
    size = results.measure("stems")[1]
    ground = DIMENSIONS["area"].unit(results.system)
    for labels, part in zip(survey.sample.strata.labels, found, strict=True):
        if (hidden := part.stems[0] - part.seen[0]) > 0:
            trees = pluralize(round(hidden / size), "tree")
            results.remark(labels, f"About {trees} per {ground} stand hidden under larger crowns.")
