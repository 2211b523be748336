"""Totals and means that carry no label, found by their arithmetic."""

import math

import numpy as np

from cruise.arrays import Bools, Floats, mask_of, run_starts
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn
from cruise.tallies.columns import Schema
from cruise.tallies.ids import id_columns

_SUMMED = ("count", "frequency", "volume", "chord", "intercept", "critical_height")
_REMEDY = "If it is a total or a mean, label it Total or delete it."


def find_unlabelled(
    table: Table, schema: Schema, index: dict[str, int], numbers: dict[str, Floats], labels: dict[str, CodedColumn]
) -> None:
    """Flag the rows that look like totals or means by their arithmetic alone.

    That may be chance, so a row is refused only if it also lacks its id, and is never dropped.
    """
    if len(table) < 3 or table.origins:  # a wide sheet's totals were sought before it was melted
        return
    last = mask_of(-1, len(table))
    ids = [name for name in (*id_columns(schema), "leaf") if name in labels]
    nameless = bool(ids) and not table.columns[index[ids[-1]]][len(table) - 1]
    nameless &= not ("species" in labels and labels["species"].codes[-1])
    filled = {name: values for name, values in numbers.items() if not np.isnan(values[-1])}
    sums = [name for name, values in filled.items() if _is_sum(values, 2)]
    means = [name for name, values in filled.items() if nameless and schema.by_name[name].item and _is_mean(values)]
    if nameless and filled and len(sums) == len(filled):
        table.flag("error", last, index[sums[0]], "This row has no id and is the sum of the rows above.", _REMEDY)
    elif len(means) >= 2 - ("species" in labels) and len(table) > 3:
        table.flag("error", last, index[means[0]], "This row has no id and is the mean of the rows above.", _REMEDY)
    elif summed := [name for name in sums if name in _SUMMED and _is_sum(filled[name], 3)]:
        message = "This row is the sum of the rows above, and was counted."
        table.warn("possible-total", last, index[summed[0]], message, _REMEDY)
    elif schema.place in labels:
        for name in filled.keys() & _SUMMED:
            message = f"The last row of each {schema.place} is the sum of its others, and was counted."
            table.warn("possible-total", _subtotals(labels[schema.place], filled[name]), index[name], message, _REMEDY)


def _is_sum(values: Floats, least_terms: int) -> bool:
    terms = values[:-1][values[:-1] > 0]
    return len(terms) >= least_terms and math.isclose(terms.sum(), values[-1], rel_tol=1e-5)


def _is_mean(values: Floats) -> bool:
    terms = values[:-1][values[:-1] > 0]
    return len(terms) > 1 and bool(np.ptp(terms) > 0 and abs(terms.mean() - values[-1]) < 0.002 * values[-1])


def _subtotals(plots: CodedColumn, values: Floats) -> Bools:
    found = np.zeros(len(plots), bool)
    starts = run_starts(plots.codes)
    ends = np.append(starts[1:], len(plots)) - 1
    total, several = np.add.reduceat(np.nan_to_num(values), starts), ends - starts > 1
    telling = several & (total > 0)
    found[ends[telling]] = telling.sum() > 1 and np.allclose(total[telling], 2 * values[ends[telling]])
    return found
