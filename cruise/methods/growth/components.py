"""The trees of both visits as amounts per hectare, and the components of growth that they add up to.

With w a tree's stems per hectare and y its 1, basal area or volume, at visits 1 and 2, each plot has

    start = Σw₁y₁ and end = Σw₂y₂ of the live trees        net = end − start
    mortality, cut = Σw₁y₁ of the trees that were lost     gross = net + mortality + cut
    survivors = Σw(y₂ − y₁)        ingrowth = Σwy₂ of new trees        gross = survivors + ingrowth

The last line holds only on fixed plots of one size. In an angle count or on nested plots, old trees grow into the
sample and would be mistaken for ingrowth, so none is reported. A tree's weight also falls as it grows, which would
move growth up the diameter classes. So there, by Grosenbaugh's rule,

    survivors = Σw₁(y₂ − y₁)

and a size class has no `end`, `net` or `gross`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cruise.arrays import ALL, Bools, Floats, Rows, among, group_min_max, group_sums
from cruise.columns.headers import header_key
from cruise.columns.status import LOST, Fate
from cruise.methods.growth import AMOUNTS, PER_YEAR
from cruise.methods.growth.histories import Histories
from cruise.options.common import DesignOptions
from cruise.reading.text import CodedColumn
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample, build_sample
from cruise.sampling.tabulate import Estimator, Figures
from cruise.tally.groups import CLASS_COLUMNS, Labels
from cruise.tally.model import Tally
from cruise.trees.plots import plot_factors, slope_factors
from cruise.trees.stand import StandEstimate
from cruise.trees.tallied import TreeFactors, expand
from cruise.trees.tree_list import counts

_SIZES = {"dbh", "height", "volume", *CLASS_COLUMNS.values()}
_MOST_CACHED = 2_000_000  # groups × sample units


def is_size(column: str) -> bool:
    """Return whether a column of --by or --where holds the trees' sizes or size classes."""
    return column in _SIZES or header_key(column) in CLASS_COLUMNS


@dataclass(frozen=True)
class FollowedSample(Sample):
    """A sample in which a tree stays in one group at both visits, so that each group's components add up."""

    histories: Histories

    def group_columns(self) -> dict[str, CodedColumn]:
        columns = super().group_columns().items()
        return {
            name: CodedColumn(column.codes[self.histories.label_rows(column)], column.values)
            for name, column in columns
        }


@dataclass(frozen=True)
class Remeasured:
    """The stand estimates at the first and second visit. They share one design, so their errors are paired."""

    sample: Sample
    histories: Histories
    factors: TreeFactors
    count: Floats
    visits: tuple[StandEstimate, StandEstimate]

    @cached_property
    def amounts(self) -> list[str]:
        """Return the names of the quantities that both visits have."""
        held = [{*visit.expansion.amounts, *(key.quantity for key in visit.yields)} for visit in self.visits]
        sums = [key.quantity for key in self.visits[0].yields if key.quantity.startswith("sum_")]
        return [name for name in (*AMOUNTS, *sums) if all(name in names for names in held)]

    def means(self, visit: int, rows: Rows, weights: Floats | None) -> Figures:
        """Return the replicates of the amounts per hectare in these rows, each row times its weight."""
        stand = self.visits[visit]
        expansion = stand.expansion
        selection = replace(expansion.trees.select(rows), weights=weights)
        totals = {name: amount.total(selection) for name, amount in expansion.amounts.items()}
        totals |= {key.quantity: stand_yield.total(selection) for key, stand_yield in stand.yields.items()}
        return {name: expansion.per_hectare(selection, total) for name, total in totals.items()}

    def per_plot(self, visit: int, rows: Rows, weights: Floats | None) -> dict[str, Floats]:
        stand, plot = self.visits[visit], self.sample.plot[rows]
        each = {name: amount.each for name, amount in stand.expansion.amounts.items()}
        each |= {key.quantity: stand_yield.each() for key, stand_yield in stand.yields.items()}
        factor = 1.0 if weights is None else weights[rows]
        return {name: group_sums(plot, values[rows] * factor, self.sample.plots) for name, values in each.items()}

    @cached_property
    def to_first_weights(self) -> Floats | None:
        """Return w₁/w₂ on each survivor's later row, or None if a survivor's stems per hectare w are unknown."""
        histories = self.histories
        stems = np.where(histories.period.later, *(visit.expansion.trees.stems for visit in reversed(self.visits)))
        rows = histories.later_survivors & self.sample.kept
        ratio = np.where(rows, stems[histories.other] / stems, 1.0)
        return ratio if np.isfinite(ratio).all() else None

    @cached_property
    def years(self) -> Floats:
        """Return each plot's years between visits. Any number will do for an empty plot that --plots adds."""
        years = self.histories.period.years[self.sample.first_row]
        return np.concatenate([years, np.full(self.sample.plots - len(years), years[0])])

    @cached_property
    def one_size(self) -> bool:
        """Return whether all plots are fixed, each with one expansion factor for all its trees at both visits.

        A slope that was measured again at the second visit does not count as another plot size.
        """
        rows, each = np.flatnonzero(self.sample.items), self.factors.each
        if DesignOptions(self.sample.tally.options).slope_correction:
            each = each / slope_factors(self.sample)
        low, high = group_min_max(self.sample.plot[rows], each[rows], self.sample.plots)
        return not self.factors.angle[rows].any() and not (high > low * (1 + 1e-9)).any()


