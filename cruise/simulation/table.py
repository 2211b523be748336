"""How a trial is printed: a line for each estimator and target."""

from collections import defaultdict
from collections.abc import Iterable

from cruise.report import Cell, Display, Estimate, SummaryTable, pretty_unit

_SCORES = ("bias_pct", "rmse_pct", "coverage_pct")


def show_trial(display: Display, rows: Iterable[Estimate]) -> None:
    """Each target has its own unit, and each score its Monte Carlo error, so the usual tables would not do."""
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
