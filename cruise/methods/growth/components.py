"""The trees of both visits as amounts per hectare, and the components of growth that they add up to.

With w a tree's stems per hectare and y its 1, basal area or volume, at visits 1 and 2, each plot has

    start = Σw₁y₁ and end = Σw₂y₂ of the live trees        net = end − start
    mortality, cut = Σw₁y₁ of the trees that were lost     gross = net + mortality + cut
    survivors = Σw(y₂ − y₁)        ingrowth = Σwy₂ of new trees        gross = survivors + ingrowth

The last line holds only on fixed plots of one size. In an angle count or on nested plots, old trees grow into the
sample and would pass for ingrowth, so there is none. A tree's weight also falls as it grows, which would move growth
up the diameter classes. So there, by Grosenbaugh's rule,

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
from cruise.options.common import Layout
from cruise.reading.text import CodedColumn
from cruise.sampling.results import Results
from cruise.sampling.sample import Sample, build_sample
from cruise.sampling.tabulate import Estimator, Figures
from cruise.tally.groups import CLASS_COLUMNS, Labels
from cruise.tally.model import Tally
from cruise.trees.plots import plot_factors, slope_factors
from cruise.trees.stand import StandEstimate
from cruise.trees.tallied import Factors, expand
from cruise.trees.tree_list import counts

_SIZES = {"dbh", "height", "volume", *CLASS_COLUMNS.values()}
_MOST_REMEMBERED = 2_000_000  # groups × sample units


def is_size(column: str) -> bool:
    """Whether a column of --by or --where holds the trees' sizes or size classes."""
    return column in _SIZES or header_key(column) in CLASS_COLUMNS


@dataclass(frozen=True)
class FollowedSample(Sample):
    """A sample in which a tree stays in one group at both visits, so that each group's components add up."""

    histories: Histories

    def group_columns(self) -> dict[str, CodedColumn]:
        columns = super().group_columns().items()
        return {name: CodedColumn(text.codes[self.histories.telling_rows(text)], text.values) for name, text in columns}


@dataclass(frozen=True)
class Remeasured:
    """`visits` are the stands at the first and the second. They share one design, which pairs their errors."""

    sample: Sample
    histories: Histories
    factors: Factors
    count: Floats
    visits: tuple[StandEstimate, StandEstimate]

    @cached_property
    def amounts(self) -> list[str]:
        """The quantities that both visits have."""
        held = [{*visit.expansion.amounts, *(good.quantity for good in visit.goods)} for visit in self.visits]
        return [name for name in AMOUNTS if all(name in names for names in held)]

    def means(self, visit: int, rows: Rows, weights: Floats | None = None) -> Figures:
        """The amounts per hectare of these rows, each times its weight, as replicates."""
        stand = self.visits[visit]
        expansion = stand.expansion
        choice = replace(expansion.trees.choose(rows), weights=weights)
        goods = {own.quantity: expansion.per_hectare(choice, good.total(choice)) for own, good in stand.goods.items()}
        return {
            name: expansion.per_hectare(choice, own.total(choice)) for name, own in expansion.amounts.items()
        } | goods

    def per_place(self, visit: int, rows: Rows, weights: Floats | None = None) -> dict[str, Floats]:
        stand, place = self.visits[visit], self.sample.place[rows]
        each = {name: amount.each for name, amount in stand.expansion.amounts.items()}
        each |= {own.quantity: good.each() for own, good in stand.goods.items()}
        factor = 1.0 if weights is None else weights[rows]
        return {name: group_sums(place, values[rows] * factor, self.sample.places) for name, values in each.items()}

    @cached_property
    def to_first_weights(self) -> Floats | None:
        """w₁/w₂ on each survivor's later row, where w is its stems per hectare. None if a survivor has no known w."""
        histories = self.histories
        stems = np.where(histories.period.later, *(visit.expansion.trees.stems for visit in reversed(self.visits)))
        rows = histories.survivors & histories.period.later & self.sample.kept
        ratio = np.where(rows, stems[histories.other] / stems, 1.0)
        return ratio if np.isfinite(ratio).all() else None

    @cached_property
    def years(self) -> Floats:
        """The years of each plot. Any number will do for an empty one that --plots adds."""
        years = self.histories.period.years[self.sample.first_row]
        return np.concatenate([years, np.full(self.sample.places - len(years), years[0])])

    @cached_property
    def one_size(self) -> bool:
        """Whether each plot is a fixed one on which all trees, at both visits, stand for the same number.

        A slope that was read anew at the second visit makes no other size of plot.
        """
        rows, each = np.flatnonzero(self.sample.items), self.factors.each
        if Layout(self.sample.tally.options).slope_correction:
            each = each / slope_factors(self.sample)
        low, high = group_min_max(self.sample.place[rows], each[rows], self.sample.places)
        return not self.factors.angle[rows].any() and not (high > low * (1 + 1e-9)).any()


