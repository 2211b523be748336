"""Rows that a word marks as no part of the sample: a plot that was not visited, or an item of another kind."""

import numpy as np

from cruise.arrays import Bools, group_sums
from cruise.checks.registry import check
from cruise.checks.remedies import (
    drop_rows,
    is_chosen_by_where,
    is_named_by,
    per_cent,
    warn_of_included,
)
from cruise.findings import join_and, pluralize
from cruise.reading.text import CodedColumn
from cruise.tallies.status import reads_as, says_unvisited
from cruise.tallies.tally import Tally


@check
def check_unvisited(tally: Tally) -> None:
    """A place with no item is a zero only if someone went there."""
    noun = tally.schema.place
    columns = [*(tally.index[name] for name in ("status",) if name in tally), *tally.unexplained]
    if not columns or noun not in tally or tally.is_item.all():
        return
    empty = (group_sums(tally.plot_visit, tally.is_item, 0) == 0)[tally.plot_visit]
    for index in columns if empty.any() else ():
        rows = empty & says_unvisited(tally.table.columns[index], tally.table.column_name(index))
        if rows.any() and not is_named_by(tally, "where", index):  # such a filter has its own warning
            missed, places = len(np.unique(tally.plot_visit[rows])), len(np.unique(tally.plot_visit))
            tally.table.warn_once(
                "unvisited-plots",
                rows,
                index,
                f"{pluralize(missed, noun)} with this mark went in as empty, "
                f"which lowers the figures by {per_cent(missed / places)}.",
                f"If the crew was not there, give {drop_rows(tally, index, rows, '--rows')}.",
            )
            return


@check
def check_other_kinds(tally: Tally) -> None:
    """Such as stumps among down wood: the schema lists the words."""
    if not tally.schema.other_kinds:
        return
    for index in [*(tally.index[name] for name in ("species", "status") if name in tally), *tally.unexplained]:
        column = tally.table.columns[index]
        rows = tally.included & reads_as(column, tally.schema.other_kinds)
        if rows.any() and (tally.included & ~rows).any() and not is_chosen_by_where(tally, index):
            message = f"The figures include {pluralize(int(rows.sum()), 'row')} marked {_marks(column, rows)}."
            warn_of_included(tally, "other-kinds", rows, index, message)


def _marks(column: CodedColumn, rows: Bools) -> str:
    return join_and([f"'{value}'" for value in column.take(np.flatnonzero(rows)).labels().values[1:]])
