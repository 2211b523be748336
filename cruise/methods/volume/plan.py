"""Sample sizes for plots to count and trees to measure: margin² = t²(C_G²/n + C_R²/L) (Song, eq. 14)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import ALL, Floats, Ints
from cruise.findings import option_error, pluralize
from cruise.methods.volume import QUANTITIES, Planning
from cruise.methods.volume.estimate import expand_plots, title
from cruise.methods.volume.variance import has_form_heights, product_terms
from cruise.report import SummaryTable
from cruise.rounding import format_number
from cruise.sampling.intervals import MARGINS_TRIED, Confidence, required_units
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample
from cruise.sampling.tabulate import coarsest_level
from cruise.tally.groups import Labels
from cruise.tally.model import Tally
from cruise.tally.strata import StratumLevel
from cruise.trees.expansion import Expansion
from cruise.trees.tree_list import counts

VOLUME_MARGIN = 10.0
_MOST_TRIED = 200_000


@dataclass(frozen=True)
class Variation:
    """CVs in per cent between plots and between measured trees. A plot holds `trees_per_plot` that could be measured.

    Without costs, `measured_per_plot` of them are measured, and `plots` covers their error too.
    """

    plots: float
    trees: float = 0.0
    trees_per_plot: float = math.inf
    measured_per_plot: float = 0.0


def effort(
    variation: Variation, margin: float, confidence: Confidence, costs: tuple[float, float] | None
) -> tuple[float, float]:
    """Return the plots n and measured trees L that reach the margin; with costs, the cheapest whole numbers."""
    least = required_units(variation.plots, margin, confidence)
    if costs is None or not variation.trees or math.isnan(least):
        return least, np.ceil(least * variation.measured_per_plot - 1e-9)
    # The optimum is near L/n = (C_R/C_G)·√(plot cost/tree cost), unless the plots hold fewer trees than that.
    ratio = min(variation.trees / max(variation.plots, 1e-9) * math.sqrt(costs[0] / costs[1]), variation.trees_per_plot)
    near = required_units(math.sqrt(variation.plots**2 + variation.trees**2 / ratio), margin, confidence)
    if math.isnan(near):
        return near, near
    plots = np.arange(max(least, near - _MOST_TRIED / 2), near + min(near + 50, _MOST_TRIED / 2))
    room = (margin / confidence.multipliers(plots - 1)) ** 2 - variation.plots**2 / plots
    trees = np.maximum(np.ceil(variation.trees**2 / room - 1e-9), 2)
    cost = np.where(
        (room > 0) & (trees <= plots * variation.trees_per_plot), costs[0] * plots + costs[1] * trees, np.inf
    )
    best = int(np.argmin(cost))
    return (float(plots[best]), float(trees[best])) if np.isfinite(cost[best]) else (math.nan, math.nan)


def allocate(total: float, shares: Floats) -> Floats:
    """Split `total` into whole numbers in proportion to `shares`, by largest remainder, then raise each to two."""
    ideal = total * (shares / shares.sum() if shares.sum() > 0 else np.full(len(shares), 1 / len(shares)))
    whole = np.floor(ideal)
    whole[np.argsort(whole - ideal, kind="stable")[: round(total - whole.sum())]] += 1
    return np.asarray(np.maximum(whole, 2))


def _costs(results: Results) -> tuple[float, float] | None:
    given = Planning(results.options)
    if bool(given.plot_cost) != bool(given.tree_cost):
        raise option_error("--plot-cost and --tree-cost must be used together.", "Add the missing one.")
    return (given.plot_cost, given.tree_cost) if given.plot_cost and given.tree_cost else None


def _report(results: Results, labels: Labels, plots: float, trees: float, unit: str = "plot") -> None:
    margin, costs = results.errors.margin or VOLUME_MARGIN, _costs(results)
    cost = costs[0] * plots + costs[1] * trees if costs else None
    details = f", with {pluralize(trees, 'tree')} measured" if trees > 0 else ""
    details += f", at a cost of {format_number(cost)}" if cost else ""
    results.add_sample_size(labels, plots, unit, margin, details=details)
    results.add_statistics(labels, {"required_trees": trees} if trees else {})
    results.add_statistics(labels, {} if cost is None else {"cost": cost})


def _add_effort_table(results: Results, variation: Variation, costs: tuple[float, float] | None) -> None:
    """Add a table of the effort for several margins. It shows a cost only if the user gave the costs."""
    measured, prices = bool(variation.measured_per_plot or (costs and variation.trees)), _costs(results)
    rows: list[list[str | float]] = []
    for margin in sorted({*MARGINS_TRIED, results.errors.margin or VOLUME_MARGIN}):
        plots, trees = effort(variation, margin, results.confidence, costs)
        cost = [prices[0] * plots + prices[1] * trees] if prices else []
        rows.append([f"±{margin:g} %", plots, *([trees] if measured else []), *cost])
    header = ["Margin", "Plots", *(["Trees measured"] if measured else []), *(["Cost"] if prices else [])]
    results.display.extras.append(SummaryTable("Sample size for each margin of error", header, rows))


def from_figures(results: Results) -> None:
    given = Planning(results.options)
    if not given.cv_basal_area:
        raise option_error(
            "There is nothing to plan from.", "Name a pilot tally, or use --cv-basal-area and --cv-form-height."
        )
    variation, costs = Variation(given.cv_basal_area, given.cv_form_height or 0.0), _costs(results)
    if not variation.trees:
        results.log.note("Without --cv-form-height, the plan is for basal area only.")
    elif costs is None:
        results.log.note(
            "No costs were given, so a plot was assumed to cost as much as a measured tree.",
            "Use --plot-cost and --tree-cost.",
        )
    plots, trees = effort(variation, results.errors.margin or VOLUME_MARGIN, results.confidence, costs or (1, 1))
    _report(results, {}, plots, trees)
    _add_effort_table(results, variation, costs or (1, 1))
    results.display.title = "from the figures given"
    results.lead_with_remarks()


class Pilot(NamedTuple):
    """A pilot by stratum: the `target` quantity's value, its SDs between plots and trees, and the trees measured."""

    target: str
    value: Floats
    plot_sd: Floats
    tree_sd: Floats
    measured: Ints


