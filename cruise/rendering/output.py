"""Render a report in the format asked for. A format's libraries load only when it is used."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cruise.findings import option_error
from cruise.options.common import OUTPUT, output_paths
from cruise.options.option import parse_options
from cruise.rendering.files import excel_csv, write_atomically
from cruise.rendering.formats import csv_text, to_json
from cruise.rendering.wide import wide_table
from cruise.report import Report, tidy_table


def content(report: Report, kind: str, options: Mapping[str, Any]) -> bytes:
    """Return the report as the bytes of a csv, json, xlsx or html file, under these output options."""
    wide = wide_table(report) if options.get("wide") and kind in ("csv", "xlsx") and report.results else None
    report = replace(report, settings=report.settings | {"decimal_comma": options.get("decimal_comma")})
    if kind == "xlsx":
        from cruise.rendering.workbook import to_xlsx

        return to_xlsx(report, options.get("title", ""), wide)
    if kind == "html":
        if report.results and not report._displays:
            raise option_error(
                "This report cannot be saved as a page, because it was built by hand or by another release and has "
                "no layout.",
                "Save it as .csv, .json or .xlsx, or estimate it again from its tally.",
            )
        from cruise.rendering.page import to_html

        return to_html(report, options.get("title", "")).encode()
    if kind == "json":
        return to_json(report).encode()
    header, rows = wide or tidy_table(report)
    return csv_text([header, *rows], decimal_comma=options.get("decimal_comma", False)).encode()


def save(report: Report, given: dict[str, Any]) -> None:
    """Write the files that the `given` output options name. Those that are None come from the report's settings."""
    requested = report.settings | parse_options(OUTPUT, given)
    for path in output_paths(requested):
        kind = path.rsplit(".", 1)[1].lower()
        written = content(report, kind, requested)
        written = excel_csv(written.decode()) if kind == "csv" else written
        write_atomically(path, written, [*report._inputs, "/dev/stdin"])
