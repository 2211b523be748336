"""Turn a method's figures for each stratum into its whole table: groups, errors, sample size and plot values."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cruise import limits
from cruise.arrays import ALL, Floats, Rows, group_sums, mask_of
from cruise.findings import join_and, pluralize
from cruise.options.common import TableOptions
from cruise.report import Estimate
from cruise.sampling.intervals import required_units
from cruise.sampling.jackknife import Design, Domains, Replicates
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample, plot_ids
from cruise.tally.groups import Labels
from cruise.tally.strata import Strata, StratumLevel

Figures = dict[str, Replicates]
Subset = Any  # a group's trees: its rows, ALL for all that the filters keep, or an entry of `Estimator.groups`

_MOST_REPLICATES = 20_000_000  # units × groups; beyond it, small groups get a thinned design


@dataclass(frozen=True)
class Estimator:
    """The functions and labels that a method gives to `tabulate`.

    means: each figure's mean per hectare in each stratum. A name that is not a quantity is not reported, and one
        with a space gets no variance either.
    derive: quantities that are functions of the means, once those are pooled over strata.
    variances: variances by stratum, for the quantities whose error is not the jackknife's.
    per_plot: each plot's or line's own figures, for --per-plot.
    census_means: the means with only the error that would remain after a census, which --fpc does not reduce.
    thinned: the means on a cheaper design, with that design, if the group allows it.
    groups: the whole and then each group, if they are not the sample's own.
    units: the unit of each quantity that is counted in a unit that the user named, such as cords.
    """

    means: Callable[[Subset], Figures]
    derive: Callable[[Figures], Figures] = lambda _: {}
    variances: Callable[[Subset, Figures], dict[str, Floats]] | None = None
    per_plot: Callable[[Subset], dict[str, Floats]] | None = None
    census_means: Callable[[Subset], Figures] | None = None
    thinned: Callable[[Subset], tuple[Design, Figures] | None] | None = None
    groups: Sequence[tuple[Labels, Subset]] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    uses_margin: bool = True  # whether --margin applies, to the first of the means
    method: str = "jackknife"
    variance_method: str = ""  # the method reported for `variances`
    labels: Labels = field(default_factory=dict)


class _Pooled(NamedTuple):
    """One group's figures pooled over one level of strata, and each stratum's contribution to their variances."""

    labels: Labels
    level: StratumLevel
    domains: Domains
    figures: Figures
    terms: dict[str, Floats]
    census_terms: dict[str, Floats]  # the variance that would remain after a census of the plots
    own_variances: frozenset[str]


def whole_area(strata: Strata) -> float | None:
    """Return the area in hectares that the figures of the whole file stand for, if there is one."""
    area = coarsest_level(strata).area
    return float(area[0]) if len(area) == 1 and np.isfinite(area[0]) else None


def tabulate(results: Results, sample: Sample, estimator: Estimator, design: Design | None = None) -> None:
    """Add all of an estimator's rows to the results. Give `design` if the errors use another than the sample's."""
    design, results.tally = design or sample.design, results.tally or sample.tally
    results.display.area = whole_area(sample.strata)
    blank: set[str] = set()
    for pooled in _pool(sample, estimator, design):
        found = _rows(results, sample, estimator, pooled)
        results.extend(found)
        if len(pooled.labels) < 2:  # a stock-table cell with one tree needs no note
            blank |= {
                row.quantity for row in found if row.se is None and (estimator.uses_margin or row.estimate is not None)
            }
        if not pooled.labels and estimator.uses_margin and results.errors.margin:
            _add_sample_size(results, sample, estimator, pooled)
    if blank and (design.sizes > 1).all():
        names = join_and([quantity for quantity in results.quantities if quantity in blank])
        results.log.note(
            f"Some estimates or standard errors for {names} are blank, because fewer than two {sample.unit_name}s "
            "have the data that they need."
        )
    whole = _groups(sample, estimator)[0][1]
    if (plots := estimator.per_plot) and results.plot_values is None:
        results.plot_values = sample, lambda _: plots(whole)
    if plots and TableOptions(results.options).per_plot:
        _add_plot_rows(results, sample, estimator, plots)


def estimates(results: Results, sample: Sample, estimator: Estimator, design: Design | None = None) -> list[Estimate]:
    """Return the estimates that `tabulate` would add, without adding them, for a figure that is only displayed."""
    parts = _pool(sample, estimator, design or sample.design)
    return [row for pooled in parts for row in _rows(results, sample, estimator, pooled)]


def coarsest_level(strata: Strata) -> StratumLevel:
    """Return the coarsest level of strata that leaves none out."""
    return next(level for level in strata.levels if len(level.shown) == len(level.labels))


def _groups(sample: Sample, estimator: Estimator) -> Sequence[tuple[Labels, Subset]]:
    return estimator.groups or [({}, ALL), *sample.groups]


def _pool(sample: Sample, estimator: Estimator, full: Design) -> Iterator[_Pooled]:
    groups = _groups(sample, estimator)
    thin = estimator.thinned if not estimator.variances and full.units * len(groups) > _MOST_REPLICATES else None
    thin = None if sample.tally.options.paired else thin
    for labels, subset in groups:
        design, means = (thin and thin(subset)) or (full, estimator.means(subset))
        variances = estimator.variances(subset, means) if estimator.variances else {}
        held = estimator.census_means(subset) if estimator.census_means else {}
        for level in sample.strata.levels:
            domains = Domains(design, level.member, level.weight)
            figures = _with_derived(domains, estimator, means)
            terms = {
                name: domains.terms(figure)
                for name, figure in figures.items()
                if name not in variances and " " not in name
            }
            census = _census_terms(domains, estimator, held, terms.keys()) if held else {}
            for name, variance in variances.items():
                terms[name] = variance * domains.weight**2
                if name not in means:  # a ratio to basal area weighs strata by their basal area
                    share = means["basal_area"][: design.strata] / figures["basal_area"][domains.member]
                    terms[name] = np.where(share == 0, 0, terms[name] * share**2)
            yield _Pooled(labels, level, domains, figures, terms, census, frozenset(variances))


def _census_terms(domains: Domains, estimator: Estimator, held: Figures, names: Set[str]) -> dict[str, Floats]:
    """Return f × the variance terms of the `held` figures. The jackknife's own terms are multiplied by 1 − f."""
    census = replace(domains, design=replace(domains.design, sampled=1 - domains.design.sampled))
    figures = _with_derived(domains, estimator, held)
    return {name: census.terms(figures[name]) for name in figures.keys() & names}


