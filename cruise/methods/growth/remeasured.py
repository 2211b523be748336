"""The trees of both visits as amounts per hectare, on one sample of plots."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Rows, group_min_max, group_sums
from cruise.methods.growth import AMOUNTS
from cruise.methods.growth.histories import Histories
from cruise.options.design import Layout
from cruise.reading.text import CodedColumn
from cruise.tables.results import Results
from cruise.tables.tabulate import Figures
from cruise.tallies.groups import CLASS_COLUMNS
from cruise.tallies.headers import header_key
from cruise.tallies.sample import Sample, build_sample
from cruise.tallies.status import LOST
from cruise.tallies.tally import Tally
from cruise.trees.plots import plot_factors, slope_factors
from cruise.trees.rows import counts
from cruise.trees.stand import StandEstimate
from cruise.trees.tallied import Factors, expand

_SIZES = {"dbh", "height", "volume", *CLASS_COLUMNS.values()}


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
