"""Which formula gives the error of volume, and whether the tally can bear it."""

import numpy as np

from cruise.findings import pluralize
from cruise.methods.volume import Variance
from cruise.methods.volume.subsample_errors import double_variances, has_form_heights, product_variances, whole_units
from cruise.options.tables import TableOptions
from cruise.trees.expansion import Expansion
from cruise.trees.options import Measured
from cruise.trees.stand import StandEstimate

FORMULAS = {"product": product_variances, "double": double_variances}
_AMPLE_WHOLE_PLOTS = 20


def choose_variance(stand: StandEstimate) -> str:
    expansion, tally = stand.expansion, stand.sample.tally
    asked, log = Variance(tally.options).variance, tally.log
    if "volume" not in expansion.amounts:
        return "jackknife"
    if expansion.measured.unit is None:
        if asked not in (None, "product"):
            raise log.error(
                f"--variance {asked} needs the plot of each measured tree.", "Add a plot column to the subsample."
            )
        log.note("The subsample names no plots, so the error is Song's, which takes its trees as independent.")
        asked = "product"
    if asked in FORMULAS and any(group.parts for _, group in stand.groups):
        raise log.error(
            f"The {asked} variance cannot allow for --prorate.",
            "Use the jackknife, with the plot of every measured tree.",
        )
    if asked in FORMULAS and not has_form_heights(expansion):
        raise log.error(
            f"The {asked} variance needs the basal area of every tree.",
            "Give each a dbh, or use the jackknife, with the plot of every measured tree.",
        )
    if asked == "product" and expansion.measured.unit is not None and _measured_by_plot(expansion):
        log.warn(
            "unsuitable-variance",
            "The measured trees are bunched on some of the plots, and Song's formula takes them as independent: "
            "its interval may be too short.",
            "The default jackknife allows for this.",
        )
    if asked == "double":
        _check_double(expansion)
    return asked or "jackknife"


def _measured_by_plot(expansion: Expansion) -> bool:
    """Whether a subsample was taken as whole plots, more than as single trees."""
    whole, partly = whole_units(expansion)
    occupied = expansion.sample.unit_sums(expansion.trees.basal_area, np.flatnonzero(expansion.trees.kept)) > 0
    return bool(partly.sum() < whole[occupied].sum() < 0.8 * occupied.sum())


def _check_double(expansion: Expansion) -> None:
    options, log = expansion.sample.tally.options, expansion.sample.tally.log
    if Measured(options).ratio_by or (TableOptions(options).by and expansion.measured is not expansion.trees):
        raise log.error("--variance double has one ratio, from the tally's own plots.", "Use the jackknife here.")
    whole, partly = whole_units(expansion)
    if whole.sum() < 2:
        raise log.error("--variance double needs two or more plots measured whole.", "Use the jackknife here.")
    if whole.sum() < min(_AMPLE_WHOLE_PLOTS, len(whole)):
        log.warn(
            "unsuitable-variance",
            f"With under {_AMPLE_WHOLE_PLOTS} plots measured whole, the double-sampling interval is too short.",
            "The jackknife does better.",
        )
    if partly.any():
        log.warn(
            "unsuitable-variance",
            f"--variance double passes over {pluralize(int(partly.sum()), 'plot')} with only some trees measured.",
        )
