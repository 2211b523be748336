"""Format numbers and labels for display."""

import re

from cruise.units import pretty_unit

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Escape control characters, so that text cannot move the cursor or reorder a line."""
    return _CONTROLS.sub(lambda found: " " if found[0] in "\t\n\r" else ascii(found[0])[1:-1], text)


def standalone_unit(unit: str) -> str:
    """Return a unit that can stand without a label: stems/ha rather than /ha."""
    if unit.startswith("/"):
        return f"per {unit[1:]}"
    return unit if unit.startswith("stems") else pretty_unit(unit)


def swap_marks(text: str) -> str:
    """Write each number that stands by itself with a decimal comma: 1.234,5 for 1,234.5."""
    number = r"(?<![\w.,/])\d{1,3}(?:,\d{3})*(?:\.\d+)?(?![.,]?\w)"
    return re.sub(number, lambda found: found[0].translate(str.maketrans(".,", ",.")), text)
