"""Run one command, and write its result and its findings."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import cruise
from cruise.api.commands import TEMPLATE, CommandEntry
from cruise.cli.help import sheets
from cruise.cli.streams import Progress, print_bytes, print_lines, screen_of, shown_progress
from cruise.findings import CruiseError, Finding, Log, OptionError, join_and, option_error
from cruise.methods import METHODS
from cruise.options.common import OUTPUT, PLOT_SIZE, filter_findings, writes_html
from cruise.options.option import Option, check_method, no_effect, parse_options
from cruise.rendering.files import excel_csv, holds_other_data, write_atomically
from cruise.rendering.layout import notes_below
from cruise.rendering.terminal import finding_lines, report_lines
from cruise.report import Report


def last_values(options: Mapping[str, Option[Any]], typed: dict[str, Any]) -> tuple[dict[str, Any], list[Finding]]:
    """Keep the last value of a repeated option, as scripts expect. Warn if that could change the figures."""
    given, warnings = dict(typed), []
    for name, values in typed.items():
        if not isinstance(values, list) or options[name].repeated:
            continue
        given[name] = values[-1]
        if len(set(values)) > 1 and name not in OUTPUT:
            message = f"{options[name].flag} was given as {join_and(values)}, and only the last was used."
            remedy = "Give it once."
            if any(name == size.name for size in PLOT_SIZE):
                remedy = "Give it once. For nested plots, give the smaller sizes with --nest DBH=SIZE."
            warnings.append(Finding("warning", message, remedy, code="repeated-option"))
    return given, warnings


def run(entry: CommandEntry, source: str | None, given: dict[str, Any], warnings: Sequence[Finding] = ()) -> int:
    """Run a command and return its exit status: 0 for success, 2 for a bad command line, 1 for bad data."""
    report, has_headings = None, False
    try:
        try:
            wanted = parse_options(OUTPUT, {name: given.pop(name) for name in OUTPUT if name in given})
            if "format" in wanted and "output" in wanted and not wanted["output"].lower().endswith(wanted["format"]):
                raise option_error("--format and the ending of --output disagree.", "Leave out --format.")
            if entry.verb == "setup":
                from cruise.cli.setup import setup

                return setup(str(source), as_draft=bool(given.get("draft")))
            if entry.command is TEMPLATE:
                _template(str(source), parse_options(TEMPLATE.by_name, given).get("units", "metric"), wanted)
                return 0
            try:
                with shown_progress(typing=source == "-" and os.isatty(0)) as progress:
                    report = _call(entry, source, given, progress, charts=writes_html(wanted))
                    report = replace(report, notes=[*filter_findings(warnings, report.settings), *report.notes])
                    progress.begin("Writing")
                    show, has_headings = _deliver(report, wanted)
                show()
                _print_findings(_unused_output_options(report, wanted))
            finally:
                if report:
                    _print_notes(report, has_headings)
        except CruiseError as error:
            _print_findings([error.finding])
            return 2 if isinstance(error, OptionError) else 1
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would complain again as it exits
        if not isinstance(error, BrokenPipeError):
            _print_findings([Finding("error", f"The result cannot be written: {error.strerror}.")])
            return 1
    return 1 if report and report.failed else 0


def _unused_output_options(report: Report, typed: dict[str, Any]) -> list[Finding]:
    """Return a note for each typed option that has no effect in the chosen output format."""
    wanted = report.settings | typed
    path = typed.get("output") if "format" in typed else wanted.get("output")
    kind = path.rsplit(".", 1)[1].lower() if path else wanted.get("format", "table")
    notes = []
    if "title" in typed and kind in ("csv", "json"):
        notes.append(no_effect(OUTPUT["title"], "a table, a workbook or a page"))
    if "decimal_comma" in typed and kind != "csv":
        notes.append(no_effect(OUTPUT["decimal_comma"], "CSV output"))
    return [Finding("note", note) for note in notes]


def _call(
    entry: CommandEntry, source: str | None, given: dict[str, Any], progress: Progress, *, charts: bool
) -> Report:
    if entry.verb in METHODS:
        from cruise.api.pipeline import estimate

        return estimate(METHODS[entry.verb], source, given, charts=charts)
    if entry.verb == "batch":
        from cruise.api.survey import estimate_folder

        return estimate_folder(str(source), given, progress.advance, charts=charts)
    function: Callable[..., Report] = getattr(cruise, entry.verb)
    arguments = [entry.method] if entry.method else []
    if source is not None:
        arguments.append(source)
    if entry.verb in ("check", "simulate"):
        return function(*arguments, progress=progress.advance, **given)
    return function(*arguments, **given)


def _deliver(report: Report, typed: dict[str, Any]) -> tuple[Callable[[], None], bool]:
    """Write the output file or render the output.

    Return a function that prints it once the progress line is gone, and whether the output has headings.
    """
    wanted = report.settings | typed
    kind, title = wanted.get("format", "table"), wanted.get("title", "")
    path = typed.get("output") if "format" in typed else wanted.get("output")
    if path:
        from_settings = "output" not in typed
        if from_settings and holds_other_data(path):
            raise Log(path).error(
                "The settings send the result to this file, but it is not an earlier result, so it was left as it is.",
                "Change output in cruise.toml, or name a file with -o.",
            )
        report.save(path, title=title or None, decimal_comma=wanted.get("decimal_comma"))
        written = Finding("note", f"The result was written to {path}, as the settings say.")
        return partial(_print_findings, [written] if from_settings else []), path.lower().endswith(".html")
    if kind == "table":
        return partial(print_lines, report_lines(report, screen_of(sys.stdout), title), sys.stdout), True
    from cruise.rendering.output import content

    return partial(print_bytes, content(report, kind, wanted)), False


def _print_notes(report: Report, has_headings: bool) -> None:
    notes = notes_below(report, sections=report.command != "batch") if has_headings else report.notes
    if report.command != "check" and notes:
        if sys.stderr.isatty() and sys.stdout.isatty():
            print_lines([("", "")], sys.stderr)
        _print_findings(notes, grouped=report.command == "batch")


def _print_findings(findings: Iterable[Finding], *, grouped: bool = False) -> None:
    print_lines(finding_lines(findings, screen_of(sys.stderr), grouped=grouped), sys.stderr)


def _template(method: str, system: str, wanted: dict[str, Any]) -> None:
    check_method(method, sheets())
    from cruise.rendering.formats import csv_text
    from cruise.rendering.output import sheet_xlsx

    schema, path = sheets()[method], wanted.get("output")
    text = csv_text([schema.sheet_headers(system)], decimal_comma=wanted.get("decimal_comma", False))
    if not path:
        print_bytes(text.encode())
    elif not path.lower().endswith((".csv", ".xlsx")):
        raise option_error("A field sheet is a .csv or .xlsx file.", "Change the ending of --output.")
    elif os.path.lexists(path):
        raise Log(path).error("This file exists, and may be a sheet that was filled in.", "Choose another name.")
    else:
        write_atomically(path, excel_csv(text) if path.lower().endswith(".csv") else sheet_xlsx(schema, system))