def _without_lone_heights(histories: Histories) -> Histories:
    """Drop the heights if only one visit has any and nothing else gives a volume, since they give no change."""
    tally, period = histories.tally, histories.period
    others = tally.numbers.keys() & {"volume", "form_height"} or tally.options.values.keys() & {"equation", "biomass"}
    measured = [bool((tally.number("height")[at] > 0).any()) for at in (~period.later, period.later)]
    if others or tally.companions or all(measured) or not any(measured):
        return histories
    tally.log.note(
        "The change in volume cannot be estimated, because no tree has a height at "
        f"{period.names[measured.index(False)]}."
    )
    numbers = {name: values for name, values in tally.numbers.items() if name != "height"}
    return replace(histories, tally=tally.updated(numbers=numbers))


def expand_visits(results: Results, histories: Histories) -> Remeasured:
    histories = _without_lone_heights(histories)
    plain, later = build_sample(histories.tally, histories.live), histories.period.later
    tally = _with_filters_by_tree(plain.tally, histories)
    histories = replace(histories, tally=tally)
    attributes = {field.name: getattr(plain, field.name) for field in fields(plain)}
    sample = replace(FollowedSample(**attributes, histories=histories), tally=tally, kept=histories.live & tally.kept)
    factors = plot_factors(sample)
    count = counts(tally, sample.items)
    # Rows that each hold a whole plot's volume say nothing of stems.
    of_trees = tally.index.keys() & {"dbh", "species", "count", "height"}
    plot_totals = len(tally) <= 2 * len(sample.first_row) and not of_trees
    stems = not plot_totals or bool(factors.angle.any())
    first, second = (
        StandEstimate(expand(results, _sample_at(sample, histories, at), factors, count, stems=stems))
        for at in (~later, later)
    )
    remeasured = Remeasured(sample, histories, factors, count, (first, second))
    if not remeasured.amounts:
        raise tally.missing_column_error("dbh", "count", "volume")
    return remeasured


def _with_filters_by_tree(tally: Tally, histories: Histories) -> Tally:
    """Keep or drop a tree at both visits. One that once passed a size filter stays in; one that grows in is new."""
    assert tally.filters
    kept = np.ones(len(tally), bool)
    for name, passing in tally.passing.items():
        if name in _SIZES:
            kept &= passing | (histories.period.later & histories.other_live & passing[histories.other])
        else:
            kept &= passing[histories.label_rows(tally.filters.labels[name])]
    return tally.updated(filters=tally.filters._replace(kept=kept))


def _sample_at(sample: Sample, histories: Histories, at: Bools) -> Sample:
    """Return the sample of the visit whose rows are `at`, with only that visit's trees from a subsample file."""
    tally = histories.tally
    if (subsample := tally.companions.get("subsample")) is not None:
        if "visit" not in subsample:
            raise subsample.log.error(
                "The subsample does not say at which visit each tree was measured.",
                "Add the same column of visits, years or dates that the tally has.",
            )
        rows = np.flatnonzero(np.isin(subsample.labels["visit"].codes, histories.period.visit[at & histories.live]))
        tally = tally.updated(companions=tally.companions | {"subsample": subsample.take(rows)})
    uncounted = sample.uncounted & at & ~np.isin(histories.period.fate, LOST)
    return replace(sample, tally=tally, items=sample.items & at, kept=sample.kept & at, uncounted=uncounted)