def _with_derived(domains: Domains, estimator: Estimator, means: Figures) -> Figures:
    pooled = {name: domains.pool(figure) for name, figure in means.items()}
    return pooled | estimator.derive(pooled)


def _rows(results: Results, sample: Sample, estimator: Estimator, pooled: _Pooled) -> list[Estimate]:
    """Return the rows of the figures per hectare, and then those of their totals over the area."""
    level, domains, shown = pooled.level, pooled.domains, pooled.level.shown
    headings = [level.labels[index] | estimator.labels | pooled.labels for index in shown]
    units, area = domains.add_up(sample.design.sizes)[shown], level.area[shown]
    has_area = np.isfinite(area).tolist()
    found, totals = [], []
    for name, figure in pooled.figures.items():
        if name not in results.quantities:
            continue
        quantity = results.quantities[name]
        se, df = domains.error(pooled.terms[name] + pooled.census_terms.get(name, 0))
        se, df = se[shown], df[shown]
        make = partial(
            results.make,
            headings,
            n=units,
            df=df,
            skewness=domains.skewness(figure)[shown] if results.skew_adjusted else 0.0,
            method=estimator.variance_method if name in pooled.own_variances else estimator.method,
            counted_in=estimator.units.get(name, ""),
        )
        found += make(name, figure[shown], se)
        results.keep_replicates(headings, name, figure, domains, shown)
        if quantity.total and any(has_area):
            size = area / 100 if quantity.measure == "%" else area
            rows = make(quantity.total, figure[shown] * size, se * size)
            totals += [row for row, known in zip(rows, has_area, strict=True) if known]
    return found + totals


def _add_sample_size(results: Results, sample: Sample, estimator: Estimator, pooled: _Pooled) -> None:
    """Add the number of units needed to reach --margin, if allocated and subsampled as in this tally."""
    name, margin, domains = next(iter(pooled.figures)), results.errors.margin or 0, pooled.domains
    terms, scale = pooled.terms[name], (100 / pooled.figures[name][: domains.count]) ** 2
    actual = domains.add_up(terms + pooled.census_terms.get(name, 0)) * scale
    without_fpc = domains.add_up(terms / (1 - domains.design.sampled)) * scale
    units = domains.add_up(sample.design.sizes)
    for index in pooled.level.shown:
        cv, fpc_term = np.sqrt(without_fpc[index] * units[index]), without_fpc[index] - actual[index]
        needed = required_units(cv, margin, results.confidence, fpc_term)
        target = f" on {results.quantities[name].label.lower()}"
        results.add_sample_size(pooled.level.labels[index] | estimator.labels, needed, sample.unit_name, margin, target)


