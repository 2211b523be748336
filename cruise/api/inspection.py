"""What `check` does with one tally."""

from functools import partial

from cruise.api.pipeline import run_on_table
from cruise.api.understanding import describe_extent, describe_reading
from cruise.arrays import ALL
from cruise.checks.audit import audit_places
from cruise.methods.declaration import Method
from cruise.options.option import Options
from cruise.reading.table import Table
from cruise.report import Display
from cruise.tables.results import Results
from cruise.tallies.tally import Tally


def inspect_table(table: Table, method: Method, options: Options, display: Display | None = None) -> None:
    """All that the estimate would say, and more, goes to the table's log; how the file was understood, to `display`."""
    display = display or Display("")
    display.method = method.name
    run_on_table(table, method, options, partial(_inspect, method, display))


def _inspect(method: Method, display: Display, tally: Tally) -> Results:
    display.title = describe_extent(tally)
    display.extras.append(describe_reading(tally))
    results = method.estimate(tally)
    display.title = results.display.title or display.title
    if results.place_values:
        sample, values = results.place_values
        found = values(ALL)
        quantity = "basal_area" if "basal_area" in found else next(iter(found))
        audit_places(sample, quantity, found[quantity])
    return results
