"""A row that --where or --min-dbh drops is not refused for its cells. Which rows go is known only afterwards."""

from dataclasses import replace

from cruise.findings import Severity
from cruise.options.option import Options
from cruise.options.tables import Diameters, TableOptions
from cruise.reading.table import Table
from cruise.shapes.sheet import Sheet
from cruise.tallies.columns import Column, Schema
from cruise.tallies.filters import dropped_rows
from cruise.tallies.tally import Tally


def hold_faults(table: Table, schema: Schema, options: Options) -> Table:
    """The table, keeping back the errors in its numbers if there is a filter."""
    if not TableOptions(options).where and not Diameters(options).min_dbh:
        return table
    sheet = Sheet(table, schema, options)
    firm = [name for name, match in sheet.matches.items() if not match.optional]
    levels: tuple[Severity, ...] = ("error",) if options.values.get("prorate") else ("error", "warning")
    return sheet.table.holding(sheet.indices([name for name in firm if _goes_with_row(schema.by_name[name])]), levels)


def refuse_kept_faults(tally: Tally) -> Tally:
    """Report the errors that were held, on the rows that no filter drops."""
    table = tally.table
    if not table.held:
        return tally
    tally = replace(tally, table=replace(table, held=None))
    if table.held.faults:
        table.released(~dropped_rows(tally))
    return tally


def _goes_with_row(column: Column) -> bool:
    """A dropped tree's distance may still set the size of its plot, and its crown still hides others."""
    return column.dimension is not None and (column.goes_with_item or not column.item)
