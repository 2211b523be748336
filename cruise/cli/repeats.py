"""Options that take one value and were typed with several."""

from collections.abc import Mapping
from typing import Any

from cruise.findings import Finding, join_and
from cruise.options.design import PLOT_SIZE
from cruise.options.option import Option
from cruise.options.output import OUTPUT


def last_values(options: Mapping[str, Option[Any]], typed: dict[str, Any]) -> tuple[dict[str, Any], list[Finding]]:
    """The last value holds, as scripts expect. Where an earlier one would give other figures, there is a warning."""
    given, warnings = dict(typed), []
    for name, values in typed.items():
        if not isinstance(values, list) or options[name].repeated:
            continue
        given[name] = values[-1]
        if len(set(values)) > 1 and name not in OUTPUT:
            warnings.append(_warning(options[name], values))
    return given, warnings


def _warning(option: Option[Any], values: list[str]) -> Finding:
    message = f"{option.flag} was given as {join_and(values)}, and only the last was used."
    remedy = "Give it once."
    if any(option.name == size.name for size in PLOT_SIZE):
        remedy = f"For nested plots, give each row its own in a {option.name} column; else give it once."
    return Finding("warning", message, remedy, code="repeated-option")
