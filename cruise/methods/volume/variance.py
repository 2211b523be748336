"""The classical formulas for the error of volume with a form-height subsample, and the choice among them."""

import numpy as np

from cruise.arrays import Floats, Ints, Rows, among, fill_nan, group_sums, scaled, split_by
from cruise.findings import pluralize
from cruise.methods.volume import Variance
from cruise.options.common import TableOptions
from cruise.sampling.jackknife import Design, Replicates
from cruise.sampling.tabulate import Figures
from cruise.trees.expansion import Expansion
from cruise.trees.options import SubsampleOptions
from cruise.trees.stand import StandEstimate
from cruise.trees.tree_list import TreeList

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
        log.note(
            "The subsample has no plot column, so the standard error comes from Song's formula, which assumes that "
            "the measured trees are independent."
        )
        asked = "product"
    if asked in FORMULAS and any(group.shares for _, group in stand.groups):
        raise log.error(
            f"The {asked} variance cannot be used with --prorate.",
            "Use the jackknife, and record the plot of every measured tree.",
        )
    if asked in FORMULAS and not has_form_heights(expansion):
        raise log.error(
            f"The {asked} variance needs the basal area of every tree.",
            "Enter a dbh for every tree, or use the jackknife and record the plot of every measured tree.",
        )
    if asked == "product" and expansion.measured.unit is not None and _measured_by_plot(expansion):
        log.warn(
            "unsuitable-variance",
            "The measured trees are concentrated on some of the plots. Song's formula assumes that they are "
            "independent, so its interval may be too narrow.",
            "The default jackknife allows for this.",
        )
    if asked == "double":
        _check_double(expansion)
    return asked or "jackknife"


def _measured_by_plot(expansion: Expansion) -> bool:
    """Return whether the subsample was taken mostly as whole plots rather than as single trees."""
    whole, partly = fully_measured_units(expansion)
    occupied = expansion.sample.unit_sums(expansion.trees.basal_area, np.flatnonzero(expansion.trees.kept)) > 0
    return bool(partly.sum() < whole[occupied].sum() < 0.8 * occupied.sum())


def _check_double(expansion: Expansion) -> None:
    options, log = expansion.sample.tally.options, expansion.sample.tally.log
    if SubsampleOptions(options).ratio_by or (TableOptions(options).by and expansion.measured is not expansion.trees):
        raise log.error(
            "--variance double works only with a single ratio, taken from the tally's own plots.",
            "Use the jackknife instead.",
        )
    whole, partly = fully_measured_units(expansion)
    if whole.sum() < 2:
        raise log.error(
            "--variance double needs at least two plots on which every tree was measured.", "Use the jackknife instead."
        )
    if whole.sum() < min(_AMPLE_WHOLE_PLOTS, len(whole)):
        log.warn(
            "unsuitable-variance",
            f"Fewer than {_AMPLE_WHOLE_PLOTS} plots were fully measured, so the double-sampling interval is too "
            "narrow.",
            "The jackknife is more reliable here.",
        )
    if partly.any():
        log.warn(
            "unsuitable-variance",
            f"--variance double ignores the measurements on {pluralize(int(partly.sum()), 'plot')} where only some "
            "trees were measured.",
        )


def has_form_heights(expansion: Expansion) -> bool:
    trees = expansion.trees
    return {"volume", "basal_area"} <= expansion.amounts.keys() and not np.isnan(trees.basal_area[trees.kept]).any()


def _relative_variance(sample_trees: TreeList, rows: Ints) -> Floats:
    """Return C_R²/L, the squared relative error of the basal-area-weighted mean form height of L measured rows."""
    stratum, strata, weight = sample_trees.stratum[rows], sample_trees.design.strata, sample_trees.basal_area[rows]
    size, total = np.bincount(stratum, minlength=strata), group_sums(stratum, weight, strata)
    mean = group_sums(stratum, sample_trees.volume[rows], strata) / total
    spread = group_sums(stratum, weight * (sample_trees.volume[rows] / weight - mean[stratum]) ** 2, strata) / total
    return np.where(size > 1, scaled(spread, mean**-2) / (size - 1), np.nan)


