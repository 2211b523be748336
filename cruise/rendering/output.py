"""Render a report or a blank field sheet in the format asked for. A format's libraries load only when it is used."""

import os
from typing import Any

from cruise.columns.schema import Schema
from cruise.findings import option_error
from cruise.options.common import OUTPUT
from cruise.options.option import parse_options
from cruise.rendering.files import excel_csv, write_whole
from cruise.rendering.formats import csv_text, to_csv, to_json
from cruise.report import Report


def content(report: Report, kind: str, *, title: str = "", decimal_comma: bool = False) -> bytes:
    """`kind` is csv, json, xlsx or html."""
    if kind == "xlsx":
        from cruise.rendering.workbook import to_xlsx

        return to_xlsx(report, title)
    if kind == "html":
        if report.results and not report._displays:
            raise option_error(
                "This report has rows but no layout for a page, since it was built by hand or by another release.",
                "Save it as .csv, .json or .xlsx, or estimate it again from its tally.",
            )
        from cruise.rendering.page import to_html

        return to_html(report, title).encode()

    return (to_csv(report, decimal_comma=decimal_comma) if kind == "csv" else to_json(report)).encode()


def save(report: Report, given: dict[str, Any]) -> None:
    """Write the file that the `given` output options name. Those that are None come from the report's settings."""
    wanted = report.settings | parse_options(
        OUTPUT, {name: value for name, value in given.items() if value is not None}
    )
    path = os.fspath(wanted["output"])
    kind = path.rsplit(".", 1)[1].lower()
    written = content(report, kind, title=wanted.get("title", ""), decimal_comma=wanted.get("decimal_comma", False))
    write_whole(path, excel_csv(written.decode()) if kind == "csv" else written, [*report._inputs, "/dev/stdin"])


def sheet_csv(schema: Schema, system: str, *, decimal_comma: bool = False) -> str:
    return csv_text([schema.sheet_headers(system)], decimal_comma=decimal_comma)


def sheet_xlsx(schema: Schema, system: str) -> bytes:
    """Label columns are formatted as text, or a spreadsheet would turn plot 1.10 into 1.1 and plot 3-4 into a date."""
    from cruise.rendering.workbook import Book

    book = Book()
    columns = [schema.by_name[name] for name in schema.sheet]
    sheet = book.add_sheet("Tally", schema.sheet_headers(system), [])
    for number, column in enumerate(columns):
        style = book.style(num_format="@") if column.dimension is None else None
        sheet.set_column(number, number, max(12, len(column.header(system)) + 3), style)
        sheet.data_validation(
            0, number, 9999, number, {"validate": "any", "input_title": column.name, "input_message": column.help}
        )
    sheet.hide_gridlines(0)
    return book.content()
