"""Check one tally, and describe how it was read."""

import numpy as np

from cruise.api.pipeline import run_on_table
from cruise.arrays import ALL
from cruise.checks.thorough import check_plot_outliers
from cruise.findings import join_and, pluralize, shorten
from cruise.methods.declaration import Method
from cruise.options.option import Options
from cruise.reading.table import Table
from cruise.report import Display, SummaryTable
from cruise.sampling.results import Results
from cruise.tally.groups import natural
from cruise.tally.model import Tally
from cruise.units import DIMENSIONS

_MAX_COLUMNS = 40


def inspect_table(table: Table, method: Method, options: Options, display: Display) -> None:
    """Log every finding of the estimate and of the thorough checks, and describe the reading in `display`."""
    display.method = method.name

    def inspect(tally: Tally) -> Results:
        display.title = pluralize(len(tally), "row")  # kept if the estimate fails
        if tally.schema.plot_id in tally:
            display.title = f"{pluralize(int(tally.plot_visit.max()) + 1, tally.schema.plot_id)}, {display.title}"
        display.extras.append(describe_reading(tally))
        results = method.estimate(tally)
        display.title = results.display.title or display.title
        if results.plot_values:
            sample, values = results.plot_values
            found = values(ALL)
            quantity = "basal_area" if "basal_area" in found else next(iter(found))
            check_plot_outliers(sample, quantity, found[quantity])
        return results

    shown = run_on_table(table, method, options, inspect).display
    display.design, display.assumptions = shown.design, shown.assumptions


def describe_reading(tally: Tally) -> SummaryTable:
    """Return a table of the file's columns, what each was read as, and what it holds."""
    names: dict[int, list[str]] = {}
    for name, last in tally.index.items():
        for index in tally.sources.get(name, (last,)):
            names.setdefault(index, []).append(name)
    table = tally.table
    unread = [index for index, column in enumerate(table.columns) if index not in names and any(column.values)]
    omitted = unread[max(0, _MAX_COLUMNS - len(names)) :]
    rows = [_describe_column(tally, index, names.get(index, [])) for index in sorted({*names, *unread} - {*omitted})]
    about = [f"cruise {tally.schema.name}, in {'US' if tally.system == 'us' else 'metric'} units"]
    if "visit" in tally:
        visits = tally.labels["visit"]
        found = list(visits.values[np.unique(visits.codes)])
        about.append(f"{pluralize(len(found), 'visit')}: {join_and(found, 6)}")
    return SummaryTable(
        "How the file was read",
        ["Column", "Read as", "Unit", "Holds"],
        rows,
        subtitle="; ".join(about),
        labels=4,
        footnote=f"{pluralize(len(omitted), 'more column')} not read." if omitted else "",
    )


def _describe_column(tally: Tally, index: int, names: list[str]) -> list[str]:
    table = tally.table
    header = shorten(table.headers[index], 24) if table.headers and table.headers[index] else f"#{index + 1}"
    if names and names[0] in tally.numbers:
        return [header, *_describe_numbers(tally, names[0])]
    column = table.columns[index]
    values = list(column.values[np.unique(column.codes[~column.missing()])])
    if len(values) <= 1000:
        values.sort(key=natural)
    if len(values) > 4:
        holds = f"{len(values):,} values: {', '.join(shorten(value, 12) for value in values[:2])}, ..."
    else:
        holds = ", ".join(shorten(value, 12) for value in values) or "nothing"
    return [header, ", ".join(names) or "not read", "", holds]


def _describe_numbers(tally: Tally, name: str) -> list[str]:
    """Return a numeric column's name, the unit of its cells, and their range in the unit of the results."""
    dimension = tally.schema.by_name[name].dimension
    values = tally.numbers[name]
    result_unit = ""
    if name in tally.board_feet:
        result_unit = "bf"
    elif dimension:
        result_unit = DIMENSIONS[dimension].unit(tally.system)
        values = values / DIMENSIONS[dimension].factor(tally.system)
    unit = tally.named_units.get(name, result_unit)
    ends = dict.fromkeys(f"{float(f'{end:.4g}'):,g}" for end in (np.nanmin(values), np.nanmax(values)))
    is_girth = name == "dbh" and tally.sources.get("girth") == (tally.index.get(name),)
    holds = " to ".join(ends) + (f" {result_unit}" if result_unit != unit or is_girth else "")
    if blank := int(np.isnan(values).sum()):
        holds += f"; {blank:,} blank"
    return ["girth", unit, f"dbh {holds}"] if is_girth else [name, unit, holds]
