"""The components of growth, each as a signed sum over some trees at the first visit and some at the second.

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
from typing import NamedTuple

import numpy as np

from cruise.arrays import ALL, Bools, Floats, Rows, among
from cruise.methods.growth import PER_YEAR
from cruise.methods.growth.remeasured import Remeasured, is_size
from cruise.tables.tabulate import Figures, Measures
from cruise.tallies.groups import Labels
from cruise.tallies.status import Fate


class Term(NamedTuple):
    """The trees on some `rows` of a `visit`, 0 or 1, added or with a `sign` of −1 taken away, each times its weight."""

    sign: int
    visit: int
    rows: Bools
    weights: Floats | None = None


class Component(NamedTuple):
    name: str
    terms: tuple[Term, ...]

    @property
    def is_change(self) -> bool:
        return self.name not in ("start", "end")

    @property
    def may_be_negative(self) -> bool:
        return any(term.sign < 0 for term in self.terms)


def find_components(remeasured: Remeasured) -> list[Component]:
    histories, kept = remeasured.histories, remeasured.sample.kept
    start, end = kept & ~histories.period.later, kept & histories.period.later
    components = [
        Component("start", (Term(1, 0, start),)),
        Component("end", (Term(1, 1, end),)),
        Component("net", (Term(1, 1, end), Term(-1, 0, start))),
    ]
    if not histories.followed:
        return components
    survived = histories.survivors & kept[histories.other]
    cut = histories.other_fate == Fate.CUT
    components.append(Component("gross", (Term(1, 1, end), Term(-1, 0, start & survived))))
    if remeasured.one_size:
        components.append(Component("survivors", (Term(1, 1, end & survived), Term(-1, 0, start & survived))))
        components.append(Component("ingrowth", (Term(1, 1, end & ~survived),)))
    elif (weights := remeasured.to_first_weights) is not None:
        components.append(Component("survivors", (Term(1, 1, end & survived, weights), Term(-1, 0, start & survived))))
    components.append(Component("mortality", (Term(1, 0, start & ~survived & ~cut),)))
    components.append(Component("cut", (Term(1, 0, start & cut),)))
    return components


def measures(remeasured: Remeasured, component: Component) -> Measures:
    """A rate is the mean of each plot's change over its own years. --margin aims at the net change."""
    has_rate = component.is_change and not np.isnan(remeasured.years).any()
    each_year = 1 / remeasured.years[remeasured.sample.place]

    def summed(rows: Rows, figures: Callable[[int, Rows, Floats | None], Figures], factor: Floats | None) -> Figures:
        parts = [
            (term.sign, figures(term.visit, among(term.rows, rows), _product(term.weights, factor)))
            for term in component.terms
        ]
        return {name: _signed_sum([sign * part[name] for sign, part in parts]) for name in remeasured.amounts}

    def means(rows: Rows) -> Figures:
        found = summed(rows, remeasured.means, None)
        rates = summed(rows, remeasured.means, each_year) if has_rate else {}
        return found | {name + PER_YEAR: rate for name, rate in rates.items()}

    def places(rows: Rows) -> dict[str, Floats]:
        found = summed(rows, remeasured.per_place, None)
        return found | {name + PER_YEAR: values / remeasured.years for name, values in found.items() if has_rate}

    groups: list[tuple[Labels, Rows]] = [({}, ALL), *remeasured.sample.groups]
    if component.name in ("end", "net", "gross") and not remeasured.one_size and remeasured.histories.followed:
        groups = [(labels, rows) for labels, rows in groups if not any(map(is_size, labels))]
    labels = {"component": component.name}
    return Measures(means, places=places, groups=groups, labels=labels, aimed=component.name == "net")


def _product(one: Floats | None, other: Floats | None) -> Floats | None:
    return other if one is None else one if other is None else one * other


def _signed_sum(terms: list[Floats]) -> Floats:
    """The sum, with 0 where the terms cancel but for rounding."""
    total = np.sum(terms, axis=0)
    return np.where(np.abs(total) < 1e-12 * np.abs(terms[0]), 0.0, total)