Amounts = dict[str, tuple[Floats, Floats]]


def ratio_estimator(sample: Sample, of_rows: Amounts, of_plots: Amounts | None = None) -> Estimator:
    """Return the estimator for figures that are each a sum of amounts over the sum of the plots' or lines' sizes.

    Amounts `of_rows` are filtered and grouped; those `of_plots` belong to the whole plot or line, and are neither.
    """
    design, whole = sample.design, of_plots or {}
    kept = {name: np.where(sample.kept, amount, 0.0) for name, (amount, _) in of_rows.items()}
    sizes = {name: size for name, (_, size) in (of_rows | whole).items()}

    def by_plot(rows: Rows) -> dict[str, Floats]:
        found = {name: group_sums(sample.plot[rows], amount[rows], sample.plots) for name, amount in kept.items()}
        return found | {name: amount for name, (amount, _) in whole.items() if rows is ALL}

    def total(values: Floats) -> Replicates:
        return design.total(group_sums(sample.unit_of_plot, values, design.units))

    extents = {name: total(size) for name, size in sizes.items()}
    return Estimator(
        lambda rows: {name: total(amount) / extents[name] for name, amount in by_plot(rows).items()},
        per_plot=lambda rows: {name: amount / sizes[name] for name, amount in by_plot(rows).items()},
    )


def describe_sample(sample: Sample, items: float | None = None, *, count_empty: bool = True) -> str:
    """Describe the sample's size for a title, as in '36 plots (1 empty), 271 trees'."""
    schema = sample.tally.schema
    empty = sample.plots - np.count_nonzero(mask_of(sample.plot[sample.items], sample.plots))
    text = pluralize(sample.plots, schema.plot_id) + (f" ({empty:,} empty)" if empty and count_empty else "")
    if sample.distinct_plots < sample.plots:
        visits = len({labels["visit"] for labels in sample.strata.labels})
        text = f"{pluralize(sample.distinct_plots, schema.plot_id)}, {pluralize(visits, 'visit')}"
    elif sample.unit_name != schema.plot_id:
        text += f" in {pluralize(sample.design.units, sample.unit_name)}"
    return text if items is None else f"{text}, {pluralize(items, schema.item)}"


def check_listing_size(sample: Sample, groups: int) -> None:
    """Refuse a --per-plot listing that is too long, before computing any of it. Each product counts as a group."""
    if sample.plots * groups > limits.PLOT_ROWS:
        raise sample.tally.log.error(
            f"--per-plot would list over {limits.PLOT_ROWS:,} {sample.tally.schema.plot_id}s, groups and products.",
            "Leave out --by or --products, or split the file.",
        )


def _add_plot_rows(
    results: Results, sample: Sample, estimator: Estimator, values: Callable[[Subset], dict[str, Floats]]
) -> None:
    tally, noun, groups = sample.tally, sample.tally.schema.plot_id, _groups(sample, estimator)
    check_listing_size(sample, len(groups))
    if any(noun in labels for labels, _ in groups):
        raise tally.log.error(
            f"--per-plot and --by {noun} cannot be used together, because their rows would have the same labels.",
            "Choose one of them.",
        )
    listed = len(sample.first_row)
    ids = plot_ids(tally)
    columns = {name: text.values[text.codes[sample.first_row]].tolist() for name, text in ids.items()}
    columns.setdefault(noun, [f"line {line}" for line in tally.table.lines[sample.first_row]])
    names = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    names += [{noun: f"(empty {number + 1})"} for number in range(sample.plots - listed)]
    strata = [labels | estimator.labels for labels in sample.strata.labels]
    plots = [strata[h] | name for h, name in zip(sample.stratum_of_plot, names, strict=True)]
    for labels, rows in groups:
        for quantity, figures in values(rows).items():
            headings, unit = [plot | labels for plot in plots], estimator.units.get(quantity, "")
            results.extend(results.make(headings, quantity, figures, method=noun, counted_in=unit))
