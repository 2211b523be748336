"""Format numbers and labels for display."""

import math
import re

from cruise.units import pretty_unit

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
BLANK = "-"


def visible(text: str) -> str:
    """Escape control characters, so that text cannot move the cursor or reorder a line."""
    return _CONTROLS.sub(lambda found: " " if found[0] in "\t\n\r" else ascii(found[0])[1:-1], text)


def standalone_unit(unit: str) -> str:
    """Return a unit that can stand without a label: stems/ha rather than /ha."""
    if unit.startswith("/"):
        return f"per {unit[1:]}"
    return unit if unit.startswith("stems") else pretty_unit(unit)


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


def swap_marks(text: str) -> str:
    """Write each number that stands by itself with a decimal comma: 1.234,5 for 1,234.5."""
    number = r"(?<![\w.,/])\d{1,3}(?:,\d{3})*(?:\.\d+)?(?![.,]?\w)"
    return re.sub(number, lambda found: found[0].translate(str.maketrans(".,", ",.")), text)
