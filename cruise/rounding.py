"""The one rule by which figures are rounded for people to read."""

import math

BLANK = "-"


def decimals_for(value: float | None, se: float | None = None) -> int:
    """Return the decimals that show three digits of the SE or, without one, at least four digits of the value."""
    if se:
        return min(12, 2 - math.floor(math.log10(float(f"{se:.2e}"))))
    if not value or float(value).is_integer():
        return 0
    return min(12, max(0, 3 - math.floor(math.log10(abs(value)))))


def format_number(value: float | None, decimals: int | None = None) -> str:
    if value is None or not math.isfinite(value):
        return BLANK
    decimals = decimals_for(value) if decimals is None else decimals
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
