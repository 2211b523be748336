"""Choose a method for a table and run it, on a tally or on figures alone."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cruise.api.calls import Call, guarded, note_idle_options, start
from cruise.api.commands import catalog
from cruise.api.opening import make_tally, open_table
from cruise.checks.shared import run_shared_checks
from cruise.columns.clues import Clues
from cruise.findings import CruiseError, OptionError, option_error
from cruise.methods import METHODS
from cruise.methods.declaration import Fit, Method
from cruise.options.common import names_page
from cruise.options.option import Command, Options
from cruise.reading.source import Source
from cruise.reading.table import Table
from cruise.report import Report
from cruise.reshape.steps import outline
from cruise.reshape.suggestions import with_hint
from cruise.sampling.results import Results, warn_of_zeros
from cruise.tally.filters import choose_strata
from cruise.tally.groups import visit_headings
from cruise.tally.model import Tally


def detect_method(table: Table, options: Options, *, one_visit: bool = False) -> Method | None:
    """Optional columns have a say only where the others suit no method. `one_visit` leaves out methods of several."""
    if not table.headers:
        return None
    methods = {name: method for name, method in METHODS.items() if not (one_visit and method.of_visits)}
    outlines = {name: outline(table, method.schema, options) for name, method in methods.items()}
    for optional in (False, True):
        fits = {
            name: method.recognise(Clues(*outlines[name], method.schema, optional)) for name, method in methods.items()
        }
        best = max(fits, key=fits.__getitem__)
        if fits[best] > Fit.NONE:
            return METHODS[best]
    return None


def general_method(table: Table, options: Options) -> Method | None:
    """The method that can check the cells of a list of trees, though it lacks what an estimate needs."""
    for method in METHODS.values():
        if method.general and Clues(*outline(table, method.schema, options), method.schema).has(method.schema.diameter):
            return method
    return None


Work = Callable[[Tally], Results]


def estimate(method: Method, source: Source | None, given: Mapping[str, Any], *, charts: bool = True) -> Report:
    """The method's own command. Without `charts`, none is drawn unless the settings ask for a page."""
    call = start(method.name, method.command, source, given)
    if source is None and method.from_figures:
        return call.report(_introduced(run_on_figures(call, method, method.from_figures), method))
    with guarded(call.log):
        options = replace(call.options, charts=charts or names_page(call.options.values))
        return call.report(estimate_table(open_table(source, options, call.log), method, options))


def estimate_table(table: Table, method: Method, options: Options, *, detected: bool = False) -> Results:
    results = run_on_table(table, method, options, method.estimate, detected=detected)
    warn_of_zeros(results)
    return _introduced(results, method)


def _introduced(results: Results, method: Method) -> Results:
    results.display.introduce(method.name, method.about, method.subject)
    return results


def run_on_table(
    table: Table,
    method: Method,
    options: Options,
    work: Work,
    *,
    detected: bool = False,
    command: Command | None = None,
) -> Results:
    """Do `work` on the method's tally. Columns that suit another command get that command named.

    A method that was `detected` from the columns is known to suit them best.
    """
    try:
        tally = make_tally(table, method.schema, options)
        tally = choose_strata(method.prepare(tally) if method.prepare else tally)
        results = _with_shared_checks(tally, work)
        note_idle_options(command or method.command, options, tally.log, tally)
        results.head_visits(visit_headings(tally))
    except OptionError:
        raise
    except CruiseError as fault:
        finding, other = fault.finding, _better_method(table, options)
        of_headers = finding.line in (None, table.header_line) and finding.file == table.log.file
        if other is None or other is method or not of_headers:
            raise with_hint(fault, table.log) from None
        remedy = f"{finding.remedy} The columns suit another command: try cruise {other.name}."
        raise with_hint(CruiseError(replace(finding, remedy=remedy)), table.log) from None
    if method.general:
        _point_to_others(tally, method, detected=detected)
    return results


def _with_shared_checks(tally: Tally, work: Work) -> Results:
    """Do the work, and then check the tally. Those warnings may explain the method's own, so they are listed first."""
    log, position = tally.log, len(tally.log.findings)
    try:
        results = work(tally)
    except CruiseError:
        if log.thorough:
            log.findings[position:position] = run_shared_checks(tally)
        raise
    log.findings[position:position] = run_shared_checks(results.tally or tally)
    return results


def _better_method(table: Table, options: Options) -> Method | None:
    """A plot size that was given for another method makes a list of plots no list of trees."""
    if not general_method(table, options):
        options = options.changed(plot_area=None)
    return detect_method(table, options, one_visit=True)


def _point_to_others(tally: Tally, method: Method, *, detected: bool) -> None:
    other = None if detected else detect_method(tally.table, tally.options, one_visit=True)
    if other and other is not method:
        tally.log.warn(
            "other-method", f"The columns also suit another method. If this is its tally, use cruise {other.name}."
        )
    for other in METHODS.values():
        if other.of_visits and "visit" in tally:
            tally.log.note("Each visit is reported on its own.", f"For {other.of_visits}, use cruise {other.name}.")


def run_on_figures(call: Call, method: Method, work: Callable[[Results], None]) -> Results:
    for name, option in catalog().items():
        if option.needs_tally and name in call.options.values:
            raise option_error(f"{option.flag} needs a tally.", "Name a file, or leave the option out.")
    results = Results(method.quantities, call.options, call.options.system, call.log)
    with guarded(call.log):
        work(results)
    return results
