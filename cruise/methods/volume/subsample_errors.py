"""The error of volume by the classical formulas for a form-height subsample, stratum by stratum."""

import numpy as np

from cruise.arrays import Floats, Ints, Rows, among, fill_nan, group_sums, scaled, split_by
from cruise.stats.jackknife import Design, Replicates
from cruise.tables.tabulate import Figures
from cruise.trees.expansion import Expansion
from cruise.trees.rows import TreeList


def has_form_heights(expansion: Expansion) -> bool:
    trees = expansion.trees
    return {"volume", "basal_area"} <= expansion.amounts.keys() and not np.isnan(trees.basal_area[trees.kept]).any()


def _relative_variance(sample_trees: TreeList, rows: Ints) -> Floats:
    """C_R²/L: the squared relative error of the mean form height of L measured rows, weighted by basal area."""
    stratum, strata, weight = sample_trees.stratum[rows], sample_trees.design.strata, sample_trees.basal_area[rows]
    size, total = np.bincount(stratum, minlength=strata), group_sums(stratum, weight, strata)
    mean = group_sums(stratum, sample_trees.volume[rows], strata) / total
    spread = group_sums(stratum, weight * (sample_trees.volume[rows] / weight - mean[stratum]) ** 2, strata) / total
    return np.where(size > 1, scaled(spread, mean**-2) / (size - 1), np.nan)


def product_parts(expansion: Expansion, rows: Rows, means: Figures) -> tuple[Replicates, Floats]:
    """Song's eq. 12, G²·s²_R/L + R̄²·s²_G/n: the replicates of volume at fixed form heights, and the first term.

    Each --ratio-by group has its own R̄, s_R and L. A group with under two measured trees takes those of all.
    """
    trees, sample_trees, design = expansion.trees, expansion.measured, expansion.trees.design
    measured = sample_trees.kept & (sample_trees.volume >= 0) & (sample_trees.basal_area > 0)
    overall = _relative_variance(sample_trees, np.flatnonzero(measured))
    counted, form = np.zeros(design.strata + design.units), np.zeros(design.strata)
    parts = split_by(trees.pool, among(trees.kept, rows)) if trees.pool.any() else [(0, rows)]
    for pool, part in parts:
        if part is rows:
            basal_area, volume = means["basal_area"], means["volume"][: design.strata]
        else:
            own_means = expansion.means(part)
            basal_area, volume = own_means["basal_area"], own_means["volume"][: design.strata]
        if isinstance(part, slice):
            own = overall
        elif sample_trees is trees:
            own = _relative_variance(sample_trees, among(measured, part))
        else:
            alike = (sample_trees.pool == pool) & (
                isinstance(rows, slice) or np.isin(sample_trees.species, trees.species[part])
            )
            own = _relative_variance(sample_trees, np.flatnonzero(measured & alike))
        counted += basal_area * design.constant(scaled(volume, 1 / basal_area[: design.strata]))
        form += scaled(volume**2, fill_nan(own, overall))
    return counted, form


def product_variances(expansion: Expansion, design: Design, rows: Rows, means: Figures) -> dict[str, Floats]:
    counted, form = product_parts(expansion, rows, means)
    return {
        "volume": design.stratum_variance(counted) + form,
        "form_height": form / means["basal_area"][: design.strata] ** 2,
    }


def whole_units(expansion: Expansion) -> tuple[Floats, Floats]:
    """1 for each unit whose trees were all measured, empty units too; and 1 for each with only some measured."""
    trees, sample = expansion.trees, expansion.sample
    counted = sample.unit_sums(trees.basal_area, np.flatnonzero(trees.kept))
    sample_trees = expansion.measured
    assert sample_trees.unit is not None
    rows = np.flatnonzero(sample_trees.kept & ~np.isnan(sample_trees.volume))
    measured = group_sums(sample_trees.unit[rows], sample_trees.basal_area[rows], sample.design.units)
    whole = np.isclose(measured, counted)
    return 1.0 * whole, 1.0 * (~whole & (measured > 0))


def double_variances(expansion: Expansion, design: Design, rows: Rows, means: Figures) -> dict[str, Floats]:
    """s²_V/n + s²_r(1/m − 1/n), both variances over the m units measured whole; r_i = V_i − R̄·G_i."""
    sample, sample_trees, strata = expansion.sample, expansion.measured, design.strata
    whole = whole_units(expansion)[0]
    assert sample_trees.unit is not None
    chosen = among(sample_trees.kept & ~np.isnan(sample_trees.volume), rows)
    places = np.bincount(sample.unit_of_place)
    volume, basal_area = (
        group_sums(sample_trees.unit[chosen], x[chosen], design.units) / places
        for x in (sample_trees.volume, sample_trees.basal_area)
    )
    m, n = design.by_stratum(whole), design.sizes
    mean_basal_area = means["basal_area"][:strata]
    ratio = scaled(means["volume"][:strata], 1 / mean_basal_area)
    between = design.by_stratum(whole * (volume - design.by_unit(design.by_stratum(whole * volume) / m)) ** 2) / (m - 1)
    residual = design.by_stratum(whole * (volume - design.by_unit(ratio) * basal_area) ** 2) / (m - 1)
    usable = (m > 1) & ((design.by_stratum(whole * (basal_area > 0)) > 1) | (m == n) | (mean_basal_area == 0))
    return {"volume": np.where(usable, (1 - design.sampled) * between / n + residual * (1 / m - 1 / n), np.nan)}
