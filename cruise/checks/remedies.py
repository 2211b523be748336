"""What several checks need in order to word a warning and its remedy."""

import numpy as np

from cruise.arrays import Bools, Ints, group_ids
from cruise.columns.headers import column_reference
from cruise.columns.names import NOT_RECORDED
from cruise.findings import pluralize, quote_option
from cruise.options.common import TableOptions
from cruise.tally.groups import column_named
from cruise.tally.model import Tally

_ENOUGH_ROWS = 20_000
_FEWEST_PLOTS = 200


def sampled_rows(tally: Tally) -> Ints:
    """Return the rows that the filters leave; of a very large tally, only those of some evenly spread plots."""
    plots = tally.label(tally.ids[-1] if tally.ids else "")
    step = min(len(tally) // _ENOUGH_ROWS, len(plots.values) // _FEWEST_PLOTS)
    if step > 1:
        rows = np.flatnonzero((np.arange(len(plots.values)) % step == 1)[plots.codes])
    else:
        rows = np.arange(min(len(tally), 10 * _ENOUGH_ROWS))
    return rows[tally.kept[rows]]


def plots_of(tally: Tally, rows: Ints) -> Ints:
    """Return the plots of some rows at their visits, numbered from 0."""
    return group_ids(tally.plot_visit[rows])[0]


def is_named_by(tally: Tally, option: str, index: int) -> bool:
    """Whether --by or --where names this column."""
    tables = TableOptions(tally.options)
    names = tables.by if option == "by" else [condition.column for condition in tables.where]
    return any(column_named(tally, name)[1] == index for name in names)


def is_chosen_by_where(tally: Tally, index: int) -> bool:
    """Whether --where lists the values of this column that are wanted."""
    return any(
        test.sign == "=" and column_named(tally, test.column)[1] == index for test in TableOptions(tally.options).where
    )


def column_option(tally: Tally, name: str, *indices: int) -> str:
    """Return the --column option that reads these columns as `name`."""
    return quote_option("--column", f"{name}={'+'.join(column_reference(tally.table, index) for index in indices)}")


def drop_rows(tally: Tally, index: int, rows: Bools, option: str = "--where") -> str:
    """Return the options that drop these rows by what they hold in a column."""
    column = tally.table.columns[index].take(np.flatnonzero(rows)).labels()
    values = [column.values[code] or NOT_RECORDED for code in np.unique(column.codes)]
    return " ".join(quote_option(option, f"{column_reference(tally.table, index)}!={value}") for value in values)


def warn_of_included(tally: Tally, code: str, rows: Bools, index: int, message: str, shorter: str = "") -> None:
    """Warn that rows which a column marks are in the figures. Under --by that column, a note will do."""
    remedy = f"To leave them out, use {shorter}{drop_rows(tally, index, rows)}."
    if is_named_by(tally, "by", index):
        tally.log.note(message, remedy)
    else:
        by = quote_option("--by", column_reference(tally.table, index))
        tally.table.warn_once(code, rows, index, message, f"{remedy} To see both, use {by}.")


def rows_that(number: int, singular: str, plural: str) -> str:
    """Return '1 row has' or '3 rows have'."""
    return f"{pluralize(number, 'row')} {singular if number == 1 else plural}"


def per_cent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.01 else "under 1 %"
