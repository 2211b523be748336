"""Whole folders of tallies, and checking them."""

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from cruise.api.calls import guarded, input_paths, settle, shown_settings
from cruise.api.commands import Folder, batch_command, catalog, check_command
from cruise.api.folders import BLANK_SHEET, OWN_OUTPUT, PROSE, UNASKED, Found, excuse, find_tallies, is_unasked_table
from cruise.api.inspection import inspect_table
from cruise.api.keywords import SurveyKeywords, listing_keywords
from cruise.api.opening import open_table
from cruise.api.pipeline import detect_method, estimate_table, general_method
from cruise.api.settings import settings_beside
from cruise.api.workers import map_in_order, processes_for
from cruise.findings import CruiseError, Finding, Log, join_and
from cruise.methods import METHODS
from cruise.methods.declaration import Method
from cruise.options.common import Warnings, names_page, shown_findings
from cruise.options.option import Options, accept, overlay
from cruise.reading.source import Source, source_name, source_path
from cruise.reading.table import Table
from cruise.report import Display, Estimate, Report, is_own_output

ProgressCallback = Callable[[int, int], None]
_SECONDS_A_FILE, _BYTES_A_SECOND = 0.01, 20e6


class FileOutcome(NamedTuple):
    """`skipped` says what a file is, if it is no tally."""

    rows: list[Estimate]
    display: Display | None
    findings: list[Finding]
    skipped: str = ""
    strict_failure: bool = False


@listing_keywords
def batch(
    folder: str | os.PathLike[str], *, progress: ProgressCallback | None = None, **options: Unpack[SurveyKeywords]
) -> Report:
    """Every tally under a folder, in one table. A file that fails is an error among the notes, and sets `failed`."""
    return estimate_folder(folder, options, progress)


def estimate_folder(
    folder: str | os.PathLike[str], given: Mapping[str, Any], progress: ProgressCallback | None, *, charts: bool = True
) -> Report:
    return _survey("batch", Path(folder), accept("batch", batch_command().by_name, given), progress, charts=charts)


@listing_keywords
def check(source: Source, *, progress: ProgressCallback | None = None, **options: Unpack[SurveyKeywords]) -> Report:
    """Everything doubtful in a tally or a folder, as the report's notes. Errors are listed, not raised."""
    given, path = accept("check", check_command().by_name, options), source_path(source)
    if path and path.is_dir():
        return _survey("check", path, given, progress)
    log = Log(source_name(source), thorough=True)
    try:
        stored = settings_beside(source, log)
    except CruiseError as fault:
        outcome = FileOutcome([], None, [fault.finding])
        values, stored = given, {}
    else:
        outcome = _read_one(source, log, given, stored, many=False)
        values = overlay(catalog(), stored, given)
    displays = [outcome.display or Display(log.file or "")]
    notes = tuple(outcome.findings)
    return Report("check", (), notes, shown_settings(values), displays, input_paths(source, values, stored))


def _survey(
    command: str, root: Path, given: dict[str, Any], progress: ProgressCallback | None, *, charts: bool = False
) -> Report:
    log = Log()
    survey = find_tallies(root, given, log)
    values = overlay(catalog(), survey.stored, given)
    size = sum(item.path.stat().st_size for item in survey.tallies if os.path.isfile(item.path))
    processes = values.get("jobs") or processes_for(len(survey.tallies) * _SECONDS_A_FILE + size / _BYTES_A_SECOND)
    outcomes: list[FileOutcome] = []
    with closing(
        map_in_order(partial(_work, command, given, charts or names_page(values)), survey.tallies, processes)
    ) as finished:
        for outcome in finished:
            outcomes.append(outcome)
            if progress:
                progress(len(outcomes), len(survey.tallies))
    pairs = list(zip(survey.tallies, outcomes, strict=True))
    for reason in (OWN_OUTPUT, BLANK_SHEET, PROSE, UNASKED):
        if names := [item.name for item, outcome in pairs if outcome.skipped == reason]:
            log.note(f"Skipped, as {reason}: {join_and(names, 20)}.")
    if all(outcome.skipped for outcome in outcomes) and not any(note.level == "error" for note in log.findings):
        raise Log(str(root)).error(
            "There is no tally in this folder.", "Tallies are CSV, text, xlsx, xls or ods files."
        )
    return Report(
        command,
        tuple(row for outcome in outcomes for row in outcome.rows),
        (*shown_findings(log.findings, values), *(finding for outcome in outcomes for finding in outcome.findings)),
        shown_settings(values),
        [outcome.display for outcome in outcomes if outcome.display],
        [*survey.inputs, *(str(item.path) for item, outcome in pairs if outcome.skipped != OWN_OUTPUT)],
        any(outcome.strict_failure for outcome in outcomes),
    )


def _work(command: str, given: dict[str, Any], charts: bool, item: Found) -> FileOutcome:
    log = Log(item.name, thorough=command == "check")
    try:
        return _read_one(item.path, log, given, item.stored, many=True, charts=charts)
    except Exception as fault:  # a fault of our own in one file must not cost the user the rest of the folder
        return FileOutcome(
            [], None, [log.error(f"cruise failed on this file: {fault!r}.", "Please report it.").finding]
        )


def _read_one(
    source: Source, log: Log, given: dict[str, Any], stored: dict[str, Any], *, many: bool, charts: bool = False
) -> FileOutcome:
    """Estimate from one file or, with a thorough log, check it."""
    general = settle(batch_command().by_name, given, stored, many=many)
    rows: list[Estimate] = []
    display = Display(log.file or "") if log.thorough else None
    try:
        with guarded(log):
            table = open_table(source, general, log)
            if many and is_own_output(table.headers):
                return FileOutcome([], None, [], OWN_OUTPUT)
            if many and is_unasked_table(tuple(table.headers)):
                return FileOutcome([], None, [], UNASKED)
            method = _choose_method(table, general)
            options = replace(settle(method.command.by_name, given, stored, many=many), charts=charts)
            if log.thorough:
                inspect_table(table, method, options, display)
            else:
                results = estimate_table(table, method, options, detected=not Folder(general).method)
                rows, display = results.rows(), results.display
    except CruiseError as fault:
        if many and isinstance(source, Path) and (kind := excuse(source, fault, general)):
            return FileOutcome([], None, [], kind)
        finding = fault.finding
        if many and finding.file != log.file:  # the fault is in a file that this one needs
            finding = replace(
                finding, message=str(replace(finding, remedy="")), file=log.file, line=None, column=None, value=None
            )
        log.findings = [*log.findings, finding] if log.thorough else [finding]
    findings = shown_findings(log.findings, general.values)
    if log.thorough:
        findings.sort(key=lambda found: found.line or 0)
    strict = Warnings(general).strict and any(found.level == "warning" for found in findings)
    return FileOutcome(rows, display, findings, strict_failure=strict)


def _choose_method(table: Table, options: Options) -> Method:
    if name := Folder(options).method:
        return METHODS[name]
    method = detect_method(table, options)
    if method is None and table.log.thorough:
        method = general_method(table, options)  # the want of a BAF is then among the findings
    if method is None:
        raise table.log.error(
            "It is unclear which method this tally is for.",
            'Give --baf or --plot-area for plots, or set method = "..." in cruise.toml.',
            line=table.header_line,
        )
    return method