def _read_pilot(expansion: Expansion, given: Planning, *, apart: bool) -> Pilot:
    """Summarise a pilot tally. Unless the two are kept `apart`, `plot_sd` includes the variation between trees."""
    means, sample_trees, design = expansion.means(ALL), expansion.measured, expansion.sample.design
    target, strata = next(iter(means)), design.strata
    value, measured = means[target][:strata], np.zeros(strata, int)
    between, form = design.stratum_variance(means[target]), np.zeros(strata)
    if has_form_heights(expansion):
        measured = np.bincount(sample_trees.stratum[sample_trees.kept & (sample_trees.volume >= 0)], minlength=strata)
        if apart or sample_trees.unit is None:
            at_fixed_heights, form = product_terms(expansion, ALL, means)
            between = design.stratum_variance(at_fixed_heights) + (0 if apart else form)
    plot_sd, tree_sd = np.sqrt(between * design.sizes), np.sqrt(form * measured) if apart else np.zeros(strata)
    if given.cv_basal_area:
        plot_sd = value * given.cv_basal_area / 100
    if given.cv_form_height is not None:
        tree_sd = value * given.cv_form_height / 100
    return Pilot(target, value, plot_sd, tree_sd, measured)


def from_pilot(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    costs, given = _costs(results), Planning(tally.options)
    if not costs and (given.cv_form_height or given.cv_basal_area):
        raise option_error(
            "With a pilot tally, a CV affects the plan only if costs are given too.",
            "Use --plot-cost and --tree-cost, or leave out the file.",
        )
    expanded = expand_plots(results, tally)
    sample = expanded.expansion.sample
    pilot = _read_pilot(expanded.expansion, given, apart=costs is not None)
    if pilot.tree_sd.any():
        tally.log.note(
            "The plan assumes that the measured trees are independent.",
            "Measure about every fifth tree, and carry the count on from one plot to the next.",
        )
    elif pilot.target != "volume":
        tally.log.note(f"The plan is for {pilot.target.replace('_', ' ')} only.")
    elif pilot.measured.any() and not costs:
        tally.log.note(
            "The plan measures the same share of trees as the pilot did.",
            "For the cheapest mix, use --plot-cost and --tree-cost.",
        )
    level = coarsest_level(sample.strata)
    for member in range(len(level.labels)):
        _plan_member(results, sample, pilot, level, member)
    results.display.title = f"a pilot of {title(expanded)}"
    results.lead_with_remarks()
    return results


def _plan_member(results: Results, sample: Sample, pilot: Pilot, level: StratumLevel, member: int) -> None:
    """Plan one member of a level, allocating plots to its strata by area × standard deviation (Neyman)."""
    costs, design, labels = _costs(results), sample.design, level.labels[member]
    strata = np.flatnonzero(level.member == member)
    weight = level.weight[strata] * 100 / (level.weight[strata] @ pilot.value[strata])
    tallied = float(counts(sample.tally, sample.items)[sample.kept].sum()) / design.units
    rate = 0.0 if costs else float(pilot.measured[strata].sum() / design.sizes[strata].sum())
    variation = Variation(float(weight @ pilot.plot_sd[strata]), float(weight @ pilot.tree_sd[strata]), tallied, rate)
    plots, heights = effort(variation, results.errors.margin or VOLUME_MARGIN, results.confidence, costs)
    if len(strata) > 1 and math.isfinite(plots):
        each = allocate(plots, weight * pilot.plot_sd[strata])
        each_heights = np.zeros(len(each))
        if heights:
            each_heights = allocate(heights, weight * pilot.tree_sd[strata] if costs else each)
        _report(results, labels, float(each.sum()), float(each_heights.sum()), sample.unit_name)
        for stratum, own, own_heights in zip(strata, each, each_heights, strict=True):
            results.add(sample.strata.labels[stratum], "required_units", own, unit=f"{sample.unit_name}s")
            results.add_statistics(sample.strata.labels[stratum], {"required_trees": own_heights} if heights else {})
    else:
        _report(results, labels, plots, heights, sample.unit_name)
    if len(level.labels) == 1 and math.isfinite(plots):
        _add_effort_table(results, variation, costs)
