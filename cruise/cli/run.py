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
from cruise.options.common import OUTPUT, PLOT_SIZE, DesignOptions, Output, filter_findings, output_paths, writes_html
from cruise.options.option import Option, Options, check_method, no_effect, parse_options
from cruise.rendering.files import excel_csv, holds_other_data, write_atomically
from cruise.rendering.layout import notes_below
from cruise.rendering.terminal import finding_lines, report_lines
from cruise.report import Report

_FORMATS_OF_OPTIONS = {
    "title": (("table", "xlsx", "html"), "printed, xlsx or HTML output"),
    "decimal_comma": (("table", "csv", "html"), "printed, CSV or HTML output"),
    "wide": (("csv", "xlsx"), "CSV or xlsx output"),
}


def last_values(options: Mapping[str, Option[Any]], typed: dict[str, Any]) -> tuple[dict[str, Any], list[Finding]]:
    """Keep the last value of a repeated option, as scripts expect. Warn if that could change the figures."""
    given, warnings = dict(typed), []
    for name, values in typed.items():
        if not isinstance(values, list) or options[name].repeated or options[name] is Output.output:
            continue
        given[name] = values[-1]
        if len(set(values)) > 1 and name not in OUTPUT:
            message = f"{options[name].flag} was given as {join_and(values)}, and only the last was used."
            remedy = "Use the option only once."
            if any(name == size.name for size in PLOT_SIZE):
                remedy = "Use the option only once. For nested plots, state the smaller sizes with --nest DBH=SIZE."
            warnings.append(Finding("warning", message, remedy, code="repeated-option"))
    return given, warnings


def run(entry: CommandEntry, source: Any, given: dict[str, Any], warnings: Sequence[Finding] = ()) -> int:
    """Run a command and return its exit status: 0 for success, 2 for a bad command line, 1 for bad data."""
    report, notes = None, None
    try:
        try:
            named = given.pop("output", None) or []
            paths = output_paths(parse_options(OUTPUT, {"output": named or None}))
            wanted = parse_options(OUTPUT, {name: given.pop(name) for name in OUTPUT if name in given})
            if "format" in wanted and not all(path.lower().endswith(wanted["format"]) for path in paths):
                raise option_error("--format does not match the file extension of --output.", "Leave out --format.")
            if entry.verb == "setup":
                from cruise.cli.setup import setup

                return setup(str(source), as_draft=bool(given.get("draft")))
            if entry.command is TEMPLATE:
                _template(str(source), Options(parse_options(TEMPLATE.by_name, given)), wanted, paths)
                return 0
            try:
                with shown_progress(typing=source == "-" and os.isatty(0)) as progress:
                    charts = writes_html({"output": paths})
                    report = _call(entry, source, given, progress, charts=charts)
                    report = replace(report, notes=[*filter_findings(warnings, report.settings), *report.notes])
                    progress.begin("Writing")
                    show, notes = _deliver(report, wanted, paths)
                show()
                _print_findings(_unused_output_options(report, wanted, paths))
            finally:
                if report:
                    _print_notes(report, report.notes if notes is None else notes)
        except CruiseError as error:
            _print_findings([error.finding])
            return 2 if isinstance(error, OptionError) else 1
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would complain again as it exits
        if not isinstance(error, BrokenPipeError):
            _print_findings([Finding("error", f"The result cannot be written: {error.strerror}.")])
            return 1
    return 1 if report and report.failed else 0


def _outputs(report: Report, typed: dict[str, Any], paths: list[str]) -> tuple[list[str], list[str]]:
    """Return the files to write, and the format of each; or no file, and the format to print."""
    if not paths and "format" not in typed:
        paths = output_paths(report.settings)
    printed = (report.settings | typed).get("format", "csv" if typed.get("wide") else "table")
    return paths, [path.rsplit(".", 1)[1].lower() for path in paths] or [printed]