def expand_visits(results: Results, histories: Histories) -> Remeasured:
    plain, later = build_sample(histories.tally, histories.live), histories.period.later
    tally = _with_filters_by_tree(plain.tally, histories)
    histories = replace(histories, tally=tally)
    parts = {field.name: getattr(plain, field.name) for field in fields(plain)}
    sample = replace(FollowedSample(**parts, histories=histories), tally=tally, kept=histories.live & tally.kept)
    factors = plot_factors(sample)
    count = counts(tally, sample.items)
    # Rows that each hold a whole plot's volume say nothing of stems.
    lumped = len(tally) <= 2 * len(sample.first_row) and not tally.index.keys() & {"dbh", "species", "count", "height"}
    stems = not lumped or bool(factors.angle.any())
    first, second = (
        StandEstimate(expand(results, _sample_at(sample, histories, at), factors, count, stems=stems))
        for at in (~later, later)
    )
    remeasured = Remeasured(sample, histories, factors, count, (first, second))
    if not remeasured.amounts:
        raise tally.missing_column_error("dbh", "count", "volume")
    return remeasured


def _with_filters_by_tree(tally: Tally, histories: Histories) -> Tally:
    """Keep or drop a tree at both visits. One that had reached a size stays in, and one that reaches it is new."""
    assert tally.filters
    kept = np.ones(len(tally), bool)
    for name, passing in tally.passing.items():
        if name in _SIZES:
            kept &= passing | (histories.period.later & histories.other_live & passing[histories.other])
        else:
            kept &= passing[histories.telling_rows(tally.filters.labels[name])]
    return tally.updated(filters=tally.filters._replace(kept=kept))


def _sample_at(sample: Sample, histories: Histories, at: Bools) -> Sample:
    uncounted = sample.uncounted & at & ~np.isin(histories.period.fate, LOST)
    tally = _tally_at(histories, at)
    return replace(sample, tally=tally, items=sample.items & at, kept=sample.kept & at, uncounted=uncounted)


def _tally_at(histories: Histories, at: Bools) -> Tally:
    """The tally with only those trees of a second file that were measured at the visit of the rows `at`."""
    tally = histories.tally
    second = tally.companions.get("subsample")
    if second is None:
        return tally
    if "visit" not in second:
        raise second.log.error(
            "The subsample does not say at which visit each tree was measured.",
            "Give it the tally's column of visits, years or dates.",
        )
    own = second.take(
        np.flatnonzero(np.isin(second.labels["visit"].codes, histories.period.visit[at & histories.live]))
    )
    return tally.updated(companions=tally.companions | {"subsample": own})


@dataclass(frozen=True)
class Term:
    """The sum over the trees on some `rows` of a `visit`, 0 or 1, each times its weight.

    Several components share a term, so its figures are `remembered` for each group.
    """

    visit: int
    rows: Bools
    weights: Floats | None = None
    remembered: dict[tuple[int, bool], Figures] = field(default_factory=dict)


class Component(NamedTuple):
    name: str
    added: Term
    subtracted: Term | None = None

    @property
    def is_change(self) -> bool:
        return self.name not in ("start", "end")

    @property
    def may_be_negative(self) -> bool:
        return self.subtracted is not None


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


def measures(remeasured: Remeasured, component: Component) -> Estimator:
    """A rate is the mean of each plot's change over its own years. --margin aims at the net change."""
    years, sample = remeasured.years, remeasured.sample
    has_rate = component.is_change and not np.isnan(years).any()
    each_year, same_years = 1 / years[sample.place], not np.ptp(years)
    remember = len(sample.groups) * sample.design.units <= _MOST_REMEMBERED

    def term_means(term: Term, rows: Rows, per_year: bool) -> Figures:
        if (known := term.remembered.get((id(rows), per_year))) is None:
            if len(chosen := among(term.rows, rows)):
                known = remeasured.means(term.visit, chosen, _product(term.weights, each_year if per_year else None))
            else:
                known = dict.fromkeys(remeasured.amounts, sample.design.zeros())
            if remember and component.name in ("start", "end", "net", "gross"):
                term.remembered[id(rows), per_year] = known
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

    def places(rows: Rows) -> dict[str, Floats]:
        found = summed(lambda term: remeasured.per_place(term.visit, among(term.rows, rows), term.weights))
        return found | {name + PER_YEAR: values / years for name, values in found.items() if has_rate}

    groups: list[tuple[Labels, Rows]] = [({}, ALL), *sample.groups]
    if component.name in ("end", "net", "gross") and not remeasured.one_size and remeasured.histories.followed:
        groups = [(labels, rows) for labels, rows in groups if not any(map(is_size, labels))]
    labels = {"component": component.name}
    return Estimator(means, places=places, groups=groups, labels=labels, aimed=component.name == "net")


def _product(one: Floats | None, other: Floats | None) -> Floats | None:
    return other if one is None else one if other is None else one * other


def _difference(added: Floats, subtracted: Floats) -> Floats:
    """The difference, with 0 where the two cancel but for rounding."""
    difference = added - subtracted
    difference[np.abs(difference) < 1e-12 * np.abs(added)] = 0
    return difference
