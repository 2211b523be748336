"""Choose a method for a table and run it, on a tally or on summary figures alone."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cruise.api.calls import Call, guarded, note_unused_options, start_call
from cruise.api.commands import catalog
from cruise.api.heading import add_heading
from cruise.api.opening import make_tally, open_table
from cruise.checks.shared import run_shared_checks
from cruise.columns.clues import Clues
from cruise.columns.suggestions import holds_one_of
from cruise.findings import CruiseError, Log, OptionError, option_error
from cruise.methods import METHODS
from cruise.methods.declaration import Fit, Method
from cruise.options.common import Comparison, writes_html
from cruise.options.option import Command, Options
from cruise.reading.source import Source
from cruise.reading.table import Table
from cruise.report import Report
from cruise.reshape.steps import outline
from cruise.reshape.suggestions import with_hint
from cruise.sampling.comparison import Work, compare
from cruise.sampling.results import Results, check_all_zero
from cruise.tally.exports import read_export
from cruise.tally.filters import choose_strata
from cruise.tally.groups import has_grouping, visit_headings
from cruise.tally.model import Tally


def detect_method(table: Table, options: Options, *, one_visit: bool = False) -> Method | None:
    """Return the method that fits the columns best, using optional columns only if the others fit none.

    `one_visit` excludes the methods that compare visits.
    """
    if not table.headers:
        return None
    table, options = read_export(replace(table, log=Log()), options, follows_trees=False)
    methods = {name: method for name, method in METHODS.items() if not (one_visit and method.remeasurement_result)}
    outlines = {name: outline(table, method.schema, options) for name, method in methods.items()}
    for optional in (False, True):
        clues = {name: Clues(*outlines[name], method.schema, optional) for name, method in methods.items()}
        fits = {name: method.recognise(clues[name]) for name, method in methods.items()}
        best = max(fits, key=fits.__getitem__)
        if fits[best] > Fit.NONE:
            return METHODS[best]
    return None


def general_method(table: Table, options: Options) -> Method | None:
    """Return the method that can check a tree list's cells, even if the list lacks what an estimate needs."""
    for method in METHODS.values():
        if method.general and Clues(*outline(table, method.schema, options), method.schema).has(method.schema.diameter):
            return method
    return None


def estimate(method: Method, source: Source | None, given: Mapping[str, Any], *, charts: bool = True) -> Report:
    """Run a method's command. Without `charts`, none is prepared unless the settings ask for HTML."""
    call = start_call(method.name, method.command, source, given)
    if source is None and method.from_figures:
        results = run_on_figures(call, method, method.from_figures)
        results.display.introduce(method.name, method.about, method.subject)
        return call.report(results)
    with guarded(call.log):
        options = replace(call.options, charts=charts or writes_html(call.options.values))
        return call.report(estimate_table(open_table(source, options, call.log), method, options))


def estimate_table(table: Table, method: Method, options: Options, *, detected: bool = False) -> Results:
    results = run_on_table(table, method, options, method.estimate, detected=detected)
    check_all_zero(results)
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
    """Run `work` on the table's tally, and suggest another command if the columns suit it better.

    A method that was `detected` from the columns is already known to suit them best.
    """
    try:
        tally = make_tally(table, method.schema, options)
        tally = choose_strata(method.prepare(tally) if method.prepare else tally)
        if Comparison(options).compare and _can_compare(tally):
            results = compare(tally, lambda side: _with_shared_checks(side, work))
        else:
            results = _with_shared_checks(tally, work)
        note_unused_options(command or method.command, options, tally.log, tally)
        results.label_visits(visit_headings(tally))
        add_heading(results.display, results.tally or tally)
    except OptionError:
        raise
    except CruiseError as error:
        if not general_method(table, options):  # without diameters, a plot area does not imply a tree list
            options = options.changed(plot_area=None)
        finding, other = error.finding, detect_method(table, options, one_visit=True)
        in_headers = finding.line in (None, table.header_line) and finding.file == table.log.file
        same_columns = other is not None and other.general and bool(method.remeasurement_result)
        of_standing_trees = other is METHODS["deadwood"] and any(
            holds_one_of(own, "dbh, dap, bhd, height") for own in table.headers
        )
        if (
            other
            and other is not method
            and in_headers
            and not (same_columns and finding.line)
            and not of_standing_trees
        ):
            remedy = f"{finding.remedy} The columns suit another command: try cruise {other.name}."
            error = CruiseError(replace(finding, remedy=remedy))
        raise with_hint(error, table.log) from None
    if method.general:
        _check_other_methods(tally, method, detected=detected)
    return results


def _can_compare(tally: Tally) -> bool:
    """Whether to apply --compare. A setting is passed over for a file that lacks its column."""
    column = str(Comparison(tally.options).compare).partition("=")[0].strip()
    if "compare" in tally.options.shared and not has_grouping(tally, column):
        tally.log.note(f'The setting compare = "{column}" was ignored, because there is no such column.')
        return False
    return True


def _with_shared_checks(tally: Tally, work: Work) -> Results:
    """Run `work`, then the shared checks. Their warnings may explain the method's own, so they are listed first."""
    log, position = tally.log, len(tally.log.findings)
    try:
        results = work(tally)
    except CruiseError:
        if log.thorough:
            log.findings[position:position] = run_shared_checks(tally)
        raise
    log.findings[position:position] = run_shared_checks(results.tally or tally)
    if not log.thorough and (cause := log.first("doubtful-units")):  # one wrong unit makes many values look odd
        log.findings[:] = [own for own in log.findings if own is cause or own.code not in (cause.code, "unusual-value")]
    return results


def _check_other_methods(tally: Tally, method: Method, *, detected: bool) -> None:
    other = None if detected else detect_method(tally.table, tally.options, one_visit=True)
    if other and other is not method:
        message = (
            f"The columns also suit another method. If the tally was made by that method, use cruise {other.name}."
        )
        tally.log.warn("other-method", message)
    for other in METHODS.values():
        if other.remeasurement_result and "visit" in tally:
            tally.log.note(
                "Each visit is reported separately.", f"For {other.remeasurement_result}, use cruise {other.name}."
            )


def run_on_figures(call: Call, method: Method, work: Callable[[Results], None]) -> Results:
    for name, option in catalog().items():
        if option.needs_tally and name in call.options.values:
            raise option_error(f"{option.flag} needs a tally.", "Name a file, or leave the option out.")
    results = Results(method.quantities, call.options.in_system(call.options.system), call.options.system, call.log)
    with guarded(call.log):
        work(results)
    return results
