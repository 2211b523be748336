"""Volume, basal area and stems from angle counts and fixed plots (Bitterlich; Song).

In an angle count each tree stands for BAF m²/ha, and on a fixed plot for 1/area stems. The mean over plots is the
basal area G, and volume = G · R̄, where R̄ is the mean form height of the measured trees (Song, eq. 9).
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cruise.arrays import ALL
from cruise.methods.volume import QUANTITIES, Variance
from cruise.methods.volume.variance import FORMULAS, choose_variance, has_form_heights, product_terms
from cruise.report import AlternativeEstimate
from cruise.sampling.jackknife import Design, Domains
from cruise.sampling.results import Results, check_skew
from cruise.sampling.sample import build_sample
from cruise.sampling.tabulate import describe_sample
from cruise.tally.model import Tally
from cruise.trees.checks import check_basal_area, check_count_trees, check_equal_tree_counts, check_tree_sizes
from cruise.trees.display import add_stand_display
from cruise.trees.expansion import Expansion, mean_tree
from cruise.trees.plots import describe_plots, finite_design, identify_plots, plot_factors
from cruise.trees.stand import StandEstimate
from cruise.trees.structure import add_structure
from cruise.trees.tallied import expand
from cruise.trees.tree_list import counts

_ALTERNATIVE_LABELS = {"product": "by Song's formula", "jackknife": "by the jackknife"}


@dataclass(frozen=True)
class ExpandedPlots:
    """The expanded trees, the `design` for their errors, and the `trees` tallied (None if rows are whole plots)."""

    expansion: Expansion
    design: Design
    trees: float | None


def expand_plots(results: Results, tally: Tally) -> ExpandedPlots:
    sample = build_sample(identify_plots(tally))
    tally = sample.tally
    factors = plot_factors(sample)
    results.display.design = describe_plots(sample, factors)
    check_tree_sizes(sample)
    check_equal_tree_counts(sample)
    count = counts(tally, sample.items)
    # Rows that each hold a whole plot's volume say nothing of stems.
    plot_totals = len(sample.first_row) == len(tally) and not tally.index.keys() & {"dbh", "species", "count", "height"}
    expansion = expand(results, sample, factors, count, stems=not plot_totals or bool(factors.angle.any()))
    if not expansion.amounts:
        raise tally.missing_column_error("dbh", "count", "volume")
    design = finite_design(sample, factors) if Variance(tally.options).fpc else sample.design
    return ExpandedPlots(expansion, design, None if plot_totals else float(count[sample.kept].sum()))


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    expanded = expand_plots(results, tally)
    stand = StandEstimate(expanded.expansion, expanded.design)
    variance = choose_variance(stand)
    work_out(results, stand, variance)
    check_volume(results, stand)
    describe(results, expanded, stand, variance)
    return results


def work_out(results: Results, stand: StandEstimate, variance: str) -> None:
    estimator = replace(stand.estimator(), derive=mean_tree)
    if variance in FORMULAS:
        formula = partial(FORMULAS[variance], stand.expansion, stand.design)
        estimator = replace(
            estimator, variances=lambda group, means: formula(group.rows, means), variance_method=variance
        )
    stand.tabulate(results, estimator)


def check_volume(results: Results, stand: StandEstimate) -> None:
    check_count_trees(results, stand)
    check_skew(results, stand.sample.unit_name)
    if "basal_area" in stand.whole:
        check_basal_area(stand.sample, stand.whole["basal_area"][: stand.design.strata])


def title(expanded: ExpandedPlots) -> str:
    expansion = expanded.expansion
    text = describe_sample(expansion.sample, expanded.trees)
    if "volume" not in expansion.amounts or expanded.trees is None:
        return text
    measured = expansion.measured.kept & ~np.isnan(expansion.measured.volume)
    return f"{text}, {np.count_nonzero(measured):,} measured"


def describe(results: Results, expanded: ExpandedPlots, stand: StandEstimate, variance: str) -> None:
    results.display.title = title(expanded)
    if has_form_heights(stand.expansion) and stand.is_whole and not stand.expansion.by_curve:
        _compare_errors(results, stand, variance)
    add_structure(results, stand)
    add_stand_display(results, stand)


def _compare_errors(results: Results, stand: StandEstimate, variance: str) -> None:
    """Show Song's error beside the jackknife's, and note the shares of variance from counts and form heights."""
    expansion, design, volume = stand.expansion, stand.design, stand.whole["volume"]
    at_fixed_heights, form = product_terms(expansion, ALL, stand.whole)
    from_counts = design.stratum_variance(at_fixed_heights)
    alternative = "jackknife" if variance == "product" else "product"
    variances = from_counts + form if alternative == "product" else design.stratum_variance(volume)
    if variance == "jackknife":
        form = design.stratum_variance(volume - at_fixed_heights)
    for level in expansion.sample.strata.levels:
        domains, shown = Domains(design, level.member, level.weight), level.shown
        labels = [level.labels[index] for index in shown]
        if expansion.measured.unit is not None:
            se, df = domains.error(variances * level.weight**2)
            value = domains.pool(volume)[shown]
            rows = results.make(labels, "volume", value, se[shown], df=df[shown], method=alternative)
            results.display.asides[:0] = [AlternativeEstimate(_ALTERNATIVE_LABELS[alternative], row) for row in rows]
        if level is expansion.sample.strata.levels[0] and variance != "double":
            first, second = (domains.add_up(part * level.weight**2)[shown] for part in (from_counts, form))
            heights = "the form-height subsample" if expansion.amounts["volume"].ratios else "form heights"
            for label, share in zip(labels, 100 * first / (first + second), strict=True):
                if np.isfinite(share):
                    text = f"{share:.0f} % comes from the counts and {100 - round(share)} % from {heights}."
                    results.remark(label, f"Of the variance of volume, {text}")
                    results.display.secondary.append(results.display.remarks[-1])