@dataclass(frozen=True)
class Term:
    """A weighted sum over some `rows` of a `visit`, 0 or 1. Components share terms, so each has a `cache` by group."""

    visit: int
    rows: Bools
    weights: Floats | None = None
    cache: dict[tuple[int, bool], Figures] = field(default_factory=dict)


class Component(NamedTuple):
    name: str
    added: Term
    subtracted: Term | None = None


def find_components(remeasured: Remeasured) -> list[Component]:
    histories, kept = remeasured.histories, remeasured.sample.kept
    at_start, at_end = kept & ~histories.period.later, kept & histories.period.later
    start, end = Term(0, at_start), Term(1, at_end)
    components = [Component("start", start), Component("end", end), Component("net", end, start)]
    if not histories.followed:
        return components
    survived = histories.survivors & kept[histories.other]
    cut, survivors_at_start = histories.other_fate == Fate.CUT, Term(0, at_start & survived)
    components.append(Component("gross", end, survivors_at_start))
    if remeasured.one_size:
        components.append(Component("survivors", Term(1, at_end & survived), survivors_at_start))
        components.append(Component("ingrowth", Term(1, at_end & ~survived)))
    elif (weights := remeasured.to_first_weights) is not None:
        components.append(Component("survivors", Term(1, at_end & survived, weights), survivors_at_start))
    components.append(Component("mortality", Term(0, at_start & ~survived & ~cut)))
    components.append(Component("cut", Term(0, at_start & cut)))
    return components


def component_estimator(remeasured: Remeasured, component: Component) -> Estimator:
    """Return a component's estimator. A rate is the mean of the plots' own rates; --margin applies to net change."""
    years, sample = remeasured.years, remeasured.sample
    has_rate = component.name not in ("start", "end") and not np.isnan(years).any()
    each_year, same_years = 1 / years[sample.plot], not np.ptp(years)
    use_cache = len(sample.groups) * sample.design.units <= _MOST_CACHED

    def term_means(term: Term, rows: Rows, per_year: bool) -> Figures:
        if (known := term.cache.get((id(rows), per_year))) is None:
            if len(chosen := among(term.rows, rows)):
                weights = term.weights
                if per_year:
                    weights = each_year if weights is None else weights * each_year
                known = remeasured.means(term.visit, chosen, weights)
            else:
                known = dict.fromkeys(remeasured.amounts, sample.design.zeros())
            if use_cache and component.name in ("start", "end", "net", "gross"):
                term.cache[id(rows), per_year] = known
        return known

    def summed(figures: Callable[[Term], Figures]) -> Figures:
        added, taken = figures(component.added), component.subtracted and figures(component.subtracted)
        return {name: _difference(added[name], taken[name]) if taken else added[name] for name in remeasured.amounts}

    def means(rows: Rows) -> Figures:
        found = summed(lambda term: term_means(term, rows, False))
        if has_rate and same_years:
            return found | {name + PER_YEAR: amount / years[0] for name, amount in found.items()}
        rates = summed(lambda term: term_means(term, rows, True)) if has_rate else {}
        return found | {name + PER_YEAR: rate for name, rate in rates.items()}

    def plot_values(rows: Rows) -> dict[str, Floats]:
        found = summed(lambda term: remeasured.per_plot(term.visit, among(term.rows, rows), term.weights))
        return found | {name + PER_YEAR: values / years for name, values in found.items() if has_rate}

    groups: list[tuple[Labels, Rows]] = [({}, ALL), *sample.groups]
    if component.name in ("end", "net", "gross") and not remeasured.one_size and remeasured.histories.followed:
        groups = [(labels, rows) for labels, rows in groups if not any(map(is_size, labels))]
    labels = {"component": component.name}
    return Estimator(means, per_plot=plot_values, groups=groups, labels=labels, uses_margin=component.name == "net")


def _difference(added: Floats, subtracted: Floats) -> Floats:
    """Return the difference, with 0 where only rounding error is left."""
    difference = added - subtracted
    difference[np.abs(difference) < 1e-12 * np.abs(added)] = 0
    return difference
