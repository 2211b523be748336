"""The components of growth, each a sum over some trees at one visit, or the difference of two such sums.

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
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cruise.arrays import ALL, Bools, Floats, Rows, among
from cruise.methods.growth import PER_YEAR
from cruise.methods.growth.remeasured import Remeasured, is_size
from cruise.tables.tabulate import Estimator, Figures
from cruise.tallies.groups import Labels
from cruise.tallies.status import Fate

_MOST_REMEMBERED = 2_000_000  # groups × sample units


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