def _unused_output_options(report: Report, typed: dict[str, Any], paths: list[str]) -> list[Finding]:
    """Return a note for each typed option that has no effect in the chosen output formats."""
    kinds = set(_outputs(report, typed, paths)[1])
    return [
        Finding("note", no_effect(OUTPUT[name], needs))
        for name, (formats, needs) in _FORMATS_OF_OPTIONS.items()
        if name in typed and not kinds.intersection(formats)
    ]


def _call(entry: CommandEntry, source: Any, given: dict[str, Any], progress: Progress, *, charts: bool) -> Report:
    if entry.verb in METHODS:
        from cruise.api.pipeline import estimate

        return estimate(METHODS[entry.verb], source, given, charts=charts)
    if entry.verb == "batch":
        from cruise.api.survey import estimate_folder

        return estimate_folder(source, given, progress.advance, charts=charts)
    function: Callable[..., Report] = getattr(cruise, entry.verb)
    arguments = [entry.method] if entry.method else []
    if source is not None:
        arguments.append(source)
    if entry.verb in ("check", "simulate"):
        return function(*arguments, progress=progress.advance, **given)
    return function(*arguments, **given)


def _deliver(report: Report, typed: dict[str, Any], named: list[str]) -> tuple[Callable[[], None], Sequence[Finding]]:
    """Write the output files or render the output.

    Return a function that prints it once the progress line is gone, and the findings that the output does not state.
    """
    wanted, (paths, kinds) = report.settings | typed, _outputs(report, typed, named)
    if not named and (taken := next(filter(holds_other_data, paths), None)):
        raise Log(taken).error(
            "The settings send the result to this file, but it holds something other than an earlier result, so it "
            "was not overwritten.",
            "Change output in cruise.toml, or name a file with -o.",
        )
    report, sections = replace(report, settings=wanted), report.command != "batch"
    for path in paths:
        report.save(path)
    if paths:
        written = Finding(
            "note", f"The result was written to {join_and(paths, 20)}{'' if named else ', as set in cruise.toml'}."
        )
        notes = notes_below(report, sections=sections) if "html" in kinds else report.notes
        return partial(_print_findings, [written]), notes
    if kinds == ["table"]:
        lines = report_lines(report, screen_of(sys.stdout), wanted.get("title", ""))
        notes = notes_below(report, sections=sections, detail=bool(wanted.get("detail")))
        return partial(print_lines, lines, sys.stdout), notes
    from cruise.rendering.output import content

    return partial(print_bytes, content(report, kinds[0], wanted)), report.notes


def _print_notes(report: Report, notes: Sequence[Finding]) -> None:
    if report.command != "check" and notes:
        if sys.stderr.isatty() and sys.stdout.isatty():
            print_lines([("", "")], sys.stderr)
        _print_findings(notes, grouped=report.command == "batch")


def _print_findings(findings: Iterable[Finding], *, grouped: bool = False) -> None:
    print_lines(finding_lines(findings, screen_of(sys.stderr), grouped=grouped), sys.stderr)


def _template(method: str, options: Options, wanted: dict[str, Any], paths: list[str]) -> None:
    check_method(method, sheets())
    from cruise.rendering.field_sheet import sheet_xlsx
    from cruise.rendering.formats import csv_text

    schema, system, path = sheets()[method], options.system, next(reversed(paths), None)
    text = csv_text([schema.sheet_headers(system)], decimal_comma=wanted.get("decimal_comma", False))
    baf = options.in_system(system).values.get("baf")
    if baf and not ("baf" in schema.by_name and schema.plot_id == "plot" and str(path).lower().endswith(".xlsx")):
        _print_findings([Finding("note", no_effect(DesignOptions.baf, "an .xlsx sheet for angle counts"))])
        baf = None
    if not path:
        print_bytes(text.encode())
    elif not path.lower().endswith((".csv", ".xlsx")):
        raise option_error("A field sheet must be a .csv or .xlsx file.", "Change the file extension of --output.")
    elif os.path.lexists(path):
        raise Log(path).error(
            "This file already exists. It may be a sheet that has been filled in, so it was not overwritten.",
            "Choose another name.",
        )
    else:
        write_atomically(path, excel_csv(text) if path.lower().endswith(".csv") else sheet_xlsx(schema, system, baf))
