"""The batch and check commands, which take whole folders of tallies."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from cruise.api.calls import guarded, input_paths, plain_settings, resolve_options
from cruise.api.combine import with_total
from cruise.api.commands import FolderOptions, batch_command, catalog, check_command
from cruise.api.folders import (
    BLANK_SHEET,
    OPTION_TABLE,
    OTHER_DATABASE,
    OWN_OUTPUT,
    PROSE,
    TallyFile,
    UnclearMethodError,
    find_tallies,
    is_option_table,
    skip_reason,
)
from cruise.api.inspection import inspect_table
from cruise.api.keywords import BatchKeywords, SurveyKeywords, document_keywords
from cruise.api.opening import open_table
from cruise.api.pipeline import detect_method, estimate_table, general_method
from cruise.api.settings import Settings, settings_beside
from cruise.api.workers import map_in_order, processes_for
from cruise.findings import CruiseError, Finding, Log, join_and, option_error
from cruise.methods import METHODS
from cruise.methods.declaration import Method
from cruise.options.common import Warnings, filter_findings, writes_html
from cruise.options.option import Options, merge_options, parse_keywords
from cruise.reading.source import Source, source_name, source_path
from cruise.reading.table import Table
from cruise.report import Display, Estimate, Report, is_own_output, is_own_workbook

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
ProgressCallback = Callable[[int, int], None]
_SECONDS_A_FILE, _BYTES_A_SECOND = 0.01, 20e6


class FileOutcome(NamedTuple):
    """The result of one file. `skipped` says what the file is, if it is not a tally."""

    rows: Sequence[Estimate] = ()
    display: Display | None = None
    findings: Sequence[Finding] = ()
    skipped: str = ""
    strict_failure: bool = False


@document_keywords
def batch(folder: Paths, *, progress: ProgressCallback | None = None, **options: Unpack[BatchKeywords]) -> Report:
    """Every tally under a folder, or in a list of files and folders, in one table.

    A file that fails is an error among the notes, and sets `failed`.
    """
    return estimate_folder(folder, options, progress)


def estimate_folder(
    folder: Paths, given: Mapping[str, Any], progress: ProgressCallback | None, *, charts: bool = True
) -> Report:
    options = parse_keywords("batch", batch_command().by_name, given)
    paths = [Path(own) for own in ([folder] if isinstance(folder, str | os.PathLike) else folder)]
    if not paths:
        raise option_error("batch needs a folder or some files.")
    report = _run_folder("batch", paths, options, progress, charts=charts)
    return with_total(report) if report.settings.get("combine") else report


@document_keywords
def check(source: Source, *, progress: ProgressCallback | None = None, **options: Unpack[SurveyKeywords]) -> Report:
    """Everything doubtful in a tally or a folder, as the report's notes. Errors are listed, not raised."""
    given, path = parse_keywords("check", check_command().by_name, options), source_path(source)
    if path and path.is_dir():
        return _run_folder("check", [path], given, progress)
    log = Log(source_name(source), thorough=True)
    try:
        stored = settings_beside(source, log)
    except CruiseError as error:
        outcome = FileOutcome(findings=[error.finding])
        values, stored = given, Settings()
    else:
        outcome = _read_one(source, log, given, stored, many=False)
        values = merge_options(catalog(), stored.for_file(path), given)
    displays = [outcome.display or Display(log.file or "")]
    notes = tuple(outcome.findings)
    return Report("check", (), notes, plain_settings(values), displays, input_paths(source, values, stored))


