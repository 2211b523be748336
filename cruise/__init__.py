"""A field-cruise calculator: from a forester's tally to estimates with honest errors.

    report = cruise.volume("plots.csv", baf=4, by=["species"])
    report.to_frame()

The names in `__all__` are the whole public interface. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cruise.version import __version__

if TYPE_CHECKING:
    from cruise.api.estimates import counts, crowns, deadwood, growth, ktree, line, marked, plan, volume
    from cruise.api.survey import batch, check
    from cruise.api.trials import simulate
    from cruise.findings import CruiseError, Finding
    from cruise.report import Estimate, Report

__all__ = [
    "CruiseError",
    "Estimate",
    "Finding",
    "Report",
    "__version__",
    "batch",
    "check",
    "counts",
    "crowns",
    "deadwood",
    "growth",
    "ktree",
    "line",
    "marked",
    "plan",
    "simulate",
    "volume",
]

_HOMES = {
    "CruiseError": "findings",
    "Finding": "findings",
    "Estimate": "report",
    "Report": "report",
    "batch": "api.survey",
    "check": "api.survey",
    "simulate": "api.trials",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'cruise' has no attribute '{name}'")
    return getattr(import_module(f"cruise.{_HOMES.get(name, 'api.estimates')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
