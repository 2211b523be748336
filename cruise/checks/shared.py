"""Run the checks that all methods share."""

from contextlib import suppress

from cruise.checks import counts, plots, repeats, rows, thorough, units, unread  # noqa: F401 (they register themselves)
from cruise.checks.registry import run_checks
from cruise.findings import CruiseError, Finding
from cruise.tally.filters import apply_filters
from cruise.tally.model import Tally


def run_shared_checks(tally: Tally) -> list[Finding]:
    """Return what the shared checks find. The filters are applied here if the method did not get that far."""
    if not tally.index:
        return []
    if tally.filters is None:
        with suppress(CruiseError):
            tally = tally.updated(filters=apply_filters(tally.quiet()).filters)
    start = len(tally.log.findings)
    run_checks(tally, thorough=tally.log.thorough)
    found, tally.log.findings[start:] = tally.log.findings[start:], []
    return [finding for finding in found if finding.code not in tally.schema.skipped_checks]
