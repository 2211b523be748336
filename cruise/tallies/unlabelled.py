"""Totals and means that carry no label, found by their arithmetic."""

import math

import numpy as np

from cruise.arrays import Bools, Floats, mask_of, run_starts
from cruise.tallies.ids import id_columns
from cruise.tallies.tally import Tally

_SUMMED = ("count", "frequency", "volume", "chord", "intercept", "critical_height")
_REMEDY = "If it is a total or a mean, label it Total or delete it."


def find_unlabelled(tally: Tally) -> None:
    """The arithmetic may be chance, so a row is refused only if it also lacks its id, and is never dropped."""
    if len(tally) < 3 or tally.table.origins:  # a wide sheet's totals were sought before it was turned
        return
    last = mask_of(-1, len(tally))
    ids = [name for name in (*id_columns(tally.schema), "leaf") if name in tally]
    nameless = bool(ids) and not tally.table.columns[tally.index[ids[-1]]][len(tally) - 1]
    nameless &= not tally.label("species").codes[-1]
    filled = {name: values for name, values in tally.numbers.items() if not np.isnan(values[-1])}
    sums = [name for name, values in filled.items() if _is_sum(values, 2)]
    means = [
        name for name, values in filled.items() if nameless and tally.schema.by_name[name].item and _is_mean(values)
    ]
    if nameless and filled and len(sums) == len(filled):
        tally.flag("error", last, sums[0], "This row has no id and is the sum of the rows above.", _REMEDY)
    elif len(means) >= 2 - ("species" in tally) and len(tally) > 3:
        tally.flag("error", last, means[0], "This row has no id and is the mean of the rows above.", _REMEDY)
    elif summed := [name for name in sums if name in _SUMMED and _is_sum(filled[name], 3)]:
        tally.warn(
            "possible-total", last, summed[0], "This row is the sum of the rows above, and was counted.", _REMEDY
        )
    elif tally.schema.place in tally:
        for name in filled.keys() & _SUMMED:
            message = f"The last row of each {tally.schema.place} is the sum of its others, and was counted."
            tally.warn("possible-total", _subtotals(tally, filled[name]), name, message, _REMEDY)


def _is_sum(values: Floats, least_terms: int) -> bool:
    terms = values[:-1][values[:-1] > 0]
    return len(terms) >= least_terms and math.isclose(terms.sum(), values[-1], rel_tol=1e-5)


def _is_mean(values: Floats) -> bool:
    terms = values[:-1][values[:-1] > 0]
    return len(terms) > 1 and bool(np.ptp(terms) > 0 and abs(terms.mean() - values[-1]) < 0.002 * values[-1])


def _subtotals(tally: Tally, values: Floats) -> Bools:
    found = np.zeros(len(tally), bool)
    starts = run_starts(tally.labels[tally.schema.place].codes)
    ends = np.append(starts[1:], len(tally)) - 1
    total, several = np.add.reduceat(np.nan_to_num(values), starts), ends - starts > 1
    telling = several & (total > 0)
    found[ends[telling]] = telling.sum() > 1 and np.allclose(total[telling], 2 * values[ends[telling]])
    return found
