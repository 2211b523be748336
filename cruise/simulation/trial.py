"""Cruise a stand many times, and compare the estimates with the truth.

Many cruises are estimated together, as the stands of one tally, by the same code that reads a user's file.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from cruise.arrays import Floats
from cruise.columns.schema import Schema
from cruise.findings import CruiseError, Log, option_error, pluralize
from cruise.options.common import DesignOptions, ErrorOptions
from cruise.options.option import Options
from cruise.quantities import Quantity
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn
from cruise.report import Cell, Display, Estimate, SummaryTable
from cruise.sampling.results import Results
from cruise.simulation.fieldwork import Columns, Fieldwork, forwarded_options
from cruise.simulation.options import Runs
from cruise.tally.model import Tally
from cruise.tally.parse import build_tally, read_status
from cruise.units import DIMENSIONS, pretty_unit

_SCORES = ("bias_pct", "rmse_pct", "coverage_pct")
TRIAL_QUANTITIES = {
    "truth": Quantity("Truth"),
    "bias_pct": Quantity("Bias", "%", least=-np.inf),
    "rmse_pct": Quantity("RMSE", "%"),
    "coverage_pct": Quantity("Coverage", "%", most=100.0),
}
_PLOTS_PER_BATCH = 4000
_MOST_PLOTS = 10_000
_DECIMALS = dict.fromkeys(("dbh", "diameter", "height", "cover"), 1)
_DECIMALS |= dict.fromkeys(("distance", "chord", "critical_height", "crown_diameter"), 2)
_COVERAGE_TOLERANCE = 2.0  # percentage points by which coverage may fall short of the confidence level

Outcomes = dict[tuple[str, str], list[tuple[float | None, ...]]]


def _as_table(columns: Columns, schema: Schema, plot_column: str, plots: int, system: str) -> Table:
    """Return the columns as a crew would hand them in: in the user's units, rounded to field precision."""
    plot = columns.pop("sample_plot")
    headers = ["stand", plot_column or schema.plot_id]
    texts = [CodedColumn.of(plot // plots + 1), CodedColumn.of(plot % plots + 1)]
    for name, values in columns.items():
        column = schema.by_name[name]
        if column.dimension:
            values = (values / DIMENSIONS[column.dimension].factor(system)).round(_DECIMALS.get(name, 6))
        headers.append(column.header(system))
        texts.append(CodedColumn.of(values))
    return Table(headers, texts, np.arange(2, len(plot) + 2), Log(), typed=True, above=(headers,), header_line=1)


def plots_wanted(options: Options) -> int:
    plots = given.get("", 0) if (given := DesignOptions(options).plots) else 30
    if not 2 <= plots <= _MOST_PLOTS:
        raise option_error(f"--plots must be one number from 2 to {_MOST_PLOTS:,}.")
    return plots


def run_trial(
    results: Results,
    schema: Schema,
    estimate: Callable[[Tally], Results],
    work: Fieldwork,
    progress: Callable[[int, int], None] | None,
) -> list[list[str]]:
    """Add the trial's rows to `results`, and return the first cruise's tally."""
    options = results.options
    plots, runs = plots_wanted(options), Runs(options).runs or 1000
    passed_on = Options({"units": results.system} | forwarded_options(options, *ErrorOptions.every()) | work.options)
    batch_size = max(1, min(500, _PLOTS_PER_BATCH // plots // (1 + work.rows_per_plot // 50)))
    outcomes: Outcomes = defaultdict(list)
    first: list[list[str]] = []
    for done in range(0, runs, batch_size):
        columns = work.record(min(batch_size, runs - done), plots)
        table = _as_table(columns, schema, work.plot_column, plots, results.system)
        if not done and Runs(options).write_tally:
            saved = table.take(np.flatnonzero(table.columns[0].codes == 0))
            cells = (text.values[text.codes] for text in saved.columns[1:])
            first = [saved.headers[1:], *map(list, zip(*cells, strict=True))]
        try:
            found = estimate(read_status(build_tally(table, schema, passed_on)))
        except CruiseError as fault:
            message = f"A simulated tally could not be estimated: {fault.finding.message}"
            raise CruiseError(replace(fault.finding, message=message, line=None)) from None
        results.display.footnote = found.display.footnote
        main_group = found.display.main_group.items()
        for row in found.added:
            if row.quantity in work.truth and "stand" in row.groups and main_group <= row.groups.items():
                estimator = row.groups.get("estimator", work.estimator)
                outcomes[estimator, row.quantity].append((row.estimate, row.lower, row.upper))
        if progress:
            progress(min(done + batch_size, runs), runs)
    for (estimator, target), rows in outcomes.items():
        labels = {"estimator": estimator, "target": target}
        _add_scores(results, labels, work.truth[target], np.array(rows, float), runs)
    results.display.title = f"{pluralize(runs, 'cruise')} of {plots:,} {work.title}"
    _add_table(results.display, results.added)
    _add_conclusion(results)
    return first


def _add_scores(results: Results, labels: dict[str, str], truth: float, outcomes: Floats, runs: int) -> None:
    """Add bias, RMSE and coverage, each with its Monte Carlo error. A cruise with no interval counts as a miss."""
    unit, size = results.measure(labels["target"])
    truth /= size
    estimate, lower, upper = outcomes.T
    error = 100 * (estimate[np.isfinite(estimate)] / truth - 1)
    if (blank := runs - int(np.isfinite(lower).sum())) > 0:
        results.log.warn(
            "failed-runs",
            f"{labels['estimator']} gave no interval for {labels['target']} in {blank:,} of "
            f"{pluralize(runs, 'cruise')}, and these count as misses. Cruises with no estimate are left out of the "
            "bias and RMSE.",
        )
    count = len(error)
    bias, rmse = (error.sum() / count, np.sqrt(error @ error / count)) if count else (np.nan, np.nan)
    bias_se, mse_se = (np.std(values, ddof=1) / np.sqrt(count) if count > 1 else np.nan for values in (error, error**2))
    coverage = np.count_nonzero((lower <= truth) & (truth <= upper)) / runs
    coverage_se = 100 * np.sqrt(coverage * (1 - coverage) / runs) if runs > 1 else np.nan
    results.add(labels, "truth", truth, unit=unit)
    results.add(labels, "bias_pct", bias, bias_se, n=count, df=count - 1, method="simulation")
    results.add(labels, "rmse_pct", rmse, mse_se / (2 * rmse), n=count, df=count - 1, method="simulation")
    results.add(labels, "coverage_pct", 100 * coverage, coverage_se, n=runs, df=runs - 1, method="simulation")


def _add_conclusion(results: Results) -> None:
    """Sum up in words how the first estimator did on its first target."""
    if not results.added:
        raise results.log.error("No simulated cruise found a tree.", "Use more or larger plots.")
    truth, bias, rmse, coverage = results.added[:4]
    if bias.estimate is None or bias.se is None or rmse.estimate is None or coverage.estimate is None:
        return
    target = truth.groups["target"].replace("_", " ")
    bias_text = "shows no bias"
    if abs(bias.estimate) > max(1, 3 * bias.se):
        bias_text = f"is {abs(bias.estimate):.0f} % too {'high' if bias.estimate > 0 else 'low'}"
    least_coverage = results.confidence.level - _COVERAGE_TOLERANCE - 2 * (coverage.se or 0)
    too_few = ", which is too few" if not results.confidence.fixed and coverage.estimate < least_coverage else ""
    results.remark(
        {},
        f"For {target}, {truth.groups['estimator']} {bias_text} here and is typically {rmse.estimate:.0f} % off. Its "
        f"interval ({results.confidence}) contained the true value in {coverage.estimate:.0f} % of cruises{too_few}.",
    )
    results.remark({}, "± is the Monte Carlo standard error. More --runs would reduce it.")


def _add_table(display: Display, rows: Iterable[Estimate]) -> None:
    """Add the trial's own table. The usual ones allow for neither a unit per target nor Monte Carlo errors."""
    trials: dict[tuple[str, str], dict[str, Estimate]] = defaultdict(dict)
    for row in rows:
        trials[row.groups["estimator"], row.groups["target"]][row.quantity] = row
    lines = []
    for (estimator, target), found in trials.items():
        truth = found["truth"]
        name = display.footnote.starred(estimator) if display.footnote else estimator
        line: list[Cell] = [name, f"{target.replace('_', ' ')} {pretty_unit(truth.unit)}", truth.estimate]
        for score in _SCORES:
            line += [found[score].estimate, found[score].se]
        lines.append(line)
    table = SummaryTable(
        "",
        ["estimator", "target", "Truth", "Bias", "±", "RMSE", "±", "Coverage", "±"],
        lines,
        labels=2,
        units=["", "", "", "%", "", "%", "", "%", ""],
        decimals=[None, 1, 1, 1, 1, 1, 1],
        footnote=str(display.footnote or ""),
    )
    display.tabulated = False
    display.extras.append(table)