def _run_folder(
    command: str, paths: list[Path], given: dict[str, Any], progress: ProgressCallback | None, *, charts: bool = False
) -> Report:
    log = Log()
    survey = find_tallies(paths, given, log)
    values = merge_options(catalog(), survey.stored, given)
    size = sum(item.path.stat().st_size for item in survey.tallies if os.path.isfile(item.path))
    processes = values.get("jobs") or processes_for(len(survey.tallies) * _SECONDS_A_FILE + size / _BYTES_A_SECOND)
    outcomes: list[FileOutcome] = []
    work = partial(_read_safely, command, given, charts or writes_html(values))
    with closing(map_in_order(work, survey.tallies, processes)) as finished:
        for outcome in finished:
            outcomes.append(outcome)
            if progress:
                progress(len(outcomes), len(survey.tallies))
    pairs = list(zip(survey.tallies, outcomes, strict=True))
    for reason in (OWN_OUTPUT, BLANK_SHEET, PROSE, OPTION_TABLE, OTHER_DATABASE):
        if names := [item.name for item, outcome in pairs if outcome.skipped == reason]:
            log.note(f"These were skipped because they are {reason}: {join_and(names, 20)}.")
    if all(outcome.skipped for outcome in outcomes) and not any(note.level == "error" for note in log.findings):
        remedy = "Tallies are CSV, text, xlsx, xls, ods, SQLite or GeoPackage files."
        raise Log(str(paths[0])).error("There is no tally in this folder.", remedy)
    return Report(
        command,
        tuple(row for outcome in outcomes for row in outcome.rows),
        (*filter_findings(log.findings, values), *(finding for outcome in outcomes for finding in outcome.findings)),
        plain_settings(values),
        [outcome.display for outcome in outcomes if outcome.display],
        [*survey.inputs, *(str(item.path) for item, outcome in pairs if outcome.skipped != OWN_OUTPUT)],
        any(outcome.strict_failure for outcome in outcomes),
    )


def _read_safely(command: str, given: dict[str, Any], charts: bool, item: TallyFile) -> FileOutcome:
    log = Log(item.name, thorough=command == "check")
    try:
        return _read_one(item.path, log, given, item.stored, many=True, charts=charts)
    except Exception as error:  # a bug that one file triggers must not stop the rest of the folder
        finding = log.error(f"cruise failed on this file: {error!r}.", "Please report it.").finding
        return FileOutcome(findings=[finding])


def _read_one(
    source: Source, log: Log, given: dict[str, Any], stored: Settings, *, many: bool, charts: bool = False
) -> FileOutcome:
    """Estimate from one file or, if the log is thorough, check it."""
    general = resolve_options(batch_command().by_name, given, stored, source_path(source), many=many)
    rows: list[Estimate] = []
    display = Display(log.file or "") if log.thorough else None
    try:
        with guarded(log):
            if many and isinstance(source, Path) and source.suffix.lower() == ".xlsx" and is_own_workbook(source):
                return FileOutcome(skipped=OWN_OUTPUT)
            table = open_table(source, general, log)
            if many and is_own_output(table.headers):
                return FileOutcome(skipped=OWN_OUTPUT)
            if many and is_option_table(tuple(table.headers)):
                return FileOutcome(skipped=OPTION_TABLE)
            method = _choose_method(table, general)
            options = replace(
                resolve_options(method.command.by_name, given, stored, source_path(source), many=many), charts=charts
            )
            if display is not None:
                inspect_table(table, method, options, display)
            else:
                results = estimate_table(table, method, options, detected=not FolderOptions(general).method)
                rows, display = results.rows(), results.display
    except CruiseError as error:
        if many and isinstance(source, Path) and (kind := skip_reason(source, error, general)):
            return FileOutcome(skipped=kind)
        finding = error.finding
        if many and finding.file != log.file:  # the error is in a file that this one needs
            message = str(replace(finding, remedy=""))
            finding = replace(finding, message=message, file=log.file, line=None, column=None, value=None)
        log.findings = [*log.findings, finding] if log.thorough else [finding]
    findings = filter_findings(log.findings, general.values)
    if log.thorough:
        findings.sort(key=lambda found: found.line or 0)
    strict = Warnings(general).strict and any(found.level == "warning" for found in findings)
    return FileOutcome(rows, display, findings, strict_failure=strict)


def _choose_method(table: Table, options: Options) -> Method:
    if name := FolderOptions(options).method:
        return METHODS[name]
    method = detect_method(table, options)
    if method is None and table.log.thorough:
        method = general_method(table, options)  # the missing BAF is then reported as a finding
    if method is None:
        remedy = (
            'For a plot tally, use --baf or --plot-area. Otherwise set method = "..." in cruise.toml, or run '
            "cruise setup on the file."
        )
        error = table.log.error("It is unclear which method this tally is for.", remedy, line=table.header_line)
        raise UnclearMethodError(error.finding)
    return method
