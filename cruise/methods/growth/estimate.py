"""The growth of remeasured plots: choose two visits, follow each tree, and sum each component plot by plot."""

import numpy as np

from cruise.findings import pluralize
from cruise.methods.growth import PER_YEAR, QUANTITIES, change_quantities
from cruise.methods.growth.checks import check_growth
from cruise.methods.growth.components import Component, Remeasured, component_estimator, expand_visits, find_components
from cruise.methods.growth.histories import follow_trees
from cruise.methods.growth.period import choose_period
from cruise.methods.growth.rates import rate_estimator
from cruise.report import Estimate, Waterfall
from cruise.rounding import format_like
from cruise.sampling.results import Results
from cruise.sampling.tabulate import describe_sample, tabulate
from cruise.tally.groups import Labels
from cruise.tally.model import Tally
from cruise.tally.strata import describe as stand_name
from cruise.trees.columns import OF_BIOMASS, sum_quantities
from cruise.trees.display import add_model_remarks
from cruise.trees.plots import describe_plots
from cruise.units import pretty_unit

_MOST_STANDS = 6  # the most stands that each get a headline and a chart


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    remeasured = expand_visits(results, follow_trees(choose_period(tally)))
    work_out(results, remeasured)
    check_growth(results, remeasured)
    describe(results, remeasured)
    return results


def work_out(results: Results, remeasured: Remeasured) -> None:
    for name in (name for name in remeasured.amounts if name.startswith("sum_")):
        results.quantities |= change_quantities(name, sum_quantities(name))
    components = find_components(remeasured)
    estimators = [(own, component_estimator(remeasured, own)) for own in components]
    estimators += [(own, rate) for own in components if (rate := rate_estimator(remeasured, own, components))]
    for component, estimator in estimators:
        done = len(results.added)
        tabulate(results, remeasured.sample, estimator)
        results.added[done:] = [_finish_row(row, component) for row in results.added[done:]]
    results.comes_last = lambda row: row.quantity in ("rate_pct", "dbh_per_year")


def _finish_row(row: Estimate, component: Component) -> Estimate:
    """Add "/yr" to the unit of a rate, and clip the lower limit at zero unless the component is a difference."""
    if PER_YEAR in row.quantity:
        row = row._replace(unit=f"{row.unit}/yr")
    if row.lower is not None and component.subtracted is None:
        row = row._replace(lower=max(row.lower, 0.0))
    return row


def describe(results: Results, remeasured: Remeasured) -> None:
    display, names = results.display, remeasured.amounts
    names = sorted((name for name in names if name not in OF_BIOMASS[2:]), key=lambda name: name != "biomass")
    lead = results.quantities[names[0]]
    display.title = _title(remeasured)
    display.design = describe_plots(remeasured.sample, remeasured.factors)
    display.main_group = {"component": "net"}
    display.main_caption = "Change in"
    display.lead = (*names, *(name + PER_YEAR for name in names), *filter(None, [lead.total]))
    display.secondary += [name + PER_YEAR for name in names]
    later = remeasured.visits[1]
    add_model_remarks(results, later.expansion.source, later.tree_yields)
    level = remeasured.sample.strata.levels[0]
    for labels in (level.labels[index] for index in level.shown[:_MOST_STANDS]):
        rows = _components(results, names[0], labels)
        if all(row.estimate is not None for row in rows.values()):
            where = f" in {stand_name(labels)}" if labels else ""
            rate = _components(results, names[0] + PER_YEAR, labels).get("net")
            display.headline.append(f"{lead.label}{where} {_net_change(results, rows['net'], rate)}")
            _remark_on_rates(results, labels)
            display.extras.append(_waterfall(results, remeasured, f"From start to end{where}", rows))


def _remark_on_rates(results: Results, labels: Labels) -> None:
    rates = {name: row for name, row in _components(results, "rate_pct", labels).items() if row.estimate}
    if growth := _components(results, "dbh_per_year", labels).get("survivors"):
        rates["diameter growth"] = growth
    parts = [
        f"{name} {format_like(row, row.estimate)} {row.unit.removesuffix('/yr')}"
        + ("" if row.se is None else f" (SE {format_like(row, row.se)})")
        for name, row in rates.items()
        if row.estimate is not None
    ]
    if parts:
        results.remark(labels, f"each year: {', '.join(parts)}.")


def _components(results: Results, quantity: str, labels: Labels) -> dict[str, Estimate]:
    """Return the rows of one quantity for a whole stand, by component."""
    return {
        row.groups["component"]: row
        for row in results.added
        if row.quantity == quantity and row.groups == labels | {"component": row.groups["component"]}
    }


def _net_change(results: Results, net: Estimate, rate: Estimate | None) -> str:
    """Return a phrase such as 'changed by +11.2 m³/ha (95%: +7.4 to +15.1), or +2.20 a year.'"""
    text = f"changed by {_signed(net, net.estimate)} {pretty_unit(net.unit)}"
    if net.lower is not None and net.upper is not None:
        text += f" ({results.confidence}: {_signed(net, net.lower)} to {_signed(net, net.upper)})"
    if rate and rate.estimate is not None:
        text += f", or {_signed(rate, rate.estimate)} a year"
    return f"{text}."


def _signed(row: Estimate, value: float | None) -> str:
    text = format_like(row, value)
    return text if text.startswith("-") else f"+{text}"


def _visit_names(remeasured: Remeasured) -> list[str]:
    """Return the names of the two visits, with 'visit' before a short one such as 1 or 2."""
    return [f"visit {name}" if len(name) < 3 else name for name in remeasured.histories.period.names]


def _title(remeasured: Remeasured) -> str:
    first, last = _visit_names(remeasured)
    text = f"{describe_sample(remeasured.sample)}, {first} to {last}"
    if np.isnan(remeasured.years).any():
        return text
    least, most = (round(float(years), 1) for years in (remeasured.years.min(), remeasured.years.max()))
    return f"{text} ({pluralize(most, 'year') if least == most else f'{least:g} to {most:g} years'})"


def _waterfall(results: Results, remeasured: Remeasured, title: str, rows: dict[str, Estimate]) -> Waterfall:
    amount = {name: row.estimate or 0.0 for name, row in rows.items()}
    gains = next(names for names in (("survivors", "ingrowth"), ("gross",), ("net",)) if names[-1] in rows)
    steps = {name: amount[name] for name in gains}
    steps |= {name: -amount[name] for name in ("mortality", "cut") if name in rows}
    axis = f"{results.quantities[rows['start'].quantity].label} ({pretty_unit(rows['start'].unit)})"
    first, last = _visit_names(remeasured)
    return Waterfall(title, axis, (first, amount["start"]), steps, (last, amount["end"]))