def product_terms(expansion: Expansion, rows: Rows, means: Figures) -> tuple[Replicates, Floats]:
    """Return the replicates of volume at fixed form heights, and the first term of G²·s²_R/L + R̄²·s²_G/n.

    This is Song's eq. 12. Each ratio group has its own R̄, s_R and L; one with under two measured trees uses those of
    all.
    """
    trees, sample_trees, design = expansion.trees, expansion.measured, expansion.trees.design
    measured = sample_trees.kept & (sample_trees.volume >= 0) & (sample_trees.basal_area > 0)
    overall = _relative_variance(sample_trees, np.flatnonzero(measured))
    counted, form = np.zeros(design.strata + design.units), np.zeros(design.strata)
    parts = split_by(trees.ratio_group, among(trees.kept, rows)) if trees.ratio_group.any() else [(0, rows)]
    for ratio_group, part in parts:
        own_means = means if part is rows else expansion.means(part)
        basal_area, volume = own_means["basal_area"], own_means["volume"][: design.strata]
        if isinstance(part, slice):
            own = overall
        elif sample_trees is trees:
            own = _relative_variance(sample_trees, among(measured, part))
        else:
            alike = (sample_trees.ratio_group == ratio_group) & (
                isinstance(rows, slice) or np.isin(sample_trees.species, trees.species[part])
            )
            own = _relative_variance(sample_trees, np.flatnonzero(measured & alike))
        counted += basal_area * design.constant(scaled(volume, 1 / basal_area[: design.strata]))
        form += scaled(volume**2, fill_nan(own, overall))
    return counted, form


def product_variances(expansion: Expansion, design: Design, rows: Rows, means: Figures) -> dict[str, Floats]:
    counted, form = product_terms(expansion, rows, means)
    return {
        "volume": design.stratum_variance(counted) + form,
        "form_height": form / means["basal_area"][: design.strata] ** 2,
    }


def fully_measured_units(expansion: Expansion) -> tuple[Floats, Floats]:
    """Return two 0/1 arrays: the units with every tree measured (or empty), and those with only some measured."""
    trees, sample, sample_trees = expansion.trees, expansion.sample, expansion.measured
    counted = sample.unit_sums(trees.basal_area, np.flatnonzero(trees.kept))
    assert sample_trees.unit is not None
    rows = np.flatnonzero(sample_trees.kept & ~np.isnan(sample_trees.volume))
    measured = group_sums(sample_trees.unit[rows], sample_trees.basal_area[rows], sample.design.units)
    whole = np.isclose(measured, counted)
    return 1.0 * whole, 1.0 * (~whole & (measured > 0))


def double_variances(expansion: Expansion, design: Design, rows: Rows, means: Figures) -> dict[str, Floats]:
    """Return s²_V/n + s²_r(1/m − 1/n), both variances over the m fully measured units; r_i = V_i − R̄·G_i."""
    sample, sample_trees, strata = expansion.sample, expansion.measured, design.strata
    whole = fully_measured_units(expansion)[0]
    assert sample_trees.unit is not None
    chosen = among(sample_trees.kept & ~np.isnan(sample_trees.volume), rows)
    plots = np.bincount(sample.unit_of_plot)
    volume, basal_area = (
        group_sums(sample_trees.unit[chosen], x[chosen], design.units) / plots
        for x in (sample_trees.volume, sample_trees.basal_area)
    )
    m, n = design.by_stratum(whole), design.sizes
    mean_basal_area = means["basal_area"][:strata]
    ratio = scaled(means["volume"][:strata], 1 / mean_basal_area)
    between = design.by_stratum(whole * (volume - design.by_unit(design.by_stratum(whole * volume) / m)) ** 2) / (m - 1)
    residual = design.by_stratum(whole * (volume - design.by_unit(ratio) * basal_area) ** 2) / (m - 1)
    usable = (m > 1) & ((design.by_stratum(whole * (basal_area > 0)) > 1) | (m == n) | (mean_basal_area == 0))
    return {"volume": np.where(usable, (1 - design.sampled) * between / n + residual * (1 / m - 1 / n), np.nan)}


FORMULAS = {"product": product_variances, "double": double_variances}
