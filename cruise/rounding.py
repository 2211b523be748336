"""The one rule by which figures are rounded for people to read."""

import math
from collections.abc import Sequence
from typing import Protocol

BLANK = "-"


class _Figure(Protocol):
    @property
    def estimate(self) -> float | None: ...
    @property
    def se(self) -> float | None: ...


def decimals_for(value: float | None, se: float | None = None) -> int:
    """Return the decimals that show three digits of the SE or, without one, at least four digits of the value."""
    if se:
        return min(12, 2 - math.floor(math.log10(float(f"{se:.2e}"))))
    if not value or float(value).is_integer():
        return 0
    return min(12, max(0, 3 - math.floor(math.log10(abs(value)))))


def shared_decimals(rows: Sequence[_Figure]) -> int:
    """Return the decimals for a whole column: those of its largest SE, or else of its largest estimate."""
    if all(row.se == 0 and float(row.estimate or 0).is_integer() for row in rows):
        return 0  # a census
    largest = max((abs(row.estimate or 0) for row in rows), default=0)
    largest_error = max((row.se or 0 for row in rows), default=0)
    if max(largest, largest_error) < 1e-9:
        return 0
    return max(0, decimals_for(largest + 1e-9, largest_error))


def format_number(value: float | None, decimals: int | None = None) -> str:
    if value is None or not math.isfinite(value):
        return BLANK
    decimals = decimals_for(value) if decimals is None else decimals
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def format_like(row: _Figure, value: float | None) -> str:
    """Format a row's estimate, error or limit with that row's decimals, so that it reads the same everywhere."""
    return format_number(value, decimals_for(row.estimate, row.se))
