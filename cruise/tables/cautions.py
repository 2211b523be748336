"""Warn where intervals hold the truth less often than they claim; docs/accuracy.md has the trials."""

import math

from cruise.findings import join_and
from cruise.report import Estimate
from cruise.tables.results import Results
from cruise.tallies.groups import STRATIFIERS
from cruise.tallies.strata import describe

_AMPLE_UNITS = 100
_SKEWED_CV = 70.0


def _main_rows(results: Results, also: str = "") -> list[Estimate]:
    """The first quantity of each stand, stratum and visit, and of all together; and `also` one other."""
    first = results.added[0].quantity if results.added else ""
    return [row for row in results.added if row.quantity in (first, also) and row.groups.keys() <= set(STRATIFIERS)]


def warn_of_skew(results: Results, unit: str, also: str = "") -> None:
    """What cannot be negative and varies this much is skewed. Nothing is said once the interval allows for that."""
    if results.stretched or results.errors.interval:
        return
    small = [row for row in _main_rows(results, also) if row.n and row.n < _AMPLE_UNITS]
    if skewed := [row for row in small if (row.e_pct or 0) * math.sqrt(row.n or 0) > _SKEWED_CV]:
        places = list(dict.fromkeys(describe(row.groups) for row in skewed))
        results.log.warn(
            "skewed-sample",
            f"One {unit} differs so much from the next in {join_and(places)} that "
            "the interval may be too short on the high side.",
            "Give --interval skew, which allows for that.",
        )


def warn_of_zeros(results: Results, rows: list[Estimate] | None = None) -> None:
    """A sample of zeros has no variance, though the stand may have. The main rows are judged unless `rows` are given.

    n units all come up empty with probability (1 − p)ⁿ, where the share p of all units is not.
    """
    empty = [row for row in (_main_rows(results) if rows is None else rows) if row.estimate == row.se == 0 and row.n]
    if empty:
        fewest = min(row.n or 0 for row in empty)
        share = 100 * (1 - (1 - results.confidence.level / 100) ** (1 / fewest))
        results.log.warn(
            "nothing-found",
            f"Nothing was found in {join_and([describe(row.groups) for row in empty])}, so the interval of 0 to 0 "
            "cannot be trusted.",
            f"A sample of {fewest:,} can miss what is there in {share:.2g} % of places.",
        )
